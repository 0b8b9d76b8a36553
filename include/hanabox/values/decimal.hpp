#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/values/decimal_sum.hpp>

#include <compare>
#include <concepts>
#include <cstdlib>
#include <functional>
#include <iosfwd>
#include <string>
#include <string_view>

namespace hanabox {

/// An exact decimal number with up to 34 digits, as in IEEE 754's decimal128, without infinities and NaN.
///
/// It keeps the zeros at its end, so `1.50` prints as that, and equals `1.5`. Nothing is ever rounded: text or a result
/// that needs more digits throws `UsageError`. It is not made from a `double`, which has been rounded already.
class Decimal {
public:
    /// Zero.
    Decimal() = default;

    template <std::integral Integer>
        requires(!std::same_as<Integer, bool> && sizeof(Integer) <= sizeof(std::uint64_t))
    Decimal(Integer number)
        : Decimal(detail::DecimalDigits::of_integer(static_cast<std::uint64_t>(number), std::cmp_less(+number, 0))) {}

    /// Reads such as `1.98`, `-.5` and `2e-3`.
    explicit Decimal(std::string_view text) : Decimal(parse(text)) {}

    /// @private
    explicit Decimal(const detail::DecimalDigits& digits) : bytes_(digits.bytes()) {}

    /// The number as text, which reads back as the same digits. Very small numbers, and those like `2e3`, have an
    /// exponent: `2E+3`.
    [[nodiscard]] std::string to_string() const { return digits().to_string(); }

    /// The nearest double.
    [[nodiscard]] double to_double() const {
        const detail::DecimalDigits own = digits();
        const detail::DecimalDigits whole{.coefficient = own.coefficient, .negative = own.negative};
        return std::strtod(detail::concat({whole.to_string(), "e", own.exponent}).c_str(),
                           nullptr); // No locale's point.
    }

    /// The same number with the other sign. Zero stays zero.
    [[nodiscard]] Decimal operator-() const {
        detail::DecimalDigits opposite = digits();
        opposite.negative = !opposite.negative;
        return Decimal(opposite);
    }

    /// The exact sum.
    [[nodiscard]] friend Decimal operator+(const Decimal& a, const Decimal& b) {
        detail::DecimalSum sum;
        sum.add(a.digits());
        sum.add(b.digits());
        return Decimal(sum.total());
    }

    /// The exact difference.
    [[nodiscard]] friend Decimal operator-(const Decimal& a, const Decimal& b) { return a + -b; }

    /// The exact product.
    [[nodiscard]] friend Decimal operator*(const Decimal& a, const Decimal& b) {
        const detail::DecimalDigits x = a.digits();
        detail::DecimalDigits y = b.digits();
        constexpr std::uint64_t half_width = 100'000'000'000'000'000; // Half of the digits.
        if (x.coefficient < half_width && y.coefficient < half_width &&
            std::abs(x.exponent + y.exponent) <= detail::DecimalDigits::max_exponent) {
            return Decimal(detail::DecimalDigits{.coefficient = x.coefficient * y.coefficient,
                                                 .exponent = x.exponent + y.exponent,
                                                 .negative = x.negative != y.negative});
        }
        detail::DecimalSum product;
        do {
            product.add({.coefficient = x.coefficient * (y.coefficient % 10),
                         .exponent = x.exponent + y.exponent++,
                         .negative = x.negative != y.negative});
        } while ((y.coefficient /= 10) != 0);
        return Decimal(product.total());
    }

    /// Adds `other`. If that throws, the number stays as it was.
    Decimal& operator+=(const Decimal& other) { return *this = *this + other; }
    /// Subtracts `other`, likewise.
    Decimal& operator-=(const Decimal& other) { return *this = *this - other; }
    /// Multiplies by `other`, likewise.
    Decimal& operator*=(const Decimal& other) { return *this = *this * other; }

    /// Compares the values, so `1.50` equals `1.5`.
    friend bool operator==(const Decimal& a, const Decimal& b) { return a.value() == b.value(); }

    /// Orders by value.
    friend std::weak_ordering operator<=>(const Decimal& a, const Decimal& b) {
        if (a.is_negative() != b.is_negative()) {
            return a.is_negative() ? std::weak_ordering::less : std::weak_ordering::greater;
        }
        return a.value() <=> b.value();
    }

    /// Writes `to_string()`.
    template <class Traits>
    friend std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out, const Decimal& number) {
        return out << number.to_string();
    }

private:
    friend struct std::hash<Decimal>;

    static detail::DecimalDigits parse(std::string_view text) {
        const std::optional<detail::DecimalDigits> digits = detail::DecimalDigits::parse(text);
        if (!digits) {
            detail::fail<UsageError>(
                {detail::in_quotes(text), " is no hb::Decimal. Write it like -1.98, with ", detail::decimal_limits});
        }
        return *digits;
    }

    [[nodiscard]] detail::DecimalDigits digits() const {
        return detail::DecimalDigits::of_bytes(detail::bytes_of(bytes_));
    }
    [[nodiscard]] std::string_view value() const { return {bytes_.data(), detail::decimal_value_size}; }
    [[nodiscard]] bool is_negative() const { return static_cast<signed char>(bytes_[0]) < 0; }

    detail::DecimalBytes bytes_{};
};

} // namespace hanabox

template <>
struct std::hash<hanabox::Decimal> {
    std::size_t operator()(const hanabox::Decimal& number) const noexcept {
        return static_cast<std::size_t>(hanabox::detail::Hasher().add(number.value()).value());
    }
};
