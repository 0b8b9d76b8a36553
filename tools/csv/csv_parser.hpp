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
    bool is_quoted = false;
};

struct CsvRow {
    std::uint64_t line = 0; ///< Where it starts, from 1.
    std::size_t bytes = 0;
    std::vector<CsvCell> cells;
};

struct CsvDialect {
    char delimiter = ',';
    bool is_padded = false; ///< Spaces around a cell are no part of it.
};

/// Cuts UTF-8 text into rows, with libcsv. Failures throw `InputError` and name the line.
class CsvParser {
public:
    /// As many as a spreadsheet has.
    static constexpr std::size_t max_columns = 16'384;

    /// Gives the next bytes, and none at the end.
    using Source = detail::FunctionRef<std::string_view()>;

    CsvParser(Source source, CsvDialect dialect, std::size_t max_row_bytes)
        : source_(source), delimiter_(dialect.delimiter), max_row_bytes_(max_row_bytes) {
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

    /// The next row that is not blank, until the next call. Null at the end. A lone `""` is not blank, since that is
    /// how a file of one column has an empty cell.
    const CsvRow* next() {
        const auto is_blank = [](const CsvCell& cell) { return trimmed(cell.text).empty(); };
        while (read_row()) {
            if (!std::ranges::all_of(row_.cells, is_blank) || (row_.cells.size() == 1 && row_.cells[0].is_quoted)) {
                return &row_;
            }
        }
        return nullptr;
    }

private:
    static constexpr unsigned char options = CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL;

    [[noreturn]] void refuse(std::string_view cause) const {
        detail::fail<InputError>({"Line ", row_.line, ", column ", row_.cells.size() + 1, ": ", cause});
    }

    bool read_row() {
        row_.cells.clear();
        row_.line = line_;
        row_.bytes = 0;
        is_row_whole_ = false;
        while (!is_row_whole_ && !is_done_) {
            unread_ = unread_.empty() ? source_() : unread_;
            is_done_ = unread_.empty();
            if (is_done_ && ::csv_fini(&parser_, take_cell, end_row, this) != 0) {
                refuse("a quote opens the cell, and is still open where the file ends");
            }
            feed_a_stretch();
            if (failure_) {
                std::rethrow_exception(failure_);
            }
        }
        return is_row_whole_;
    }

    /// Either one sign that may end a cell, or what comes before the next. So at most one cell ends in a call, and both
    /// its line and whether it has quotes are known, which libcsv does not hand over.
    void feed_a_stretch() {
        const auto* end =
            std::ranges::find_if(unread_, [this](char c) { return c == '\r' || c == '\n' || c == delimiter_; });
        std::string_view stretch =
            unread_.substr(0, std::max<std::size_t>(1, static_cast<std::size_t>(end - unread_.begin())));
        unread_.remove_prefix(stretch.size());
        if (row_.bytes += stretch.size(); row_.bytes > max_row_bytes_) {
            refuse(detail::concat({"the row takes more than ", max_row_bytes_, " bytes, which is the limit. ",
                                   "Check that its quotes are closed, or raise --max-object-bytes"}));
        }
        line_ += stretch == "\r" || (stretch == "\n" && !is_after_return_) ? 1U : 0U;
        is_after_return_ = stretch == "\r";
        for (stretch.remove_prefix(parse(stretch)); !stretch.empty(); stretch.remove_prefix(parse(stretch))) {
            if (::csv_error(&parser_) == CSV_ENOMEM) {
                throw std::bad_alloc();
            }
            if (parser_.quoted != 0) {
                refuse("something follows the quote that closes the cell. Double each quote inside a quoted cell");
            }
            // A quote in a cell that starts without one is text, as in 5" disk.
            ::csv_set_opts(&parser_, options & ~unsigned{CSV_STRICT});
            stretch.remove_prefix(parse(stretch.substr(0, 1)));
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
            self.row_.cells.push_back(
                {.text = std::string(static_cast<const char*>(text), size), .is_quoted = self.parser_.quoted != 0});
        } catch (...) {
            self.failure_ = std::current_exception();
        }
    }

    static void end_row(int /*line_end*/, void* parser) noexcept {
        static_cast<CsvParser*>(parser)->is_row_whole_ = true;
    }

    Source source_;
    char delimiter_;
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
