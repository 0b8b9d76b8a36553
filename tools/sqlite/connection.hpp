// libsqlite3 in the tool's terms. Its failures throw `SqliteError` with its own message.
#pragma once

#include <hanabox/codec/value.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/function_ref.hpp>

#include <sqlite3.h>

#include <memory>
#include <string>
#include <string_view>

namespace hanabox::tool {

class SqliteError : public Error {
public:
    explicit SqliteError(sqlite3* database)
        : Error(::sqlite3_errmsg(database)), code_(::sqlite3_extended_errcode(database)) {}

    /// An extended result code.
    [[nodiscard]] int code() const { return code_; }

private:
    int code_;
};

/// Its values are of the sorts that SQLite has: null, integer, real, text and bytes.
class Statement {
public:
    Statement(sqlite3* database, const std::string& sql) : database_(database) {
        sqlite3_stmt* prepared = nullptr;
        check(::sqlite3_prepare_v2(database, sql.c_str(), -1, &prepared, nullptr));
        handle_.reset(prepared);
    }

    /// `at` counts from 0. The value is copied.
    void bind(std::size_t at, const detail::Value& value) {
        using Sort = detail::Value::Sort;
        sqlite3_stmt* statement = handle_.get();
        const int index = static_cast<int>(at) + 1;
        const char* bytes = value.bytes.empty() ? "" : value.bytes.data(); // A null pointer would bind null.
        const std::size_t size = value.bytes.size();
        const sqlite3_destructor_type copy = SQLITE_TRANSIENT; // NOLINT(performance-no-int-to-ptr)
        switch (value.sort) {
        case Sort::null: check(::sqlite3_bind_null(statement, index)); break;
        case Sort::real: check(::sqlite3_bind_double(statement, index, value.real())); break;
        case Sort::text: check(::sqlite3_bind_text64(statement, index, bytes, size, copy, SQLITE_UTF8)); break;
        case Sort::bytes: check(::sqlite3_bind_blob64(statement, index, bytes, size, copy)); break;
        default: check(::sqlite3_bind_int64(statement, index, static_cast<std::int64_t>(value.bits)));
        }
    }

    /// False after the last row. It can then be run again.
    bool step() {
        const int code = ::sqlite3_step(handle_.get());
        if (code != SQLITE_ROW) {
            check(code == SQLITE_DONE ? ::sqlite3_reset(handle_.get()) : code);
        }
        return code == SQLITE_ROW;
    }

    /// It lasts until the next step.
    [[nodiscard]] detail::Value value(std::size_t at) const {
        using detail::Value;
        sqlite3_stmt* statement = handle_.get();
        const int column = static_cast<int>(at);
        const int type = ::sqlite3_column_type(statement, column);
        switch (type) {
        case SQLITE_NULL: return {};
        case SQLITE_INTEGER: return Value::of_signed(::sqlite3_column_int64(statement, column));
        case SQLITE_FLOAT: return Value::of_real(::sqlite3_column_double(statement, column));
        default: break;
        }
        const bool is_text = type == SQLITE_TEXT;
        const void* bytes =
            is_text ? ::sqlite3_column_text(statement, column) : ::sqlite3_column_blob(statement, column);
        if (bytes == nullptr && ::sqlite3_errcode(database_) == SQLITE_NOMEM) {
            throw std::bad_alloc();
        }
        const auto size = static_cast<std::size_t>(::sqlite3_column_bytes(statement, column));
        return Value::of_bytes({bytes == nullptr ? "" : static_cast<const char*>(bytes), size},
                               is_text ? Value::Sort::text : Value::Sort::bytes);
    }

    /// For values whose sort is known. Null is empty, or 0.
    [[nodiscard]] std::string text(std::size_t at) const { return std::string(value(at).bytes); }
    [[nodiscard]] std::int64_t integer(std::size_t at) const { return static_cast<std::int64_t>(value(at).bits); }

private:
    void check(int code) const {
        if (code != SQLITE_OK) {
            throw SqliteError(database_);
        }
    }

    sqlite3* database_;
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_{nullptr, ::sqlite3_finalize};
};

/// For one thread.
class Connection {
public:
    Connection(const std::string& name, int flags) {
        sqlite3* opened = nullptr;
        const int code = ::sqlite3_open_v2(name.c_str(), &opened, flags | SQLITE_OPEN_NOMUTEX, nullptr);
        handle_.reset(opened);
        if (code != SQLITE_OK) {
            throw SqliteError(opened);
        }
    }

    [[nodiscard]] sqlite3* handle() const { return handle_.get(); }

    /// It takes one statement, and passes over what follows.
    [[nodiscard]] Statement prepare(const std::string& sql) const { return {handle(), sql}; }

    void for_each_row(const std::string& sql, detail::FunctionRef<void(const Statement&)> visit) const {
        for (Statement rows = prepare(sql); rows.step();) {
            visit(rows);
        }
    }

    void execute(const std::string& sql) const {
        for_each_row(sql, [](const Statement& /*row*/) {});
    }

    /// Of a column of the main database.
    [[nodiscard]] std::string collation_of(const std::string& table, const std::string& column) const {
        const char* name = nullptr;
        if (::sqlite3_table_column_metadata(handle(), "main", table.c_str(), column.c_str(), nullptr, &name, nullptr,
                                            nullptr, nullptr) != SQLITE_OK) {
            throw SqliteError(handle());
        }
        return name;
    }

    /// The first value of the first row, or 0 if there is none.
    [[nodiscard]] std::int64_t integer(const std::string& sql) const {
        Statement rows = prepare(sql);
        return rows.step() ? rows.integer(0) : 0;
    }

private:
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_{nullptr, ::sqlite3_close_v2};
};

} // namespace hanabox::tool
