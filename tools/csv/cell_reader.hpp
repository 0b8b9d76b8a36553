#pragma once

#include "../tabular/row_builder.hpp"
#include "cell_spelling.hpp"
#include "csv_parser.hpp"
#include "local_dates.hpp"
#include "local_numbers.hpp"

namespace hanabox::tool {

/// Gives the cells of one file their properties' types. Failures throw `InputError` with the cause alone.
class CsvCellReader {
public:
    CsvCellReader(RowBuilder& row, const CsvOptions& options, char delimiter,
                  std::optional<std::chrono::minutes> utc_offset)
        : row_(row), options_(options), numbers_(options.decimal_mark, delimiter), scalars_(utc_offset) {}

    /// `is_literal` says that the cell's quotes mark it as text, and so as no null.
    void read(const FlatColumn& column, const CsvCell& cell, bool is_literal, std::uint64_t line) {
        const Kind kind = column.type.kind;
        const bool is_text = !column.is_json() && (kind == Kind::string || kind == Kind::any);
        const bool can_be_empty = is_text || (!column.is_json() && kind == Kind::bytes);
        const std::string_view text = without_formula_guard(is_text ? cell.text : trimmed(cell.text));
        const bool is_empty_text = can_be_empty && (is_literal || !takes_null(column.type));
        if (text.empty() ? !is_empty_text || is_null_text(cell) : is_null_text(cell) && !(is_literal && is_text)) {
            read_null(column, cell);
        } else if (column.is_json() || (kind == Kind::any && looks_like_json(text))) {
            row_.set_json(column, text);
        } else if (kind == Kind::string && cell.text.starts_with(not_utf8_prefix)) {
            row_.set(column, scalars_.read({.kind = Kind::bytes}, text.substr(not_utf8_prefix.size())));
        } else if (kind == Kind::any) {
            row_.set(column, encode_any(detail::Value::of_bytes(text, detail::Value::Sort::text)));
        } else {
            row_.set(column,
                     is_text ? std::string(text) : scalars_.read(column.type, rewrite(column.type, text, line)));
        }
    }

    /// For a to-many.
    std::vector<Id> read_ids(const CsvCell& cell) {
        return is_null_text(cell) || trimmed(cell.text).empty() ? std::vector<Id>() : row_.read_ids(cell.text);
    }

private:
    using Kind = detail::Kind;

    [[nodiscard]] bool is_null_text(const CsvCell& cell) const {
        return !options_.null_texts.empty() && std::ranges::count(options_.null_texts, trimmed(cell.text)) > 0;
    }

    void read_null(const FlatColumn& column, const CsvCell& cell) {
        if (takes_null(column.type)) {
            row_.set_null(column);
        } else if (options_.nulls_as_defaults) {
            row_.set_default(column);
        } else {
            detail::fail<InputError>({"the cell is ", trimmed(cell.text).empty() ? "empty" : "null", ", and ",
                                      column.name, " is a ", to_string(column.type), " that is not optional. ",
                                      "Fill it in, or give such cells the default with --nulls-as-defaults"});
        }
    }

    /// As `ScalarParser` reads it.
    std::string rewrite(detail::ValueType type, std::string_view text, std::uint64_t line) {
        const bool is_day = type.meaning == detail::Meaning::calendar_day;
        if (is_day || is_moment(type)) {
            if (text.starts_with(is_day ? "[" : ticks_prefix)) {
                return std::string(text);
            }
            return detail::DecimalDigits::parse(text) ? require_time_of_number(text, options_.epoch)
                                                      : LocalDate(text, options_.date_order).to_iso();
        }
        if (type.kind == Kind::boolean) {
            const auto is_it = [text](std::string_view word) { return detail::same_name(text, word); };
            const bool is_true = std::ranges::any_of(std::array{"t", "y", "yes"}, is_it);
            if (is_true || std::ranges::any_of(std::array{"f", "n", "no"}, is_it)) {
                return is_true ? "true" : "false";
            }
        }
        const bool is_whole = is_integer(type.kind) || type.kind == Kind::id || type.kind == Kind::link;
        return is_whole || is_real(type.kind) || type.kind == Kind::decimal ? numbers_.rewrite(text, is_whole, line)
                                                                            : std::string(text);
    }

    RowBuilder& row_;
    const CsvOptions& options_;
    LocalNumbers numbers_;
    ScalarParser scalars_;
};

} // namespace hanabox::tool
