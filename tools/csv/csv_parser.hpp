#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/function_ref.hpp>

#include <csv.h>

#include <algorithm>
#include <cstdint>
#include <exception>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::tool {

/// Without the spaces, tabs and no-break spaces at its ends.
inline std::string_view trimmed(std::string_view text) {
    for (std::size_t before = SIZE_MAX; text.size() < before;) {
        before = text.size();
        for (const std::string_view space : {" ", "\t", "\u00a0"}) {
            text.remove_prefix(text.starts_with(space) ? space.size() : 0);
            text.remove_suffix(text.ends_with(space) ? space.size() : 0);
        }
    }
    return text;
}

struct CsvCell {
    std::string text;
    bool is_bare_empty = false; ///< It has not even quotes.
};

struct CsvRow {
    std::uint64_t line = 0; ///< Where it starts, from 1.
    std::size_t bytes = 0;
    std::size_t quotes = 0; ///< In the file, around cells and inside them.
    std::vector<CsvCell> cells;
};

struct CsvDialect {
    char delimiter = ',';
    bool is_padded = false;  ///< Spaces around a cell are no part of it.
    bool quotes_all = false; ///< So quotes do not tell empty text from null.
};

/// Cuts UTF-8 text into rows, with libcsv. Failures throw `InputError` and name the line.
class CsvParser {
public:
    /// As many as a spreadsheet has.
    static constexpr std::size_t max_columns = 16'384;

    /// Gives the next bytes, and none at the end.
    using Source = detail::FunctionRef<std::string_view()>;

    CsvParser(Source source, CsvDialect dialect, std::size_t max_row_bytes)
        : source_(source), max_row_bytes_(max_row_bytes) {
        ::csv_init(&parser_, options);
        ::csv_set_delim(&parser_, static_cast<unsigned char>(dialect.delimiter));
        ::csv_set_blk_size(&parser_, 1U << 20U);
        const auto is_space = [](unsigned char c) { return c == ' ' ? 1 : 0; };
        const auto is_never_space = [](unsigned char /*c*/) { return 0; };
        ::csv_set_space_func(&parser_, dialect.is_padded ? +is_space : +is_never_space);
    }
    CsvParser(const CsvParser&) = delete;
    CsvParser& operator=(const CsvParser&) = delete;
    ~CsvParser() { ::csv_free(&parser_); }

    /// The next row that is not blank, until the next call. Null at the end.
    const CsvRow* next() {
        const auto is_blank = [](const CsvCell& cell) { return trimmed(cell.text).empty(); };
        while (read_row()) {
            if (!std::ranges::all_of(row_.cells, is_blank)) {
                return &row_;
            }
        }
        return nullptr;
    }

private:
    static constexpr unsigned char options = CSV_STRICT | CSV_STRICT_FINI | CSV_EMPTY_IS_NULL | CSV_REPALL_NL;

    [[noreturn]] void refuse(std::string_view cause) const {
        detail::fail<InputError>({"Line ", row_.line, ", column ", row_.cells.size() + 1, ": ", cause});
    }

    bool read_row() {
        row_.cells.clear();
        row_.line = line_;
        row_.bytes = row_.quotes = 0;
        is_row_whole_ = false;
        while (!is_row_whole_ && !is_done_) {
            unread_ = unread_.empty() ? source_() : unread_;
            is_done_ = unread_.empty();
            if (is_done_ && ::csv_fini(&parser_, take_cell, end_row, this) != 0) {
                refuse("a quote opens the cell, and is still open where the file ends");
            }
            feed_a_line();
            if (failure_) {
                std::rethrow_exception(failure_);
            }
        }
        return is_row_whole_;
    }

    /// So no more than one row ends in a call, and its line is known.
    void feed_a_line() {
        const auto* end = std::ranges::find_if(unread_, [](char c) { return c == '\r' || c == '\n'; });
        std::string_view line(unread_.begin(), end == unread_.end() ? end : end + 1);
        unread_.remove_prefix(line.size());
        if (row_.bytes += line.size(); row_.bytes > max_row_bytes_) {
            refuse(detail::concat({"the row takes more than ", max_row_bytes_, " bytes, which is the limit. ",
                                   "Check that its quotes are closed, or raise --max-object-bytes"}));
        }
        line_ += line.ends_with('\r') || (line.ends_with('\n') && !(is_after_return_ && line.size() == 1)) ? 1U : 0U;
        row_.quotes += static_cast<std::size_t>(std::ranges::count(line, '"'));
        is_after_return_ = line.ends_with('\r');
        for (line.remove_prefix(parse(line)); !line.empty(); line.remove_prefix(parse(line))) {
            if (::csv_error(&parser_) == CSV_ENOMEM) {
                throw std::bad_alloc();
            }
            if (parser_.quoted != 0) {
                refuse("something follows the quote that closes the cell. Double each quote inside a quoted cell");
            }
            // A quote in a cell that starts without one is text, as in 5" disk.
            ::csv_set_opts(&parser_, options & ~unsigned{CSV_STRICT});
            line.remove_prefix(parse(line.substr(0, 1)));
            ::csv_set_opts(&parser_, options);
        }
    }

    std::size_t parse(std::string_view text) {
        return ::csv_parse(&parser_, text.data(), text.size(), take_cell, end_row, this);
    }

    /// No exception may pass through libcsv.
    static void take_cell(void* text, std::size_t size, void* parser) noexcept {
        auto& self = *static_cast<CsvParser*>(parser);
        try {
            if (self.failure_) {
                return;
            }
            if (self.row_.cells.size() == max_columns) {
                self.refuse(detail::concat({"a row may have ", max_columns, " cells"}));
            }
            self.row_.cells.push_back({.text = text == nullptr ? "" : std::string(static_cast<const char*>(text), size),
                                       .is_bare_empty = text == nullptr});
        } catch (...) {
            self.failure_ = std::current_exception();
        }
    }

    static void end_row(int /*line_end*/, void* parser) noexcept {
        static_cast<CsvParser*>(parser)->is_row_whole_ = true;
    }

    Source source_;
    std::size_t max_row_bytes_;
    csv_parser parser_{};
    std::string_view unread_;
    CsvRow row_;
    std::uint64_t line_ = 1;
    std::exception_ptr failure_;
    bool is_after_return_ = false;
    bool is_row_whole_ = false;
    bool is_done_ = false;
};

} // namespace hanabox::tool
