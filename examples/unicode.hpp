// The entity of the Unicode example, and the reader of the file that it comes from. Unicode Standard Annex #44
// describes UnicodeData.txt.
#pragma once

#include <hanabox/text_search.hpp>

#include <charconv>
#include <fstream>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace hb = hanabox;

struct CaseMapping {
    std::optional<char32_t> upper;
    std::optional<char32_t> lower;
    std::optional<char32_t> title;
};
HANABOX_EMBEDDED(CaseMapping, upper, lower, title);

struct Character {
    hb::Id id = 0;
    char32_t code = 0;
    std::string name;
    std::string category;
    bool mirrored = false;
    std::vector<char32_t> decomposition;
    std::optional<std::string> numeric_value;
    CaseMapping cases;
};
HANABOX_ENTITY(Character, id, (code, hb::primary_key), (name, hb::text_indexed), (category, hb::indexed), mirrored,
               decomposition, numeric_value, cases);

inline char32_t parse_code_point(std::string_view hex) {
    std::uint32_t code = 0;
    const auto [end, error] = std::from_chars(hex.data(), hex.data() + hex.size(), code, 16);
    if (error != std::errc{} || end != hex.data() + hex.size() || code > 0x10ffff) {
        throw std::invalid_argument('"' + std::string(hex) + "\" is not a code point, which is 0 to 10FFFF in hex");
    }
    return code;
}

inline std::vector<std::string> split(const std::string& text, char separator) {
    std::vector<std::string> parts;
    std::istringstream stream(text + separator);
    for (std::string part; std::getline(stream, part, separator);) {
        parts.push_back(part);
    }
    return parts;
}

inline Character parse_character(const std::string& line) {
    const std::vector<std::string> field = split(line, ';');
    if (field.size() != 15) {
        throw std::invalid_argument("a record has 15 fields, and this one has " + std::to_string(field.size()));
    }
    const auto code_in = [&field](std::size_t at) {
        return field[at].empty() ? std::nullopt : std::optional(parse_code_point(field[at]));
    };
    Character character{.code = parse_code_point(field[0]),
                        .name = field[1],
                        .category = field[2],
                        .mirrored = field[9] == "Y",
                        .numeric_value = field[8].empty() ? std::nullopt : std::optional(field[8]),
                        .cases = {.upper = code_in(12), .lower = code_in(13), .title = code_in(14)}};
    for (const std::string& part : split(field[5], ' ')) {
        if (!part.empty() && !part.starts_with('<')) { // A tag such as <compat> may come first.
            character.decomposition.push_back(parse_code_point(part));
        }
    }
    return character;
}

inline std::vector<Character> read_characters(const std::string& path) {
    std::ifstream file(path);
    std::vector<Character> characters;
    std::string line;
    for (int number = 1; std::getline(file, line); ++number) {
        line.erase(line.find_last_not_of('\r') + 1);
        try {
            if (!line.empty()) {
                characters.push_back(
                    parse_character(number == 1 && line.starts_with("\xef\xbb\xbf") ? line.substr(3) : line));
            }
        } catch (const std::invalid_argument& error) {
            throw std::runtime_error(path + ", line " + std::to_string(number) + ": " + error.what());
        }
    }
    if (!file.eof() || characters.empty()) {
        throw std::runtime_error(path +
                                 " is empty or cannot be read. Debian's unicode-data package has UnicodeData.txt");
    }
    return characters;
}
