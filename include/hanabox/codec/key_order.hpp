#pragma once

#include <hanabox/codec/key.hpp>

#include <string>

namespace hanabox::detail {

/// After a whole key, this byte sorts above whatever can follow that key.
inline constexpr char past_key = '\xff';

/// The keys from `low` up to, but without, `high`.
struct KeyRange {
    std::string low;
    std::string high;

    friend bool operator==(const KeyRange&, const KeyRange&) = default;
};

/// The keys of all values that `<` and `>` can relate to the value whose key is given, which is not null or NaN.
inline KeyRange comparable_keys(std::string_view key) {
    const auto tags = [](char first, int count) {
        return KeyRange{.low = std::string(1, first), .high = std::string(1, static_cast<char>(first + count))};
    };
    for (const char first : {key_tag::integer, key_tag::date}) {
        if (key[0] >= first && key[0] < first + key_tag::integer_tags) {
            return tags(first, key_tag::integer_tags);
        }
    }
    return key[0] < key_tag::integer ? tags(key_tag::boolean, 2) : tags(key[0], 1);
}

/// The first byte string above all that start with `prefix`, which is not all 0xff.
inline std::string past_prefix(std::string prefix) {
    while (prefix.back() == '\xff') {
        prefix.pop_back();
    }
    prefix.back() = static_cast<char>(static_cast<unsigned char>(prefix.back()) + 1);
    return prefix;
}

} // namespace hanabox::detail
