#pragma once
// Values as the pages show them. All are text, since JavaScript's numbers cannot hold 64 bits.

#include "../server/http/http.hpp"
#include "json_builder.hpp"

#include <hanabox/core/iso_date.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/transfer/json_writer.hpp>

namespace hanabox::tool {

struct ShownCell {
    const char* kind; ///< null, bool, number, text, date, bytes, link or json.
    std::string text{};
    std::size_t bytes = 0; ///< Of the whole value, if `text` has only its start.

    /// It is cut between characters.
    static ShownCell of_text(const char* kind, std::string_view text, std::size_t most) {
        std::size_t size = std::min(text.size(), most);
        for (; size < text.size() && size > 0 && (static_cast<unsigned char>(text[size]) & 0xc0U) == 0x80U; --size) {
        }
        return {.kind = kind, .text = std::string(text.substr(0, size)), .bytes = size < text.size() ? text.size() : 0};
    }

    [[nodiscard]] detail::Json json() const { return json_object({{"kind", kind}, {"text", text}, {"bytes", bytes}}); }
};

/// In UTC. It is given as its ticks if no nanoseconds can count them.
inline std::string show_time(detail::ValueType type, const detail::Value& value) {
    const auto ticks = static_cast<std::int64_t>(value.bits);
    const detail::Tick tick =
        type.kind == detail::Kind::date_nano || type.has_ticks() ? detail::Tick::of(type) : detail::Tick{.parts = 1000};
    const std::int64_t per_second = tick.parts <= 1000 && 1000 % tick.parts == 0 ? 1000 : 1'000'000'000;
    std::int64_t count = 0;
    if (per_second % tick.parts != 0 ||
        __builtin_mul_overflow(ticks, tick.seconds * (per_second / tick.parts), &count)) {
        return to_string(value);
    }
    return per_second == 1000 ? detail::to_iso_date(Date(Date::duration(count)))
                              : detail::to_iso_date(DateNano(DateNano::duration(count)));
}

/// `type` is no list.
inline ShownCell show_scalar(detail::ValueType type, detail::Cell cell, std::size_t most) {
    using namespace detail;
    const Kind kind = type.kind;
    const Value value = value_of(kind, cell);
    if (value.sort == Value::Sort::date || (is_moment(type) && !value.is_null())) {
        return {.kind = "date", .text = show_time(type, value)};
    }
    if (value.sort >= Value::Sort::list || (type.meaning == Meaning::calendar_day && !value.is_null())) {
        std::string json;
        append_json_scalar(json, type, cell);
        if (kind == Kind::flex) {
            return ShownCell::of_text("json", json, most);
        }
        std::erase(json, '"');
        return {.kind = kind == Kind::decimal ? "number" : "date", .text = json};
    }
    if (kind == Kind::uuid && !value.is_null()) {
        return {.kind = "bytes", .text = load<Uuid>(cell.bytes.data()).to_string()};
    }
    if (value.sort == Value::Sort::text && is_utf8(value.bytes)) {
        return ShownCell::of_text("text", value.bytes, most);
    }
    if (value.has_bytes()) {
        return {.kind = "bytes",
                .text = "0x" + to_hex(value.bytes.substr(0, most / 2)),
                .bytes = value.bytes.size() > most / 2 ? value.bytes.size() : 0};
    }
    if (!value.is_number()) {
        return {.kind = value.is_null() ? "null" : "bool", .text = to_string(value)};
    }
    ShownCell number{.kind = kind == Kind::link ? "link" : "number"};
    const bool is_tagged = is_dynamic(kind) && value.sort == Value::Sort::real;
    append_json_scalar(number.text, {.kind = is_tagged ? Kind::float64 : kind},
                       is_tagged ? Cell{.bytes = bytes_of(value.bits)} : cell);
    std::erase(number.text, '"');
    return number;
}

/// Whether a value is one cell of the table, and not a cell for each of its fields.
inline bool is_shown_whole(detail::ValueType type) {
    return type.is_list() || type.meaning == detail::Meaning::variant;
}

/// A column, with those of its fields if it has any.
inline ShownCell show_whole(const detail::EntitySchema& entity, const detail::RecordView& record, std::size_t column,
                            std::size_t most) {
    using namespace detail;
    Vector<PropertyModel> columns;
    std::vector<Cell> cells;
    for (std::size_t i = column; i < entity.columns.size(); ++i) {
        if (entity.is_within(i, column)) {
            columns.push_back(entity.columns[i]);
            cells.push_back(record.cell(i));
        }
    }
    columns[0].name.clear();
    const JsonShape shape(entity.name, std::move(columns), {});
    std::string part;
    RecordWriter writer(shape.layout, part);
    for (std::size_t i = 0; i < cells.size(); ++i) {
        writer.put(i, cells[i]);
    }
    const auto append_shown = [](std::string& out, ValueType type, Cell cell) {
        const ShownCell shown = show_scalar(type, cell, SIZE_MAX);
        if (shown.kind == std::string_view("text")) {
            append_json_string(out, shown.text);
        } else {
            out += shown.text;
        }
    };
    std::string json;
    JsonWriter(shape, append_shown).append(json, 0, part, [](auto, auto) {});
    constexpr std::size_t wrapping = std::string_view(R"({"":)").size();
    return ShownCell::of_text("json", std::string_view(json).substr(wrapping, json.size() - wrapping - 1), most);
}

inline ShownCell show_cell(const detail::EntitySchema& entity, Id id, const detail::RecordView& record,
                           std::size_t column, std::size_t most) {
    const detail::ValueType type = entity.columns[column].type;
    if (type.kind == detail::Kind::id) {
        return {.kind = "number", .text = std::to_string(id)};
    }
    return is_shown_whole(type) && !record.cell(column).null ? show_whole(entity, record, column, most)
                                                             : show_scalar(type.leaf(), record.cell(column), most);
}

} // namespace hanabox::tool
