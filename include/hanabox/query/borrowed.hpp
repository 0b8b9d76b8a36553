// What a field reads as in place, without a copy.
#pragma once

#include <hanabox/query/aggregate.hpp>

#include <span>
#include <variant>

namespace hanabox {

/// Bytes in the store, valid as long as the `View` that gave them.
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
    /// A forward iterator, valid as long as the `View` that gave the list.
    class Iterator {
    public:
        /// What an element reads as.
        using value_type = decltype(detail::borrow<Element>({}));
        /// For the standard ranges.
        using difference_type = std::ptrdiff_t;
        /// For the standard ranges.
        using iterator_concept = std::forward_iterator_tag;

        Iterator() = default;
        /// @private
        explicit Iterator(detail::ByteReader rest) : rest_(rest) {}

        /// The element, in the form that `View` gives a field of its type.
        value_type operator*() const { return detail::borrow<Element>(Iterator(*this).take()); }

        /// Steps to the next element.
        Iterator& operator++() {
            take();
            return *this;
        }

        Iterator operator++(int) { return std::exchange(*this, ++Iterator(*this)); }

        /// Compares two iterators of the same list.
        friend bool operator==(const Iterator& a, const Iterator& b) { return a.rest_.size() == b.rest_.size(); }

    private:
        detail::Cell take() { return take_element(rest_, detail::type_of<Element>); }

        detail::ByteReader rest_;
    };

    /// @private
    explicit ListView(detail::Cell list) : bytes_(list.bytes) {}

    /// The first element.
    [[nodiscard]] Iterator begin() const { return Iterator(detail::ByteReader(bytes_)); }
    /// Past the last element.
    [[nodiscard]] Iterator end() const { return {}; }

private:
    std::string_view bytes_;
};

namespace detail {

inline BytesView borrow_bytes(std::string_view bytes) {
    return {reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()};
}

template <class V>
auto borrow(Cell cell) {
    if constexpr (!Converted<V> && type_of<V>.is_optional()) {
        return cell.null ? std::nullopt : std::optional(borrow<typename Codec<V>::Inner>(cell));
    } else if constexpr (std::same_as<V, std::string>) {
        return cell.bytes;
    } else if constexpr (std::same_as<V, Bytes>) {
        return borrow_bytes(cell.bytes);
    } else if constexpr (std::same_as<V, Any>) {
        return any_of<AnyView>(decode_any(cell.bytes), borrow_bytes);
    } else if constexpr (!Converted<V> && type_of<V>.is_list()) {
        return ListView<typename Codec<V>::Inner>(cell);
    } else {
        return read_cell<V>(cell);
    }
}

} // namespace detail
} // namespace hanabox
