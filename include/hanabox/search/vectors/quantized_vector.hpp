// A vector in a byte for each number: 256 even steps from its least number to its greatest.
#pragma once

#include <hanabox/search/vectors/distance_kernels.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// It precedes the bytes, and is stored.
struct QuantizedHead {
    float least = 0;
    float step = 0;
    std::uint32_t sum = 0; ///< Of the bytes.
    std::uint32_t sum_of_squares = 0;
};

inline std::string quantize(std::string_view vector) {
    const std::size_t size = vector.size() / sizeof(float);
    float least = float_at(vector.data(), 0);
    float greatest = least;
    for (std::size_t i = 1; i < size; ++i) {
        least = std::min(least, float_at(vector.data(), i));
        greatest = std::max(greatest, float_at(vector.data(), i));
    }
    const double range = double{greatest} - least;
    const double scale = range > 0 ? 255 / range : 0;
    QuantizedHead head{.least = least, .step = static_cast<float>(range / 255)};
    std::string codes(sizeof head + size, '\0');
    for (std::size_t i = 0; i < size; ++i) {
        const double steps = rounded_now((double{float_at(vector.data(), i)} - least) * scale);
        // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is not negative.
        const auto code = static_cast<std::uint32_t>(steps + 0.5);
        codes[sizeof head + i] = static_cast<char>(code);
        head.sum += code;
        head.sum_of_squares += code * code;
    }
    return std::move(codes.replace(0, sizeof head, bytes_of(head)));
}

/// The sums over two quantized vectors of one size.
class QuantizedPair {
public:
    QuantizedPair(const DistanceKernels& kernels, const char* a, const char* b, std::size_t size)
        : a_(load<QuantizedHead>(a)), b_(load<QuantizedHead>(b)), size_(static_cast<double>(size)),
          byte_dot_(kernels.byte_dot(a + sizeof a_, b + sizeof b_, size)) {}

    [[nodiscard]] double dot() const {
        return (a_.least * ((size_ * b_.least) + (double{b_.step} * b_.sum))) +
               (a_.step * ((double{b_.least} * a_.sum) + (b_.step * byte_dot_)));
    }

    /// Of the differences' squares. What the two have in common is taken out first, since it would cancel.
    [[nodiscard]] double squares() const {
        const double shift = double{a_.least} - b_.least;
        const double x = a_.step;
        const double y = b_.step;
        return (shift * ((size_ * shift) + (2 * ((x * a_.sum) - (y * b_.sum))))) +
               ((x * x * a_.sum_of_squares) + (y * y * b_.sum_of_squares) - (2 * x * y * byte_dot_));
    }

private:
    QuantizedHead a_;
    QuantizedHead b_;
    double size_;
    double byte_dot_;
};

} // namespace hanabox::detail
