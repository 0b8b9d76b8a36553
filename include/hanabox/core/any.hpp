#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/core/types.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <variant>

namespace hanabox {

/// A value whose type is chosen per object: null, bool, integer, double, string, bytes or date.
/// It is a `std::variant`, so `std::get`, `std::holds_alternative` and `std::visit` work on it.
class Any : public std::variant<std::monostate, bool, std::int64_t, double, std::string, Bytes, Date> {
public:
    Any() = default;
    Any(std::nullptr_t) {}
    Any(std::monostate /*null*/) {}
    template <std::same_as<bool> Boolean>
    Any(Boolean value) : variant(value) {}
    /// Holds an integer. Throws `UsageError` for an unsigned value that no `std::int64_t` holds.
    template <std::integral Integer>
        requires(!std::same_as<Integer, bool>)
    Any(Integer value) : variant(static_cast<std::int64_t>(value)) {
        if constexpr (std::unsigned_integral<Integer> && sizeof(Integer) == sizeof(std::int64_t)) {
            if (!std::in_range<std::int64_t>(value)) {
                detail::fail<UsageError>({"hb::Any holds signed 64-bit integers, and ", value, " is too large"});
            }
        }
    }
    template <std::floating_point Real>
    Any(Real value) : variant(static_cast<double>(value)) {}
    Any(std::string value) : variant(std::move(value)) {}
    Any(std::string_view value) : variant(std::string(value)) {}
    Any(const char* value) : variant(std::string(value)) {}
    Any(Bytes value) : variant(std::move(value)) {}
    Any(Date value) : variant(value) {}

    /// Whether it holds `std::monostate`.
    [[nodiscard]] bool is_null() const { return index() == 0; }

    /// Equal in type and value. Queries differ in one way: they compare integers with doubles by value.
    friend bool operator==(const Any& a, const Any& b) {
        return static_cast<const variant&>(a) == static_cast<const variant&>(b);
    }
};

} // namespace hanabox
