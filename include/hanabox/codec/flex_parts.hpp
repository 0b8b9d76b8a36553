#pragma once
// The bytes of an `hb::Flex` that is a list or a map. After its sort come its elements, or each key and then its value,
// by rising key. Each of these follows its length.

#include <hanabox/codec/value.hpp>

#include <cstddef>
#include <optional>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::size_t max_flex_depth = 64;
inline constexpr std::string_view flex_too_deep = "an hb::Flex may nest lists and maps at most 64 deep";

/// Takes the parts of a list or a map from the front. Any other value has none.
class FlexParts {
public:
    explicit FlexParts(const Value& value)
        : rest_(value.sort >= Value::Sort::list ? value.bytes : ""), is_map_(value.sort == Value::Sort::map) {}

    /// False at the end.
    bool next() {
        if (rest_.done()) {
            return false;
        }
        key = is_map_ ? rest_.take_sized() : "";
        bytes = rest_.take_sized();
        return true;
    }

    std::string_view key;
    std::string_view bytes; ///< Another `hb::Flex`.

private:
    ByteReader rest_;
    bool is_map_;
};

/// The bytes of a map with these members, each a key and the bytes of its value. They must be sorted by key.
template <class Members>
std::string encode_flex_map(const Members& members) {
    std::string bytes(bytes_of(Value::Sort::map));
    for (const auto& [key, value] : members) {
        append_sized(bytes, key);
        append_sized(bytes, value);
    }
    return bytes;
}

} // namespace hanabox::detail
