#include "support/vectors.hpp"

#include <hanabox/search/vectors/quantized_vector.hpp>

namespace distance_test {

using namespace vectors;
using namespace hb::detail;

namespace {

/// They start at an odd address, as they may in a store.
std::string unaligned(const Floats& floats) {
    return std::string("x").append(reinterpret_cast<const char*>(floats.data()), floats.size() * sizeof(float));
}

} // namespace

TEST_CASE("each processor's sums are right at every length, and its exact ones have the same bits", "[search]") {
    Random random(1);
    for (std::size_t size = 1; size <= 300; ++size) {
        CAPTURE(size);
        const Floats x = random_floats(random, size);
        const Floats y = random_floats(random, size);
        const std::array texts{unaligned(x), unaligned(y)};
        const char* a = &texts[0][1];
        const char* b = &texts[1][1];
        const double squares = std::pow(distance_of(hb::Distance::euclidean, x, y), 2);
        const double dot = 1 - distance_of(hb::Distance::dot_product, x, y);
        std::int32_t byte_dot = 0;
        for (std::size_t i = 0; i < size; ++i) {
            byte_dot += static_cast<unsigned char>(a[i]) * static_cast<unsigned char>(b[i]);
        }
        for (const DistanceKernels& kernels : {distance_kernels(), portable_kernel::all}) {
            REQUIRE(kernels.squares(a, b, size, 1e30F) == Approx(squares).epsilon(1e-5));
            REQUIRE(kernels.squares(a, b, size, static_cast<float>(squares / 4)) > squares / 4);
            REQUIRE(kernels.dot(a, b, size) == Approx(dot).margin(1e-4));
            REQUIRE(kernels.byte_dot(a, b, size) == byte_dot);
            REQUIRE(kernels.exact_squares(a, b, size) == Approx(squares).epsilon(1e-6));
            REQUIRE(kernels.exact_dot(a, b, size) == Approx(dot).margin(1e-12));
            REQUIRE(kernels.exact_squares(a, b, size) == portable_kernel::all.exact_squares(a, b, size));
            REQUIRE(kernels.exact_dot(a, b, size) == portable_kernel::all.exact_dot(a, b, size));
        }
    }
}

TEST_CASE("quantized vectors keep their sums to a few thousandths, wherever their numbers lie", "[search]") {
    const std::size_t size = GENERATE(8U, 100U, 16'384U);
    const auto [scale, shift] =
        GENERATE(std::pair(1.0F, 0.0F), std::pair(1e-9F, 0.0F), std::pair(1e12F, 0.0F), std::pair(1.0F, 1000.0F));
    Random random(size);
    std::array pair{random_floats(random, size), random_floats(random, size)};
    std::array<std::string, 2> codes;
    for (std::size_t i = 0; i < 2; ++i) {
        std::ranges::for_each(pair.at(i), [scale, shift](float& number) { number = (number * scale) + shift; });
        codes.at(i) = quantize(unaligned(pair.at(i)).substr(1));
    }
    const QuantizedPair sums(distance_kernels(), codes[0].data(), codes[1].data(), size);
    CHECK(std::sqrt(sums.squares()) == Approx(distance_of(hb::Distance::euclidean, pair[0], pair[1])).epsilon(0.005));
    CHECK(sums.dot() == Approx(std::inner_product(pair[0].begin(), pair[0].end(), pair[1].begin(), 0.0))
                            .margin(0.005 * static_cast<double>(size) * scale * scale));
}

TEST_CASE("the longest vector of the greatest bytes fits its sums", "[search]") {
    Floats floats(max_dimensions, 1);
    floats[0] = 0;
    const std::string codes = quantize(unaligned(floats).substr(1));
    const QuantizedPair sums(distance_kernels(), codes.data(), codes.data(), floats.size());
    CHECK(sums.dot() == Approx(max_dimensions - 1));
    CHECK(sums.squares() == Approx(0).margin(1e-6));
}

} // namespace distance_test
