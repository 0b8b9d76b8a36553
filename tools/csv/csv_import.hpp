#pragma once

#include "../tabular/name_matching.hpp"
#include "cell_reader.hpp"
#include "header_search.hpp"
#include "text_source.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/transfer/object_import.hpp>

namespace hanabox::tool {

/// Reads a CSV or TSV file into one entity, in the caller's savepoint. Errors name the line and the column.
class CsvImport {
public:
    CsvImport(const detail::TransactionContext& context, const detail::EntitySchema& entity,
              const ImportOptions& options, const CsvOptions& csv)
        : entity_(entity), options_(options), csv_(csv), import_(context, options), row_(entity, options.utc_offset),
          names_(entity.name, row_.columns(), row_.shape().to_manys) {}

    /// `likely` is the delimiter of a file whose header fits several. Returns the number of objects.
    std::uint64_t run(std::istream& in, char likely) {
        check_renames();
        return import_.run([&] {
            detail::InputPieces pieces(in, options_.progress);
            TextSource text(pieces, csv_.encoding);
            const char stated = HeaderSearch::stated_delimiter(text.start());
            const CsvHeader header = find_header(text.start(), csv_.delimiter != 0 ? csv_.delimiter : stated, likely);
            const auto next_piece = [&text] { return text.next(); };
            CsvParser parser(next_piece, header.dialect, options_.max_object_bytes);
            read_header(skip_title(parser, header, stated != 0));
            CsvCellReader cells(row_, csv_, header.dialect.delimiter, options_.utc_offset);
            while (const CsvRow* row = parser.next()) {
                if (columns_.size() == 1 || row->cells.size() > 1 || !trimmed(row->cells[0].text).empty()) {
                    read_row(*row, cells);
                }
            }
        });
    }

private:
    using Kind = detail::Kind;
    static constexpr std::size_t none = SIZE_MAX;

    struct Column {
        std::string name;
        std::size_t property = none; ///< As `NameMatcher` counts them.
        bool is_ignored_id = false;
    };

    static std::string_view name_in(std::string_view cell) { return without_formula_guard(trimmed(cell)); }

    [[nodiscard]] bool is_ignored(std::string_view name) const {
        return std::ranges::any_of(options_.ignored_keys,
                                   [name](const auto& it) { return detail::same_name(it, name); });
    }

    [[nodiscard]] std::vector<std::size_t> readings(std::string_view name) const {
        for (const auto& [key, property] : options_.renamed_keys) {
            if (detail::same_name(key, name)) {
                return names_.readings(property);
            }
        }
        return names_.readings(name);
    }

    void check_renames() const {
        for (const auto& [key, property] : options_.renamed_keys) {
            if (const std::vector<std::size_t> found = names_.readings(property); found.size() != 1) {
                detail::fail<InputError>({"The column ", detail::in_quotes(key), " is renamed to ",
                                          detail::in_quotes(property), ", which ", names_.describe(found)});
            }
            if (is_ignored(key)) {
                detail::fail<InputError>({"The column ", detail::in_quotes(key), " is both renamed and ignored"});
            }
        }
    }

    [[nodiscard]] CsvHeader find_header(std::string_view start, char delimiter, char likely) const {
        if (start.starts_with("PK\3\4") || start.starts_with("\xd0\xcf\x11\xe0")) {
            throw InputError("It is a spreadsheet's own file, or an archive. Save the sheet as CSV");
        }
        if (start.starts_with("SQLite format 3")) {
            throw InputError("It is an SQLite database, which hanabox import-sqlite reads");
        }
        const auto is_known = [this](std::string_view cell) {
            return !name_in(cell).empty() && (is_ignored(name_in(cell)) || !readings(name_in(cell)).empty());
        };
        return HeaderSearch(start, is_known)
            .run(delimiter != 0 ? std::string{delimiter} : likely + std::string(",;\t|"));
    }

    /// Returns the header's row.
    const CsvRow& skip_title(CsvParser& parser, const CsvHeader& header, bool states_delimiter) const {
        const CsvRow* row = parser.next();
        row = states_delimiter ? parser.next() : row;
        if (row != nullptr && row->line < header.line) {
            options_.on_warning(
                detail::concat({"The header is on line ", header.line, ". What stands above it is left out, from ",
                                detail::in_quotes(row->cells[0].text), " on line ", row->line}));
        }
        while (row != nullptr && row->line < header.line) {
            row = parser.next();
        }
        if (row == nullptr) {
            throw InputError("The file is empty: it has not even a header that names the columns");
        }
        return *row;
    }

    /// Adds the cell's place to an `InputError`.
    void naming_cell(const CsvRow& row, std::size_t at, detail::FunctionRef<void(const CsvCell&)> work) const {
        try {
            if (!detail::is_utf8(row.cells[at].text)) {
                throw InputError(csv_.encoding.empty()
                                     ? "the text is neither UTF-8 nor UTF-16. Name the file's encoding, as with "
                                       "--encoding windows-1252"
                                     : "the text has bytes that are not in the encoding that was named");
            }
            work(row.cells[at]);
        } catch (const InputError& error) {
            const bool is_named = at < columns_.size() && !columns_[at].name.empty();
            detail::fail<InputError>({"Line ", row.line, ", column ", at + 1,
                                      is_named ? " (" + detail::in_quotes(columns_[at].name) + ")" : "", ": ",
                                      error.what()});
        }
    }

