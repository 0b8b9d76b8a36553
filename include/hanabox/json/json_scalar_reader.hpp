#pragma once

#include <hanabox/codec/flex_check.hpp>
#include <hanabox/codec/flex_parts.hpp>
#include <hanabox/codec/value.hpp>
#include <hanabox/core/base64.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/iso_date.hpp>
#include <hanabox/core/types.hpp>
#include <hanabox/core/uuid.hpp>
#include <hanabox/json/json.hpp>
#include <hanabox/json/json_cursor.hpp>

#include <map>

namespace hanabox::detail {

/// Reads one value that is no list, and rounds or guesses nothing. Failures throw `InputError` with the cause alone.
class ScalarReader {
public:
    ScalarReader(JsonCursor& json, std::optional<std::chrono::minutes> utc_offset)
        : json_(json), utc_offset_(utc_offset) {}

    /// The bytes of a cell that is not null.
    std::string read(ValueType type) {
        if (type.meaning == Meaning::calendar_day) {
            return std::string(bytes_of(pack_calendar_day(calendar_day())));
        }
        if (type.meaning == Meaning::time && is_integer(type.kind) && json_.is_string()) {
            return time(type);
        }
        switch (type.kind) {
        case Kind::boolean: return {boolean() ? '\1' : '\0'};
        case Kind::float32: return real<float>();
        case Kind::float64: return real<double>();
        case Kind::date: return date(1'000);
        case Kind::date_nano: return date(1'000'000'000);
        case Kind::string: return text();
        case Kind::bytes: return bytes();
        case Kind::fixed_bytes: return fixed_bytes(type.fixed_size());
        case Kind::uuid: return uuid();
        case Kind::any: return any();
        case Kind::flex: return flex(max_flex_depth);
        case Kind::decimal: return decimal();
        default: return integer(type.kind);
        }
    }

    /// Null is 0.
    Id id() { return json_.is_null() ? 0 : load<Id>(integer(Kind::link).data()); }

private:
    [[noreturn]] void refuse(std::string_view expected) const {
        fail<InputError>({"expected ", expected, ", and found ", json_.describe()});
    }

    /// Numbers and truth values may stand in quotes, as they must for programs that lack 64-bit integers.
    std::string_view word() { return json_.is_string() ? json_.text() : json_.token(); }

    bool boolean() {
        const std::string_view truth = word();
        if (!same_name(truth, "true") && !same_name(truth, "false") && truth != "1" && truth != "0") {
            refuse("true or false");
        }
        return truth == "1" || same_name(truth, "true");
    }

    /// Such as 12, 12.0 or 1.2e1, read without rounding.
    static std::optional<Value> whole_number(std::string_view text) {
        std::string digits;
        if (const std::size_t exponent_at = std::min(text.find_first_of("eE"), text.size());
            exponent_at < text.size() || text.find('.') < text.size()) {
            const std::string_view exponent = exponent_at < text.size() ? text.substr(exponent_at + 1) : "0";
            const auto shift = parse_number<std::int8_t>(exponent.substr(exponent.starts_with('+') ? 1 : 0));
            digits = text.substr(0, exponent_at);
            const std::size_t point = std::min(digits.find('.'), digits.size());
            const std::ptrdiff_t end = static_cast<std::ptrdiff_t>(point) + shift.value_or(0);
            digits.erase(point, 1);
            if (!shift || end < 1 || digits.find_first_of("0123456789") >= point ||
                digits.find_first_not_of('0', static_cast<std::size_t>(end)) != std::string::npos) {
                return std::nullopt;
            }
            digits.resize(static_cast<std::size_t>(end), '0');
            text = digits;
        }
        if (const auto number = parse_number<std::int64_t>(text)) {
            return Value::of_signed(*number);
        }
        const auto large = parse_number<std::uint64_t>(text);
        return large ? std::optional(Value::of_unsigned(*large)) : std::nullopt;
    }

    std::string integer(Kind kind) {
        const std::string_view digits = word();
        if (json_.is_string() && digits.find('.') != std::string_view::npos) { // "1.000" is a thousand to many.
            refuse("a whole number without a point or separators");
        }
        return fitted(whole_number(digits), kind);
    }

    [[nodiscard]] std::string fitted(const std::optional<Value>& number, Kind kind) const {
        const bool is_signed = is_signed_integer(kind);
        const std::uint64_t most = UINT64_MAX >> (64 - (8 * facts_of(kind).size) + (is_signed ? 1 : 0));
        if (!number || (number->negative ? !is_signed || ~number->bits > most : number->bits > most)) {
            refuse(kind == Kind::link
                       ? "an ID"
                       : concat({"a whole number from ", is_signed ? concat({"-", most + 1}) : "0", " to ", most}));
        }
        return std::string(bytes_of(number->bits).substr(0, facts_of(kind).size));
    }

    template <class Real>
    std::string real() {
        const std::string_view digits = word();
        if (const auto bits = digits.starts_with("NaN:") ? from_hex(digits.substr(4)) : std::nullopt;
            bits && bits->size() == sizeof(Real)) {
            return {bits->rbegin(), bits->rend()};
        }
        const auto number = parse_number<Real>(digits);
        if (!number) {
            refuse(sizeof(Real) == 4 ? "a number that a float can hold" : "a number that a double can hold");
        }
        return std::string(bytes_of(*number));
    }

    std::string date(std::int64_t ticks_per_second) {
        if (json_.is_string()) {
            return std::string(bytes_of(IsoDateReader(json_.text()).date(ticks_per_second, utc_offset_)));
        }
        const std::optional<Value> ticks = whole_number(json_.token());
        if (!ticks || (!ticks->negative && ticks->bits > INT64_MAX)) {
            refuse(concat(
                {"an ISO 8601 date, or whole ", ticks_per_second == 1000 ? "milli" : "nano", "seconds since 1970"}));
        }
        return std::string(bytes_of(ticks->bits));
    }

    std::string time(ValueType type) {
        const Tick tick = Tick::of(type);
        IsoDateReader iso(json_.text());
        const std::int64_t parts = iso.date(tick.parts, utc_offset_);
        if (parts % tick.seconds != 0) {
            iso.refuse_finer(tick.parts);
        }
        return fitted(Value::of_signed(parts / tick.seconds), type.kind);
    }

    std::chrono::year_month_day calendar_day() {
        if (json_.is_string()) {
            return IsoDateReader(json_.text()).whole_day();
        }
        std::string parts;
        if (json_.is_array()) {
            json_.for_each_element([&parts](JsonCursor& part) {
                parts += ScalarReader(part, {}).integer(parts.empty() ? Kind::int16 : Kind::uint8);
            });
        }
        if (parts.size() != 4) {
            refuse("a day like \"2024-03-01\", or an array of its year, month and day");
        }
        return {std::chrono::year(load<std::int16_t>(parts.data())), std::chrono::month(load<std::uint8_t>(&parts[2])),
                std::chrono::day(load<std::uint8_t>(&parts[3]))};
    }

    std::string decimal() {
        const std::optional<DecimalDigits> digits = DecimalDigits::parse(word());
        if (!digits) {
            refuse(concat({"a decimal with ", decimal_limits}));
        }
        return std::string(bytes_of(digits->bytes()));
    }

    std::string text() {
        if (json_.is_object()) {
            return tagged("a string", [](std::string_view tag, ScalarReader& inner) {
                return tag == "base64" ? std::optional(inner.bytes()) : std::nullopt;
            });
        }
        if (!json_.is_string()) {
            refuse("a string in double quotes");
        }
        return std::string(json_.text());
    }

    std::string bytes() {
        std::optional<std::string> content = json_.is_string() ? from_base64(json_.text()) : std::nullopt;
        if (json_.is_array()) {
            content.emplace();
            json_.for_each_element([&](JsonCursor& byte) { *content += ScalarReader(byte, {}).integer(Kind::uint8); });
        }
        if (!content) {
            refuse("bytes, in base64 with its padding or as an array of numbers");
        }
        return *std::move(content);
    }

    std::string fixed_bytes(std::size_t size) {
        std::string content = bytes();
        if (content.size() != size) {
            fail<InputError>({"expected ", size, " bytes, and found ", content.size()});
        }
        return content;
    }

    std::string uuid() {
        try {
            return std::string(bytes_of(Uuid::parse(word())));
        } catch (const UsageError& error) {
            throw InputError(error.what());
        }
    }

    std::string any() {
        const std::string_view token = json_.token();
        if (json_.is_object()) {
            return tagged(any_forms, [](std::string_view tag, ScalarReader& inner) { return inner.tagged_any(tag); });
        }
        if (json_.is_null() || json_.is_string()) {
            return json_.is_null() ? "" : as_any(Value::Sort::text, text());
        }
        if (token == "true" || token == "false") {
            return encode_any(Value::of_unsigned(boolean() ? 1 : 0, Value::Sort::boolean));
        }
        if (json_.is_array()) {
            refuse(any_forms);
        }
        return token.find_first_not_of("-0123456789") == std::string_view::npos
                   ? as_any(Value::Sort::integer, integer(Kind::int64))
                   : as_any(Value::Sort::real, real<double>());
    }

    std::optional<std::string> tagged_any(std::string_view tag) {
        if (tag == "base64" || tag == "bytes") {
            return as_any(tag == "bytes" ? Value::Sort::bytes : Value::Sort::text, bytes());
        }
        if (tag == "date" || tag == "double") {
            return tag == "date" ? as_any(Value::Sort::date, date(1'000)) : as_any(Value::Sort::real, real<double>());
        }
        return tag == "any" && json_.is_null() ? std::optional<std::string>("") : std::nullopt;
    }

    std::string flex(std::size_t levels) {
        if (json_.is_object()) {
            return flex_object(levels);
        }
        if (!json_.is_array()) {
            return any();
        }
        std::string list(bytes_of(Value::Sort::list));
        levels = deeper(levels);
        json_.for_each_element(
            [&](JsonCursor& element) { append_sized(list, ScalarReader(element, utc_offset_).flex(levels)); });
        return list;
    }

    static std::size_t deeper(std::size_t levels) {
        if (levels == 0) {
            fail<InputError>({flex_too_deep});
        }
        return levels - 1;
    }

    using FlexMembers = std::map<std::string, std::string>;

    /// A map, unless its first key is a tag.
    std::string flex_object(std::size_t levels) {
        FlexMembers members;
        std::optional<std::string> tagged_value;
        json_.for_each_member([&](std::string_view key, JsonCursor& value) {
            ScalarReader inner(value, utc_offset_);
            if (!tagged_value && (!members.empty() || !is_flex_tag(key))) {
                add_member(members, std::string(key), inner.flex(deeper(levels)));
                return;
            }
            const bool is_second = tagged_value.has_value();
            if (!is_second) {
                tagged_value = key == "$map" ? inner.flex_pairs(levels) : inner.tagged_any(key.substr(1));
            }
            if (is_second || !tagged_value) {
                refuse(R"(one value alone in an object that starts with a key like "$date")");
            }
        });
        std::ignore = tagged_value ? 0 : deeper(levels);
        return tagged_value ? *std::move(tagged_value) : encode_flex_map(members);
    }

    std::optional<std::string> flex_pairs(std::size_t levels) {
        constexpr std::string_view expected = "an array of keys and values in turns";
        if (!json_.is_array()) {
            refuse(expected);
        }
        FlexMembers members;
        std::optional<std::string> key;
        levels = deeper(levels);
        json_.for_each_element([&](JsonCursor& element) {
            ScalarReader inner(element, utc_offset_);
            if (key) {
                add_member(members, std::move(*key), inner.flex(levels));
                key.reset();
            } else {
                key = inner.text();
            }
        });
        if (key) {
            refuse(expected);
        }
        return encode_flex_map(members);
    }

    static void add_member(FlexMembers& members, std::string key, std::string value) {
        if (const auto [member, is_new] = members.emplace(std::move(key), std::move(value)); !is_new) {
            fail<InputError>({"the key ", in_quotes(member->first), " is given twice. Keep one of them"});
        }
    }

    static std::string as_any(Value::Sort sort, std::string_view content) { return concat({bytes_of(sort), content}); }

    /// An object with one member, which `read` takes or declines.
    std::string tagged(std::string_view expected,
                       FunctionRef<std::optional<std::string>(std::string_view, ScalarReader&)> read) {
        std::optional<std::string> content;
        json_.for_each_member([&](std::string_view tag, JsonCursor& value) {
            ScalarReader inner(value, utc_offset_);
            content = content ? std::nullopt : read(tag, inner);
            if (!content) {
                refuse(expected);
            }
        });
        if (!content) {
            refuse(expected);
        }
        return *std::move(content);
    }

    static constexpr std::string_view any_forms = R"(a single value, or one in {"bytes": ...} or {"date": ...})";

    JsonCursor& json_;
    std::optional<std::chrono::minutes> utc_offset_;
};

} // namespace hanabox::detail
