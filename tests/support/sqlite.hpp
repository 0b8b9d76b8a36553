// SQLite, as the reference for queries.
#pragma once

#include "test.hpp"

#include <sqlite3.h>

#include <memory>

/// A database in memory. Any error fails the test.
class Sqlite {
public:
    struct Answer {
        Strings rows{}; ///< Each value is followed by a bar. See `shown`.
        std::uint64_t steps = 0;
        bool is_complete = true;
    };

    Sqlite() {
        sqlite3* opened = nullptr;
        REQUIRE(sqlite3_open(":memory:", &opened) == SQLITE_OK);
        database_.reset(opened);
    }

    void execute(const std::string& sql) const {
        require(sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr), sql);
    }

    /// It gives up after about `most_steps` of its virtual machine.
    [[nodiscard]] Answer ask(const std::string& sql, std::uint64_t most_steps = INT32_MAX) const {
        sqlite3_stmt* prepared = nullptr;
        require(sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &prepared, nullptr), sql);
        const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(prepared, sqlite3_finalize);
        Answer answer;
        sqlite3_progress_handler(
            database_.get(), static_cast<int>(most_steps), [](void* /*nothing*/) { return 1; }, nullptr);
        while (sqlite3_step(prepared) == SQLITE_ROW) {
            std::string& row = answer.rows.emplace_back();
            for (int column = 0; column < sqlite3_column_count(prepared); ++column) {
                row += shown_column(prepared, column);
            }
        }
        answer.steps = static_cast<std::uint64_t>(sqlite3_stmt_status(prepared, SQLITE_STMTSTATUS_VM_STEP, 0));
        sqlite3_progress_handler(database_.get(), 0, nullptr, nullptr);
        const int code = sqlite3_reset(prepared);
        answer.is_complete = code != SQLITE_INTERRUPT;
        require(answer.is_complete ? code : SQLITE_OK, sql);
        return answer;
    }

    /// Values of either database in one spelling. Reals have six places.
    template <class V>
    static std::string shown(const V& value) {
        if constexpr (hb::detail::is_optional<V>) {
            return value ? shown(*value) : "null|";
        } else if constexpr (requires { std::tuple_size<V>::value; }) {
            return std::apply([](const auto&... each) { return (shown(each) + ...); }, value);
        } else if constexpr (std::is_arithmetic_v<V>) {
            return std::to_string(value + 0) + "|";
        } else {
            return "'" + value + "'|";
        }
    }

private:
    static std::string shown_column(sqlite3_stmt* statement, int column) {
        switch (sqlite3_column_type(statement, column)) {
        case SQLITE_NULL: return "null|";
        case SQLITE_INTEGER: return shown(sqlite3_column_int64(statement, column));
        case SQLITE_FLOAT: return shown(sqlite3_column_double(statement, column));
        default: return shown(std::string(reinterpret_cast<const char*>(sqlite3_column_text(statement, column))));
        }
    }

    void require(int code, const std::string& sql) const {
        if (code != SQLITE_OK) {
            FAIL(sqlite3_errmsg(database_.get()) << " in " << sql.substr(0, 2000));
        }
    }

    std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};
