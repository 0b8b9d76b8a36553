#pragma once

#include <hanabox/codec/flex_parts.hpp>

namespace hanabox::detail {

/// In JSON, an object that starts with such a key stands for a value that JSON has no type for, or for a map that could
/// not be written as an object.
constexpr bool is_flex_tag(std::string_view key) {
    return key == "$base64" || key == "$bytes" || key == "$date" || key == "$double" || key == "$any" || key == "$map";
}

/// False for one that nests more than `levels` deep, or whose keys do not rise. What is cut short throws.
[[gnu::cold]] inline bool is_sound_flex(std::string_view bytes, std::size_t levels) {
    const Value value = decode_any(bytes);
    if (value.sort >= Value::Sort::list && levels == 0) {
        return false;
    }
    std::optional<std::string_view> last_key;
    for (FlexParts parts(value); parts.next(); last_key = parts.key) {
        if ((value.sort == Value::Sort::map && last_key >= parts.key) || !is_sound_flex(parts.bytes, levels - 1)) {
            return false;
        }
    }
    return true;
}

} // namespace hanabox::detail
