#pragma once
// The loops over one column of many objects, written so that compilers turn them into vector instructions.

#include <hanabox/codec/number_order.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/integer_sum.hpp>
#include <hanabox/core/processor.hpp>
#include <hanabox/core/real_sum.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/core/widths.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string_view>
#include <type_traits>

namespace hanabox::detail {

/// The number of rows is a multiple of this.
inline constexpr std::size_t kernel_rows = 32;

/// One byte for each row: 1 or 0.
using Mask = Vector<std::uint8_t>;

/// What a test does to a mask.
enum class Marking : std::uint8_t { keep_hits, add_hits };

namespace kernel {

template <class Bits>
[[gnu::always_inline]] inline void mark_interval(const char* __restrict values, std::uint8_t* __restrict mask,
                                                 std::size_t rows, NumberOrder order, KeyInterval keys,
                                                 Marking marking) {
    // Vector units compare signed numbers, so the distance from the low end is moved by half the range.
    using Signed = std::make_signed_t<Bits>;
    constexpr auto half = static_cast<Bits>(std::numeric_limits<Signed>::min());
    const auto low = static_cast<Bits>(keys.low ^ order.sign_bit ^ half);
    const auto width = static_cast<Signed>((keys.high - keys.low) ^ half);
    const auto flip = static_cast<Bits>(order.flip_if_negative);
    const std::uint8_t adds = marking == Marking::add_hits ? 1 : 0;
    for (std::size_t i = 0; i < rows / kernel_rows * kernel_rows; ++i) {
        const auto bits = load<Bits>(values + (i * sizeof(Bits)));
        const auto key =
            static_cast<Bits>(bits ^ (sizeof(Bits) >= sizeof(float) && static_cast<Signed>(bits) < 0 ? flip : 0));
        const std::uint8_t hit = static_cast<Signed>(key - low) <= width ? 1 : 0;
        mask[i] = (mask[i] & (hit | adds)) | (hit & adds);
    }
}

[[gnu::always_inline]] inline std::size_t count_marked(const std::uint8_t* mask, std::size_t rows) {
    constexpr std::size_t stretch = 7 * kernel_rows; // Their sum fits in a byte.
    std::size_t count = 0;
    for (std::size_t start = 0; start < rows; start += stretch) {
        std::uint8_t some = 0;
        for (std::size_t i = 0; i < std::min(stretch, rows - start) / kernel_rows * kernel_rows; ++i) {
            some = static_cast<std::uint8_t>(some + mask[start + i]);
        }
        count += some;
    }
    return count;
}

/// The sums of the low and of the high 32 bits of the marked rows' keys. At most 65,536 rows.
template <class Bits>
[[gnu::always_inline]] inline std::array<std::uint64_t, 2> sum_keys(const char* values, const std::uint8_t* mask,
                                                                    std::size_t rows, std::uint64_t sign_bit) {
    using Lane = std::common_type_t<Bits, std::uint32_t>;
    constexpr unsigned half = 4 * sizeof(Lane);
    const auto sign = static_cast<Lane>(sign_bit);
    Lane wrapped = 0;
    Lane high = 0;
    for (std::size_t i = 0; i < rows / kernel_rows * kernel_rows; ++i) {
        const Lane key = (load<Bits>(values + (i * sizeof(Bits))) ^ sign) & (Lane{0} - mask[i]);
        wrapped += key;
        high += key >> half;
    }
    const std::uint64_t low = wrapped - (high << half);
    return half == 32 ? std::array<std::uint64_t, 2>{low, high}
                      : std::array<std::uint64_t, 2>{low + (std::uint64_t{high} << half), 0};
}

/// The marked reals that lie within 52 binary places of the largest, as two whole numbers.
struct RealParts {
    std::int64_t low = 0;  ///< In units of the last place of a double with the exponent `base`.
    std::int64_t high = 0; ///< In 2^52 of those.
    std::uint64_t base = 0;
    bool is_complete = false; ///< False if any term is smaller, or not finite.
};

/// At most 1,024 rows, or the parts could overflow.
template <class Real>
[[gnu::always_inline]] inline RealParts sum_reals(const char* values, const std::uint8_t* mask, std::size_t rows) {
    constexpr std::uint64_t places = 52;
    constexpr std::uint64_t fraction = (1ULL << places) - 1;
    std::array<std::uint64_t, 1024> terms;
    std::int32_t largest = 0;
    for (std::size_t i = 0; i < rows / kernel_rows * kernel_rows; ++i) {
        const auto term = static_cast<double>(load<Real>(values + (i * sizeof(Real))));
        terms[i] = std::bit_cast<std::uint64_t>(term) & (std::uint64_t{0} - mask[i]);
        largest = std::max(largest, static_cast<std::int32_t>((terms[i] >> places) & 0x7ffU));
    }
    const std::uint64_t base = std::max(static_cast<std::uint64_t>(largest), places) - (places - 1);
    std::uint64_t low = 0;
    std::uint64_t high = 0;
    std::uint64_t left_out = 0;
    for (std::size_t i = 0; i < rows / kernel_rows * kernel_rows; ++i) {
        const std::uint64_t distance = ((terms[i] >> places) & 0x7ffU) - base;
        const std::uint64_t is_outside = std::uint64_t{0} - (distance >> 63U);
        const std::uint64_t shift = distance & ~is_outside;
        const std::uint64_t mantissa = ((terms[i] & fraction) | (fraction + 1)) & ~is_outside;
        const std::uint64_t sign = std::uint64_t{0} - (terms[i] >> 63U);
        low += (((mantissa << shift) & fraction) ^ sign) - sign;
        high += ((mantissa >> (places - shift)) ^ sign) - sign;
        left_out |= (terms[i] << 1U) & is_outside;
    }
    return {.low = static_cast<std::int64_t>(low),
            .high = static_cast<std::int64_t>(high),
            .base = base,
            .is_complete = left_out == 0 && largest != 0x7ff};
}

/// Rules out 32 places at a time by three bytes of `part`, which is not empty.
[[gnu::always_inline]] inline std::size_t find_text(std::string_view text, std::string_view part) {
    constexpr std::size_t places = 32;
    const std::array<std::size_t, 3> probes{0, part.size() / 2, part.size() - 1};
    std::size_t start = 0;
    for (; start + places + probes[2] <= text.size(); start += places) {
        if (may_match_in_32({&text[start], &text[start + probes[1]], &text[start + probes[2]]},
                            {part[0], part[probes[1]], part[probes[2]]})) {
            const std::size_t found = text.substr(start, places + probes[2]).find(part);
            if (found != std::string_view::npos) {
                return start + found;
            }
        }
    }
    return text.find(part, start);
}

} // namespace kernel

/// The hits are the rows whose keys lie in the interval.
inline void mark_interval(const char* values, NumberOrder order, KeyInterval keys, Mask& mask,
                          Marking marking = Marking::add_hits) {
    with_bits_of_size(order.size, [&]<class Bits>(Bits /*zero*/) {
        run_vectorized<kernel::mark_interval<Bits>>(values, mask.data(), mask.size(), order, keys, marking);
    });
}

/// Sets each eight rows of `mask` to `combine(those, the same of other)`.
template <class Combine>
void combine_masks(Mask& mask, const std::uint8_t* other, Combine combine) {
    std::uint8_t* own = mask.data();
    for (std::size_t start = 0, rows = mask.size(); start < rows; start += kernel_rows) {
        std::array<std::array<std::uint64_t, kernel_rows / 8>, 2> words;
        std::memcpy(words[0].data(), own + start, kernel_rows);
        std::memcpy(words[1].data(), other + start, kernel_rows);
        for (std::size_t i = 0; i < words[0].size(); ++i) {
            words[0][i] = combine(words[0][i], words[1][i]) & 0x0101'0101'0101'0101U;
        }
        std::memcpy(own + start, words[0].data(), kernel_rows);
    }
}

inline void keep_marked(Mask& mask, const std::uint8_t* other) {
    combine_masks(mask, other, [](std::uint64_t a, std::uint64_t b) { return a & b; });
}

inline void add_marked(Mask& mask, const std::uint8_t* other) {
    combine_masks(mask, other, [](std::uint64_t a, std::uint64_t b) { return a | b; });
}

inline void add_unmarked(Mask& mask, const std::uint8_t* other) {
    combine_masks(mask, other, [](std::uint64_t a, std::uint64_t b) { return a | ~b; });
}

inline std::size_t count_marked(const Mask& mask) {
    return run_vectorized<kernel::count_marked>(mask.data(), mask.size());
}

/// Adds the marked rows, of which there are `count`.
inline void sum_marked(const char* values, NumberOrder order, const Mask& mask, std::uint64_t count, IntegerSum& sum) {
    const auto [low, high] = with_bits_of_size(order.size, [&]<class Bits>(Bits /*zero*/) {
        return run_vectorized<kernel::sum_keys<Bits>>(values, mask.data(), mask.size(), order.sign_bit);
    });
    sum.add_halves(static_cast<std::int64_t>(low - (count * (order.sign_bit & UINT32_MAX))),
                   static_cast<std::int64_t>(high - (count * (order.sign_bit >> 32U))));
}

inline double real_at(const char* value, std::size_t size) {
    return size == sizeof(float) ? load<float>(value) : load<double>(value);
}

inline void sum_marked(const char* values, std::size_t size, const Mask& mask, RealSum& sum) {
    constexpr std::size_t most = 1024;
    for (std::size_t start = 0; start < mask.size(); start += most) {
        const std::size_t rows = std::min(most, mask.size() - start);
        const char* first = values + (start * size);
        const kernel::RealParts parts = size == sizeof(float)
                                            ? run_vectorized<kernel::sum_reals<float>>(first, &mask[start], rows)
                                            : run_vectorized<kernel::sum_reals<double>>(first, &mask[start], rows);
        if (parts.is_complete) {
            sum.add_scaled(parts.low, parts.base);
            sum.add_scaled(parts.high, parts.base + 52);
        }
        for (std::size_t i = 0; !parts.is_complete && i < rows; ++i) {
            if (mask[start + i] != 0) {
                sum.add(real_at(first + (i * size), size));
            }
        }
    }
}

} // namespace hanabox::detail
