#pragma once

#include <hanabox/codec/value_type.hpp>
#include <hanabox/model/declaration.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace hanabox {

/// How far apart two vectors are. Less is always closer.
enum class Distance : std::uint8_t {
    euclidean,   ///< The length of their difference.
    cosine,      ///< One minus the cosine of their angle: 0 to 2. Their lengths do not count.
    dot_product, ///< One minus their dot product, which is negative where that is above 1.
    geo,         ///< Kilometres over the earth, between two pairs of latitude and longitude in degrees.
};

namespace detail {

inline constexpr std::uint64_t max_dimensions = 16'384;

/// As a model file spells them.
inline constexpr std::array<std::string_view, 4> distance_names{"Euclidean", "Cosine", "DotProduct", "Geo"};

constexpr bool is_list_of_floats(ValueType type) {
    return type.kind == Kind::float32 && type.depth == 1 && type.optional_levels <= 1 && !type.is_set() &&
           type.meaning == Meaning::plain;
}

/// All that decides the entries of a vector index. See model/hnsw_params.hpp for its name.
struct VectorSettings {
    std::uint64_t dimensions = 0;
    Distance distance = Distance::euclidean;
    std::uint64_t max_links = 30;
    std::uint64_t build_effort = 100;
    bool is_quantized = false;

    /// What it cannot read gets a value that `objection` refuses.
    static constexpr VectorSettings named(std::string_view name) {
        const auto take = [&name] {
            name.remove_prefix(name.find_first_of("( ") + 1);
            return name.substr(0, name.find_first_of(",)"));
        };
        const auto take_number = [&take]() -> std::uint64_t {
            std::uint64_t number = 0;
            for (const char digit : take()) {
                if (digit < '0' || digit > '9' || number > UINT32_MAX) {
                    return 0;
                }
                number = (10 * number) + static_cast<std::uint64_t>(digit - '0');
            }
            return number;
        };
        VectorSettings settings{.is_quantized = name.starts_with("hnsw8(")};
        settings.dimensions = take_number();
        settings.distance = static_cast<Distance>(std::ranges::find(distance_names, take()) - distance_names.begin());
        settings.max_links = take_number();
        settings.build_effort = take_number();
        return settings;
    }

    /// For settings with no `objection`.
    [[nodiscard]] constexpr IndexTypeName name() const {
        IndexTypeName text{};
        auto end = text.begin(); // NOLINT(readability-qualified-auto): it is no pointer in every library.
        const auto add = [&end](std::string_view part) { end = std::ranges::copy(part, end).out; };
        const auto add_number = [&](std::uint64_t number, std::string_view after) {
            std::ptrdiff_t digits = 0;
            for (; number > 0; number /= 10, ++digits) {
                *end++ = static_cast<char>('0' + (number % 10));
            }
            std::reverse(end - digits, end);
            add(after);
        };
        add(is_quantized ? "hnsw8(" : "hnsw(");
        add_number(dimensions, ", ");
        add(distance_names.at(static_cast<std::size_t>(distance)));
        add(", ");
        add_number(max_links, ", ");
        add_number(build_effort, ")");
        return text;
    }

    /// Why no index can have these settings, or nothing.
    [[nodiscard]] constexpr std::string_view objection() const {
        if (dimensions < 1 || dimensions > max_dimensions) {
            return "its dimensions must be 1 to 16,384";
        }
        if (distance > Distance::geo) {
            return "its distance must be Euclidean, Cosine, DotProduct or Geo";
        }
        if (distance == Distance::geo && (dimensions != 2 || is_quantized)) {
            return "a geographic one has 2 dimensions, and cannot be quantized";
        }
        if (max_links < 8 || max_links > 256) {
            return "its links for each object must be 8 to 256";
        }
        return build_effort < 1 || build_effort > 10'000 ? "its build effort must be 1 to 10,000" : "";
    }

    [[nodiscard]] constexpr bool fits(ValueType field) const {
        return is_list_of_floats(field) && (field.array_size() == 0 || field.array_size() == dimensions);
    }

    /// The graph's upper levels have half the links.
    [[nodiscard]] constexpr std::size_t links_at(std::size_t level) const {
        return static_cast<std::size_t>(level == 0 ? max_links : std::max<std::uint64_t>(max_links / 2, 8));
    }
};

} // namespace detail

} // namespace hanabox
