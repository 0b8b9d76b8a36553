// What a field reads as in place, without a copy.
#pragma once

#include <hanabox/query/aggregate.hpp>

#include <span>
#include <variant>

namespace hanabox {

using BytesView = std::span<const std::uint8_t>;

/// An `hb::Any` whose string or bytes are borrowed.
using AnyView = std::variant<std::monostate, bool, std::int64_t, double, std::string_view, BytesView, Date>;

namespace detail {
template <class V>
auto borrow(Cell cell);
} // namespace detail

/// The elements of a stored list, as a forward range of values. The store does not align numbers, so it is no span.
template <class Element>
class ListView : public std::ranges::view_interface<ListView<Element>> {
public:
    class Iterator {
    public:
        using value_type = decltype(detail::borrow<Element>({}));
        using difference_type = std::ptrdiff_t;
        using iterator_concept = std::forward_iterator_tag;

        Iterator() = default;
        explicit Iterator(std::string_view rest) : rest_(rest) {}

        value_type operator*() const { return detail::borrow<Element>(Iterator(*this).take()); }

        Iterator& operator++() {
            take();
            return *this;
        }

        Iterator operator++(int) { return std::exchange(*this, ++Iterator(*this)); }

        friend bool operator==(const Iterator& a, const Iterator& b) { return a.rest_.size() == b.rest_.size(); }

    private:
        detail::Cell take() { return take_element(rest_, detail::type_of<Element>); }

        detail::ByteReader rest_;
    };

    explicit ListView(std::string_view bytes) : bytes_(bytes) {}

    [[nodiscard]] Iterator begin() const { return Iterator(bytes_); }
    [[nodiscard]] Iterator end() const { return {}; }

private:
    std::string_view bytes_;
};

namespace detail {

inline BytesView borrow_bytes(std::string_view bytes) {
    return {reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()};
}

inline AnyView borrow_any(const Value& value) {
    switch (value.sort) {
    case Value::Sort::boolean: return value.bits != 0;
    case Value::Sort::integer: return static_cast<std::int64_t>(value.bits);
    case Value::Sort::real: return value.real();
    case Value::Sort::text: return value.bytes;
    case Value::Sort::bytes: return borrow_bytes(value.bytes);
    case Value::Sort::date: return Date(Date::duration(static_cast<std::int64_t>(value.bits)));
    case Value::Sort::null: break;
    }
    return {};
}

template <class V>
auto borrow(Cell cell) {
    if constexpr (Converted<V> || (!is_optional<V> && !type_of<V>.is_variable())) {
        return read_cell<V>(cell);
    } else if constexpr (is_optional<V>) {
        return cell.null ? std::nullopt : std::optional(borrow<typename V::value_type>(cell));
    } else if constexpr (std::same_as<V, std::string>) {
        return cell.bytes;
    } else if constexpr (std::same_as<V, Bytes>) {
        return borrow_bytes(cell.bytes);
    } else if constexpr (std::same_as<V, Any>) {
        return borrow_any(decode_any(cell.bytes));
    } else {
        return ListView<typename V::value_type>(cell.bytes);
    }
}

} // namespace detail
} // namespace hanabox
