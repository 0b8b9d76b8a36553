#pragma once
// From a model file's bytes, as editors and git leave them, to `Json`. Failures throw `ModelError` with the cause
// alone.

#include <hanabox/core/unicode/text_decoder.hpp>
#include <hanabox/json/json_parser.hpp>

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::size_t max_model_bytes = 16U << 20U;

/// UTF-8 without a byte-order mark.
[[gnu::cold]] inline std::string decode_text(std::string_view bytes) {
    if (bytes.size() > max_model_bytes) {
        fail<ModelError>({"it is larger than 16 MiB, which is the limit"});
    }
    std::string text;
    TextDecoder decoder(bytes);
    decoder.append(text, bytes);
    if (decoder.is_inside_character()) {
        fail<ModelError>({"it is cut short in the middle of a UTF-16 character"});
    }
    return text.starts_with(byte_order_mark) ? text.substr(byte_order_mark.size()) : text;
}

/// The offset of the first line that is one of git's conflict markers, or `npos`.
[[gnu::cold]] inline std::size_t find_conflict_marker(std::string_view text) {
    for (std::size_t at = 0; at < text.size(); at = std::min(text.find('\n', at), text.size()) + 1) {
        const std::string_view start = text.substr(at, 7);
        if (start == "<<<<<<<" || start == "=======" || start == ">>>>>>>" || start == "|||||||") {
            return at;
        }
    }
    return std::string_view::npos;
}

/// `text` comes from `decode_text`.
[[gnu::cold]] inline Json parse_model_json(const std::string& text) {
    try {
        return parse_json(text);
    } catch (const InputError& error) {
        if (const std::size_t marker = find_conflict_marker(text); marker != std::string_view::npos) {
            fail<ModelError>({"it holds merge-conflict markers, the first on line ", line_number_at(text, marker),
                              ". Run `hanabox model repair` on it"});
        }
        throw ModelError(error.what());
    }
}

} // namespace hanabox::detail
