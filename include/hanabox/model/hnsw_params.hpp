// A file has the settings of a vector index under ObjectBox's keys. The model has them in the name of the index's type,
// such as `hnsw(384, Cosine, 30, 100)`, so that hashes, differences and merges need to know nothing of them.
#pragma once

#include <hanabox/json/json.hpp>

#include <array>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::string_view hnsw_key = "hnswParams";

struct HnswParam {
    std::string_view key;
    std::string_view unless_given;
};

/// In the order of a name.
inline constexpr std::array<HnswParam, 4> hnsw_param_list{{{"dimensions", "0"},
                                                           {"distance-type", "Euclidean"},
                                                           {"neighbors-per-node", "30"},
                                                           {"indexing-search-count", "100"}}};

constexpr bool is_hnsw(std::string_view index_type) {
    return index_type.starts_with("hnsw");
}

/// What the file's "indexType" says.
[[gnu::cold]] inline std::string_view without_hnsw_params(std::string_view index_type) {
    return is_hnsw(index_type) ? index_type.substr(0, index_type.find('(')) : index_type;
}

[[gnu::cold]] inline std::string hnsw_name(std::string_view index_type, const Json& params) {
    std::string name(without_hnsw_params(index_type));
    std::string_view before = "(";
    for (const auto& [key, unless_given] : hnsw_param_list) {
        const std::string_view given = params[key].text;
        name.append(std::exchange(before, ", "));
        // The two dot products order alike.
        name.append(given.empty() ? unless_given : given.substr(0, given.find("NonNormalized")));
    }
    return name.append(")");
}

/// The counterpart of `hnsw_name`. It keeps the other members of `params`.
[[gnu::cold]] inline Json hnsw_params(std::string_view name, Json params) {
    for (const HnswParam& param : hnsw_param_list) {
        name.remove_prefix(name.find_first_of("( ") + 1);
        const std::string_view value = name.substr(0, name.find_first_of(",)"));
        params.set(param.key, parse_number<std::uint32_t>(value) ? Json::of_number(value) : Json::of_string(value));
    }
    return params;
}

} // namespace hanabox::detail
