#pragma once
// Reads a type back from the way that type_spelling.hpp spells it.

#include <hanabox/codec/type_spelling.hpp>

#include <algorithm>
#include <charconv>
#include <optional>
#include <string_view>

namespace hanabox::detail {

/// Takes the text from the front. It is lenient, since `parse_value_type` spells the result again.
class TypeParser {
public:
    explicit TypeParser(std::string_view text) : rest_(text) {}

    [[gnu::cold]] ValueType type() {
        const std::string_view name = word();
        if (name == "optional") {
            return type().as_optional();
        }
        if (name != "list" && name != "set" && name != "array") {
            return leaf(name);
        }
        const ValueType element = type();
        return name == "set" ? element.as_set()
                             : element.as_list(name == "list" ? 0 : static_cast<std::uint16_t>(number()));
    }

private:
    static constexpr std::string_view marks = "<>,/";

    std::string_view word() {
        const std::string_view taken = rest_.substr(0, rest_.find_first_of(marks));
        rest_.remove_prefix(std::min(rest_.find_first_not_of(marks, taken.size()), rest_.size()));
        return taken;
    }

    [[gnu::cold]] std::int32_t number() {
        const std::string_view digits = word();
        std::uint32_t value = 0;
        std::from_chars(digits.data(), digits.data() + digits.size(), value);
        return static_cast<std::int32_t>(value & 0x7fff'ffffU);
    }

    static Kind kind_named(std::string_view name) {
        const auto* found = std::ranges::find(kind_facts, name, &KindFacts::name);
        return found == kind_facts.end() ? Kind::id : static_cast<Kind>(found - kind_facts.begin());
    }

    [[gnu::cold]] ValueType leaf(std::string_view name) {
        const auto* found = std::ranges::find(meaning_names, name);
        ValueType type{.kind = kind_named(name)};
        if (found != meaning_names.end()) {
            type.meaning = static_cast<Meaning>(found - meaning_names.begin());
            type.kind = type.meaning == Meaning::calendar_day ? Kind::int32 : Kind::embedded;
        }
        if (type.has_ticks()) {
            type.kind = kind_named(word());
            const std::int32_t seconds = number();
            const std::int32_t parts = number();
            type.parameter = parts == 1 ? seconds : -parts;
        } else if (type.kind == Kind::fixed_bytes || type.meaning == Meaning::tuple) {
            type.parameter = number();
        }
        return type.meaning == Meaning::map_entry ? type.as_set() : type;
    }

    std::string_view rest_;
};

/// Nothing for an ID or a to-one, which a model file says in other ways.
[[gnu::cold]] inline std::optional<ValueType> parse_value_type(std::string_view text) {
    constexpr std::size_t longest = 250;
    const ValueType type = TypeParser(text.substr(0, longest)).type();
    const bool is_sound = is_valid(type) && type.kind != Kind::id && type.kind != Kind::link && to_string(type) == text;
    return is_sound ? std::optional(type) : std::nullopt;
}

} // namespace hanabox::detail
