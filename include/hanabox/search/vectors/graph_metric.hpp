#pragma once

#include <hanabox/search/vectors/exact_metric.hpp>
#include <hanabox/search/vectors/quantized_vector.hpp>

#include <cmath>
#include <cstring>
#include <limits>
#include <span>

namespace hanabox::detail {

/// A vector as the graph compares it: floats, or what `quantize` gives. It borrows those.
struct Point {
    const char* bytes = nullptr;
    float inverse_length = 0; ///< For the cosine and the dot product.
    std::uint32_t visit = 0;  ///< The number of the last search that has met it.
};

struct Comparison {
    Id id = 0;
    Point point;
    float distance = 0;
};

inline constexpr float no_bound = std::numeric_limits<float>::infinity();

/// Quick stand-ins for the distances, which rise as those do.
class GraphMetric {
public:
    enum class Use : std::uint8_t { searching, linking };

    GraphMetric(const VectorSettings& settings, Use use)
        : distance_(settings.distance), use_(use), size_(static_cast<std::size_t>(settings.dimensions)),
          is_quantized_(settings.is_quantized) {}

    [[nodiscard]] std::size_t point_size() const {
        return is_quantized_ ? sizeof(QuantizedHead) + size_ : size_ * sizeof(float);
    }

    [[nodiscard]] Point point_at(const char* bytes) const {
        constexpr float least_square = 1e-36F;
        const bool needs_length = distance_ == Distance::cosine || distance_ == Distance::dot_product;
        return {.bytes = bytes,
                .inverse_length = needs_length ? 1 / std::sqrt(std::max(dot(bytes, bytes), least_square)) : 0};
    }

    [[nodiscard]] bool are_twins(const Point& a, const Point& b) const {
        return std::memcmp(a.bytes, b.bytes, point_size()) == 0;
    }

    /// If it is above `bound`, it may be too low, but is still above that.
    [[nodiscard]] float operator()(const Point& a, const Point& b, float bound = no_bound) const {
        switch (distance_) {
        case Distance::cosine: return -dot(a.bytes, b.bytes) * (a.inverse_length * b.inverse_length);
        case Distance::dot_product: return use_ == Use::searching ? -dot(a.bytes, b.bytes) : inverted_squares(a, b);
        case Distance::geo: return static_cast<float>(haversine(a.bytes, b.bytes));
        case Distance::euclidean: break;
        }
        return squares(a.bytes, b.bytes, bound);
    }

    /// The same for several points, whose distances are 0. Their waits for memory overlap.
    void measure(const Point& target, std::span<Comparison> all, float bound) const {
        const bool is_long_sum = !is_quantized_ && point_size() > 2 * stretch &&
                                 (distance_ != Distance::dot_product || use_ == Use::searching);
        for (const Comparison& each : all) {
            prefetch({each.point.bytes, std::min(point_size(), is_long_sum ? stretch : 2 * stretch)});
        }
        for (std::size_t start = 0; is_long_sum && start < point_size(); start += stretch) {
            add_stretch(target, all, start, distance_ == Distance::euclidean ? bound : no_bound);
        }
        for (Comparison& each : all) {
            if (!is_long_sum) {
                each.distance = (*this)(target, each.point, bound);
            } else if (distance_ == Distance::cosine) {
                each.distance *= target.inverse_length * each.point.inverse_length;
            }
        }
    }

private:
    static constexpr std::size_t stretch = 512;

    /// Adds so many bytes to each sum, and asks for the next. A point that has passed the bound is read no further.
    void add_stretch(const Point& target, std::span<Comparison> all, std::size_t start, float bound) const {
        const std::size_t size = std::min(stretch, point_size() - start);
        for (Comparison& each : all) {
            if (each.distance > bound) {
                continue;
            }
            const char* own = each.point.bytes + start;
            each.distance += distance_ == Distance::euclidean
                                 ? kernels_.squares(target.bytes + start, own, size / sizeof(float), no_bound)
                                 : -kernels_.dot(target.bytes + start, own, size / sizeof(float));
            if (each.distance <= bound) {
                prefetch({own + size, std::min(stretch, point_size() - start - size)});
            }
        }
    }

    /// By the dot product, the longest vectors are everyone's nearest, and have no room for all those links. So links
    /// go by the distance between the vectors once each is divided by its squared length, which brings the longest
    /// together.
    [[nodiscard]] float inverted_squares(const Point& a, const Point& b) const {
        const double scale = double{a.inverse_length} * b.inverse_length;
        return static_cast<float>(squares(a.bytes, b.bytes, no_bound) * scale * scale);
    }

    [[nodiscard]] float squares(const char* a, const char* b, float bound) const {
        return is_quantized_ ? static_cast<float>(QuantizedPair(kernels_, a, b, size_).squares())
                             : kernels_.squares(a, b, size_, bound);
    }

    [[nodiscard]] float dot(const char* a, const char* b) const {
        return is_quantized_ ? static_cast<float>(QuantizedPair(kernels_, a, b, size_).dot())
                             : kernels_.dot(a, b, size_);
    }

    const DistanceKernels& kernels_ = distance_kernels();
    Distance distance_;
    Use use_;
    std::size_t size_;
    bool is_quantized_;
};

} // namespace hanabox::detail
