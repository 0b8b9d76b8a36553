#pragma once
// Values as the pages show them. All are text, since JavaScript's numbers cannot hold 64 bits.

#include "../server/http.hpp"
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

inline ShownCell show_scalar(detail::Kind kind, detail::Cell cell, std::size_t most) {
    using namespace detail;
    const Value value = value_of(kind, cell);
    const auto ticks = static_cast<std::int64_t>(value.bits);
    if (value.sort == Value::Sort::date) {
        return {.kind = "date",
                .text = kind == Kind::date_nano ? to_iso_date(DateNano(DateNano::duration(ticks)))
                                                : to_iso_date(Date(Date::duration(ticks)))};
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
    append_json_scalar(
        number.text, {.kind = kind == Kind::any && value.sort == Value::Sort::real ? Kind::float64 : kind},
        kind == Kind::any && value.sort == Value::Sort::real ? Cell{.bytes = bytes_of(value.bits)} : cell);
    std::erase(number.text, '"');
    return number;
}

/// The list's column, with those of its fields if it holds embedded values.
inline ShownCell show_list(const detail::EntitySchema& entity, const detail::RecordView& record, std::size_t column,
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
        const ShownCell shown = show_scalar(type.kind, cell, SIZE_MAX);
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
    return type.is_list() && !record.cell(column).null ? show_list(entity, record, column, most)
                                                       : show_scalar(type.kind, record.cell(column), most);
}

} // namespace hanabox::tool
