#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/search/vectors/distance_kernels.hpp>
#include <hanabox/search/vectors/vector_settings.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Why the distance is not defined for these floats, as the end of a sentence, or nothing. The limits keep the graph's
/// sums within the range of a float.
inline std::string flaw_in(const VectorSettings& settings, std::string_view vector) {
    constexpr double longest = 1e18;
    constexpr double shortest = 1e-18;
    const std::size_t size = vector.size() / sizeof(float);
    if (vector.size() != settings.dimensions * sizeof(float)) {
        return concat({"has ", counted(size, "number", "numbers"), ", and needs ", settings.dimensions});
    }
    const double length = std::sqrt(distance_kernels().exact_dot(vector.data(), vector.data(), size));
    if (!std::isfinite(length)) {
        return std::isnan(length) ? "has a NaN" : "has an infinite number";
    }
    if (length > longest) {
        return "is longer than 1e18";
    }
    if (settings.distance == Distance::cosine && length < shortest) {
        return "is zero, or shorter than 1e-18, and so has no direction for the cosine distance";
    }
    if (settings.distance == Distance::geo &&
        (std::abs(float_at(vector.data(), 0)) > 90 || std::abs(float_at(vector.data(), 1)) > 180)) {
        return "needs a latitude of -90 to 90, and then a longitude of -180 to 180";
    }
    return "";
}

/// The haversine of the angle between two places, which rises with their distance.
inline double haversine(const char* a, const char* b) {
    const auto radians = [](const char* place, std::size_t position) {
        return double{float_at(place, position)} * (std::numbers::pi / 180);
    };
    const double north = std::sin((radians(a, 0) - radians(b, 0)) / 2);
    const double east = std::sin((radians(a, 1) - radians(b, 1)) / 2);
    return (north * north) + (std::cos(radians(a, 0)) * std::cos(radians(b, 0)) * east * east);
}

/// The distances from one vector, as results have them. No index changes those.
class ExactMetric {
public:
    /// `target` has no flaw, and must outlast it.
    ExactMetric(Distance distance, std::string_view target)
        : distance_(distance), target_(target.data()), size_(target.size() / sizeof(float)),
          square_(kernels_.exact_dot(target_, target_, size_)) {}

    /// For a vector of the same size.
    [[nodiscard]] double to(const char* other) const {
        constexpr double earth_diameter = 12'742.0176; // Twice the mean radius, in kilometres.
        switch (distance_) {
        case Distance::euclidean: return std::sqrt(kernels_.exact_squares(target_, other, size_));
        case Distance::dot_product: return 1 - kernels_.exact_dot(target_, other, size_);
        case Distance::geo: return earth_diameter * std::asin(std::min(std::sqrt(haversine(target_, other)), 1.0));
        case Distance::cosine: break;
        }
        const double lengths = std::sqrt(square_ * kernels_.exact_dot(other, other, size_));
        return std::clamp(1 - (kernels_.exact_dot(target_, other, size_) / lengths), 0.0, 2.0);
    }

private:
    const DistanceKernels& kernels_ = distance_kernels();
    Distance distance_;
    const char* target_;
    std::size_t size_;
    double square_;
};

} // namespace hanabox::detail
