// A file does not say what its delimiter is, or how many rows of a title stand above its header.
#pragma once

#include "csv_parser.hpp"

#include <hanabox/core/text.hpp>

#include <optional>

namespace hanabox::tool {

struct CsvHeader {
    CsvDialect dialect;
    std::uint64_t line = 0;
    std::size_t known_names = 0;
};

/// Finds the row that has the most known names, among the first few and with any delimiter.
class HeaderSearch {
public:
    static constexpr std::size_t max_rows = 50;

    using IsKnown = detail::FunctionRef<bool(std::string_view)>;

    HeaderSearch(std::string_view start, IsKnown is_known) : start_(start), is_known_(is_known) {}

    /// The delimiter in a first line like `sep=;`, which is how Excel is told one, or 0.
    static char stated_delimiter(std::string_view start) {
        const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
        return line.size() == 5 && detail::same_name(line.substr(0, 4), "sep=") ? line[4] : '\0';
    }

    /// Of equals it takes the earliest row, and then the first of the `delimiters`. Without any known name, it takes
    /// the first row, so that a message can speak of that.
    CsvHeader run(std::string_view delimiters) {
        best_ = {.dialect = {.delimiter = delimiters[0]}};
        for (const char delimiter : delimiters) {
            try_dialect({.delimiter = delimiter});
            try_dialect({.delimiter = delimiter, .is_padded = true});
        }
        return best_;
    }

private:
    void try_dialect(CsvDialect dialect) {
        widest_ = 0;
        std::string_view unread = start_;
        const auto whole_text = [&unread] { return std::exchange(unread, {}); };
        CsvParser parser(whole_text, dialect, SIZE_MAX);
        try {
            const CsvRow* row = parser.next();
            for (std::size_t tried = 0; row != nullptr && tried < max_rows; ++tried, row = parser.next()) {
                consider(*row, dialect);
            }
        } catch (const InputError&) { // NOLINT(bugprone-empty-catch): the import meets it again, if it counts.
        }
    }

    void consider(const CsvRow& row, CsvDialect dialect) {
        std::size_t known = 0;
        std::size_t filled = 0;
        for (const CsvCell& cell : row.cells) {
            known += is_known_(cell.text) ? 1U : 0U;
            filled += trimmed(cell.text).empty() ? 0U : 1U;
        }
        // A title is narrower than its table, so below a row as wide as this, a few known names are just data.
        if (std::exchange(widest_, std::max(widest_, filled)) >= filled && 2 * known <= filled) {
            return;
        }
        // A file that is typed with a space after each delimiter has that in its header too.
        const auto starts_with_space = [](const CsvCell& cell) { return cell.text.starts_with(' '); };
        dialect.is_padded =
            dialect.is_padded ||
            (row.cells.size() > 1 && std::all_of(row.cells.begin() + 1, row.cells.end(), starts_with_space));
        if (known > best_.known_names || (known == best_.known_names && row.line < best_.line)) {
            best_ = {.dialect = dialect, .line = row.line, .known_names = known};
        }
    }

    std::string_view start_;
    IsKnown is_known_;
    CsvHeader best_;
    std::size_t widest_ = 0; ///< The most filled cells in a row so far.
};

} // namespace hanabox::tool