    void read_header(const CsvRow& row) {
        has_needless_quotes_ =
            std::ranges::all_of(row.cells, &CsvCell::is_quoted) &&
            std::ranges::any_of(row.cells, [](const CsvCell& it) { return can_stand_bare(trimmed(it.text)); });
        for (std::size_t at = 0; at < row.cells.size(); ++at) {
            naming_cell(row, at, [this](const CsvCell& cell) { columns_.push_back(column_named(name_in(cell.text))); });
        }
        while (columns_.back().name.empty() && columns_.size() > 1) {
            columns_.pop_back();
        }
    }

    [[nodiscard]] bool is_of_kind(std::size_t property, Kind kind) const {
        return property < row_.columns().size() && row_.columns()[property].type.kind == kind;
    }

    [[nodiscard]] Column column_named(std::string_view name) const {
        const std::vector<std::size_t> found = readings(name);
        if (is_ignored(name) || (name.empty() && found.empty())) {
            return {.name = std::string(name), .is_ignored_id = found.size() == 1 && is_of_kind(found[0], Kind::id)};
        }
        if (found.size() != 1) {
            detail::fail<InputError>({"the header has ", detail::in_quotes(name), ", which ", names_.describe(found),
                                      ". Give it to one with ", detail::rename_flag(name, "PROPERTY"),
                                      ", or leave it out with --ignore"});
        }
        if (const auto other = std::ranges::find(columns_, found[0], &Column::property); other != columns_.end()) {
            detail::fail<InputError>({detail::in_quotes(name), " and ", detail::in_quotes(other->name),
                                      " are both for ", names_.name_at(found[0]), ". Keep one of them"});
        }
        return {.name = std::string(name), .property = found[0]};
    }

    void check_shape(const CsvRow& row) const {
        if (row.cells.size() < columns_.size()) {
            detail::fail<InputError>({"Line ", row.line, ", column ", row.cells.size() + 1, ": the row ends after ",
                                      detail::counted(row.cells.size(), "cell", "cells"), ", and the header has ",
                                      columns_.size(), ". Complete the row, or take it out"});
        }
        const auto is_name = [](const Column& column, const CsvCell& cell) { return column.name == cell.text; };
        if (columns_.size() > 1 && std::ranges::equal(columns_, std::span(row.cells).first(columns_.size()), is_name)) {
            detail::fail<InputError>({"Line ", row.line, ": the header stands here again. Take it out"});
        }
    }

    void read_row(const CsvRow& row, CsvCellReader& cells) {
        check_shape(row);
        // Where everything has quotes, they say nothing.
        const bool do_quotes_count = !has_needless_quotes_ || !std::ranges::all_of(row.cells, &CsvCell::is_quoted);
        detail::IdRemarks remarks;
        std::vector<std::optional<std::vector<Id>>> targets(row_.shape().to_manys.size());
        for (std::size_t at = 0; at < row.cells.size(); ++at) {
            const Column& column = at < columns_.size() ? columns_[at] : unnamed_;
            if (column.is_ignored_id && !row.cells[at].text.empty()) {
                remarks.ignored_key = column.name;
                remarks.ignored_value = detail::in_quotes(row.cells[at].text);
            }
            if (column.property == none && is_ignored(column.name)) {
                continue;
            }
            naming_cell(row, at, [&](const CsvCell& cell) {
                if (column.property < row_.columns().size()) {
                    cells.read(row_.columns()[column.property], cell, cell.is_quoted && do_quotes_count, row.line);
                    note_zero(column, cell, remarks);
                } else if (column.property != none) {
                    targets[column.property - row_.columns().size()] = cells.read_ids(cell);
                } else if (!trimmed(cell.text).empty()) {
                    detail::fail<InputError>({detail::in_quotes(cell.text), " stands in a column that the header does ",
                                              "not name. Put quotes around a cell that has the delimiter in it, or ",
                                              "leave such columns out with --ignore ''"});
                }
            });
        }
        detail::ObjectImport::naming_line(row.line, [&] {
            row_.build(object_);
            object_.targets = std::move(targets);
            import_.add(entity_, object_, remarks, row.line);
        });
        import_.make_room();
    }

    void note_zero(const Column& column, const CsvCell& cell, detail::IdRemarks& remarks) const {
        if (is_of_kind(column.property, Kind::id)) {
            remarks.has_id_zero = trimmed(cell.text) == "0";
        } else if (is_of_kind(column.property, Kind::link) && trimmed(cell.text) == "0") {
            remarks.links_to_zero.emplace_back(names_.name_at(column.property));
        }
    }

    const detail::EntitySchema& entity_;
    const ImportOptions& options_;
    const CsvOptions& csv_;
    detail::ObjectImport import_;
    RowBuilder row_;
    NameMatcher names_;
    std::vector<Column> columns_;
    Column unnamed_;
    bool has_needless_quotes_ = false; ///< Around all the names of the header.
    detail::DetachedObject object_;
};

} // namespace hanabox::tool
