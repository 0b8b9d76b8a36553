#pragma once

#include "../tabular/cell_text.hpp"
#include "cell_spelling.hpp"

#include <hanabox/core/unicode/text_decoder.hpp>
#include <hanabox/engine/objects/links.hpp>

#include <ostream>

namespace hanabox::tool {

/// Writes the objects of one entity as RFC 4180 has it, under a header, so that import reads them back unchanged.
class CsvWriter {
public:
    /// Spreadsheets take a file for UTF-8 only if it `has_byte_order_mark`.
    CsvWriter(const detail::TransactionContext& context, const detail::EntitySchema& entity, std::ostream& out,
              char delimiter, bool has_byte_order_mark)
        : context_(context), entity_(entity), out_(out), delimiter_(delimiter),
          buffer_(has_byte_order_mark ? detail::byte_order_mark : "") {
        for (const FlatColumn& column : columns_) {
            add_text(column.name);
        }
        for (const std::string& name : shape_.to_manys) {
            add_text(name);
        }
        end_row();
    }
    CsvWriter(const CsvWriter&) = delete;
    CsvWriter& operator=(const CsvWriter&) = delete;

    void write(Id id, const detail::Record& record) {
        const detail::RecordView view = entity_.view(record);
        for (const FlatColumn& column : columns_) {
            add_cell(id, view, column);
        }
        for (const detail::RelationEnd* relation : to_manys_) {
            std::string ids;
            walk_related(context_, *relation, id, [&ids](Id target) {
                ids.append(ids.empty() ? "[" : ",").append(std::to_string(target));
                return true;
            });
            add_text(ids.empty() ? "[]" : ids + "]");
        }
        end_row();
        if (buffer_.size() >= 1U << 16U) {
            flush();
        }
    }

    void flush() {
        context_.transaction().require_snapshot();
        if (!out_.write(buffer_.data(), static_cast<std::streamsize>(buffer_.size())).flush()) {
            detail::fail<StorageError>({"Cannot write the export, which is incomplete. The disk may be full"});
        }
        buffer_.clear();
    }

private:
    using Kind = detail::Kind;

    void add_cell(Id id, const detail::RecordView& record, const FlatColumn& column) {
        const detail::Cell cell = record.cell(column.position());
        const Kind kind = column.type.kind;
        if (kind == Kind::id) {
            add_plain(std::to_string(id));
        } else if (is_null_cell(column.type, cell)) {
            add_plain("");
        } else if (column.is_json() || kind == Kind::any) {
            add_json(record, column);
        } else if (kind != Kind::string) {
            add_scalar(column.type, scalar_text(column.type, cell));
        } else if (detail::is_utf8(cell.bytes)) {
            add_text(cell.bytes);
        } else {
            add_plain(detail::concat({not_utf8_prefix, scalar_text({.kind = Kind::bytes}, cell)}));
        }
    }

    /// Text in an `hb::Any` stands without its JSON's quotes, where it cannot be taken for anything else.
    void add_json(const detail::RecordView& record, const FlatColumn& column) {
        const detail::Value value =
            column.is_json() ? detail::Value{} : detail::value_in(column.type, record.cell(column.position()));
        if (value.sort == detail::Value::Sort::text && detail::is_utf8(value.bytes) && !looks_like_json(value.bytes)) {
            add_text(value.bytes);
            return;
        }
        std::string json;
        json_.append_field(json, record, *column.field);
        add_scalar(column.type, json);
    }

    /// A negative number is no formula, but base64 may look like one.
    void add_scalar(detail::ValueType type, const std::string& text) {
        const bool is_number = type.kind != Kind::bytes && type.kind != Kind::fixed_bytes && !text.empty() &&
                               text.find_first_not_of("0123456789+-.eE") == std::string::npos;
        if (is_number) {
            add_plain(text);
        } else {
            add_text(text);
        }
    }

    void add_plain(std::string_view text) { buffer_.append(text).push_back(delimiter_); }

    void add_text(std::string_view text) {
        if (can_stand_bare(text)) {
            add_plain(text);
            return;
        }
        buffer_ += needs_formula_guard(text) ? "\"'" : "\"";
        for (const char c : text) {
            buffer_.append(c == '"' ? 2 : 1, c);
        }
        add_plain("\"");
    }

    void end_row() {
        buffer_.back() = '\r';
        buffer_ += '\n';
    }

    detail::TransactionContext context_;
    const detail::EntitySchema& entity_;
    std::ostream& out_;
    char delimiter_;
    std::string buffer_;
    detail::JsonShape shape_ = detail::JsonShape::of(entity_);
    std::vector<FlatColumn> columns_ = flat_columns(shape_);
    detail::Vector<const detail::RelationEnd*> to_manys_ = entity_.to_manys();
    detail::JsonWriter json_{shape_};
};

} // namespace hanabox::tool
