#pragma once

#include "sql_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>

namespace hanabox::tool {

/// What the words of a column's type say. SQLite takes any, and holds to none.
struct DeclaredType {
    /// What SQLite converts values to, where it can.
    enum class Affinity : std::uint8_t { integer, text, blob, real, numeric };
    enum class Intent : std::uint8_t { plain, unstated, boolean, day, time, decimal };

    Affinity affinity = Affinity::blob;
    Intent intent = Intent::unstated;
    int scale = 0; ///< The 2 of `DECIMAL(10,2)`.

    static DeclaredType of(const std::string& declared) {
        const std::string words = lower_case(declared);
        DeclaredType type{.affinity = affinity_of(words),
                          .intent = intent_of(words.substr(0, words.find_first_of(" (")))};
        if (const std::size_t comma = words.find(','); comma != std::string::npos) {
            const std::size_t digits = std::min(words.find_first_not_of(' ', comma + 1), words.size());
            std::from_chars(words.data() + digits, words.data() + words.size(), type.scale);
        }
        return type;
    }

    [[nodiscard]] bool is_date() const { return intent == Intent::day || intent == Intent::time; }

    [[nodiscard]] std::string_view affinity_name() const {
        constexpr std::array<std::string_view, 5> names{"integer", "text", "blob", "real", "numeric"};
        return names.at(static_cast<std::size_t>(affinity));
    }

private:
    /// By SQLite's own rule.
    static Affinity affinity_of(std::string_view words) {
        const auto has = [words](std::string_view part) { return words.find(part) != std::string_view::npos; };
        if (has("int")) {
            return Affinity::integer;
        }
        if (has("char") || has("clob") || has("text")) {
            return Affinity::text;
        }
        if (has("blob") || words.empty()) {
            return Affinity::blob;
        }
        return has("real") || has("floa") || has("doub") ? Affinity::real : Affinity::numeric;
    }

    static Intent intent_of(std::string_view word) {
        if (word.starts_with("datetime") || word.starts_with("timestamp") || word == "smalldatetime") {
            return Intent::time;
        }
        if (word.starts_with("decimal") || word == "dec" || word == "numeric" || word == "number" || word == "money") {
            return Intent::decimal;
        }
        if (word == "bool" || word == "boolean") {
            return Intent::boolean;
        }
        if (word == "date") {
            return Intent::day;
        }
        return word.empty() || word == "any" ? Intent::unstated : Intent::plain;
    }
};

} // namespace hanabox::tool
