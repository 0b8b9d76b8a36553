#pragma once

#include "connection.hpp"

#include <hanabox/core/unicode/case_folding.hpp>

#include <array>
#include <filesystem>
#include <fstream>

namespace hanabox::tool {

/// One snapshot of an SQLite database. It writes to none of the database's files, and makes none beside them.
class SourceFile {
public:
    /// Throws `InputError` or `SqliteError`.
    explicit SourceFile(const std::filesystem::path& path)
        : path_(checked_path(path)), is_unlocked_(has_log_mode() && !(exists("-wal") && exists("-shm"))),
          stamp_(stamp()), connection_(uri(), SQLITE_OPEN_READONLY | SQLITE_OPEN_URI) {
        sqlite3* handle = connection_.handle();
        ::sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
        ::sqlite3_busy_timeout(handle, 5000);
        ::sqlite3_collation_needed(handle, nullptr, add_stand_in_collation);
        ::sqlite3_create_function(handle, "hanabox_fold", 1, SQLITE_UTF8, nullptr, fold, nullptr, nullptr);
        try {
            connection_.execute(is_unlocked_ ? "pragma locking_mode = exclusive" : "pragma locking_mode = normal");
            connection_.execute("pragma cell_size_check = on");
            connection_.execute("pragma main.cache_size = -131072");
            connection_.execute("pragma temp.cache_size = -131072");
            connection_.execute("begin");
            connection_.execute("select 1 from sqlite_schema limit 1");
        } catch (const SqliteError& error) {
            if (error.code() == SQLITE_READONLY_ROLLBACK) {
                throw InputError("a write to it was cut short. Open it once with sqlite3, which undoes that");
            }
            throw;
        }
    }

    /// Its SQL has `hanabox_fold(text)`, which folds case as `hb::ignore_case` does.
    [[nodiscard]] const Connection& connection() const { return connection_; }

    /// Call it after the last read. Where no lock could hold the snapshot, it checks that none was needed.
    void require_unchanged() const {
        if (is_unlocked_ && stamp() != stamp_) {
            throw InputError("a program has written to it meanwhile. Try again");
        }
    }

private:
    static constexpr std::string_view signature{"SQLite format 3\0", 16};

    static std::string header_of(const std::filesystem::path& path) {
        std::string header(20, '\0');
        std::ifstream in(path, std::ios::binary);
        if (!in) {
            throw InputError(std::generic_category().message(errno));
        }
        in.read(header.data(), static_cast<std::streamsize>(header.size()));
        return header;
    }

    static std::filesystem::path checked_path(const std::filesystem::path& path) {
        if (::sqlite3_libversion_number() < 3'037'000) {
            detail::fail<InputError>({"that needs libsqlite3 3.37 or later, and this is ", ::sqlite3_libversion()});
        }
        if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) {
            throw InputError(std::filesystem::exists(path, ignored) ? "it is not a file" : "there is no such file");
        }
        if (!header_of(path).starts_with(signature)) {
            throw InputError(std::filesystem::is_empty(path) ? "it is empty"
                                                             : "it is no SQLite database, or an encrypted one");
        }
        return std::filesystem::canonical(path);
    }

    [[nodiscard]] bool exists(const char* suffix) const { return std::filesystem::exists(path_.native() + suffix); }
    [[nodiscard]] bool has_log_mode() const { return header_of(path_)[19] == 2 || exists("-wal"); }

    /// A reader of a database in WAL mode makes the log and its index if they are missing, and cannot remove them.
    /// Without them no program has the database open, so it is read without locks, and the index is kept in memory.
    [[nodiscard]] std::string uri() const {
        std::string escaped = "file://";
        for (const char& c : path_.native()) {
            escaped += c == '%' || c == '?' || c == '#' ? "%" + detail::to_hex({&c, 1}) : std::string(1, c);
        }
        if (!is_unlocked_) {
            return escaped + "?readonly_shm=1";
        }
        return escaped + (exists("-wal") ? "?vfs=unix-none" : "?immutable=1");
    }

    /// It changes with the database and its log.
    [[nodiscard]] std::string stamp() const {
        std::string all;
        for (const std::string& file : {path_.native(), path_.native() + "-wal"}) {
            std::error_code missing;
            const std::uintmax_t size = std::filesystem::file_size(file, missing);
            const auto written = std::filesystem::last_write_time(file, missing).time_since_epoch();
            all += missing || size == 0 ? "" : detail::concat({size, " ", written.count(), " "});
        }
        return all;
    }

    /// A collation of the program that owns the file is needed only to open its tables, so any order serves.
    static void add_stand_in_collation(void* /*data*/, sqlite3* handle, int /*encoding*/, const char* name) {
        if (detail::same_name(name, "nocase") || detail::same_name(name, "rtrim")) {
            return; // SQLite asks for its own in a UTF-16 file, and then adapts them.
        }
        const auto compare = [](void* /*data*/, int a_size, const void* a, int b_size, const void* b) {
            return std::string_view(static_cast<const char*>(a), static_cast<std::size_t>(a_size))
                .compare(std::string_view(static_cast<const char*>(b), static_cast<std::size_t>(b_size)));
        };
        ::sqlite3_create_collation(handle, name, SQLITE_UTF8, nullptr, compare);
    }

    static void fold(sqlite3_context* call, int /*count*/, sqlite3_value** values) noexcept {
        try {
            const char* text = reinterpret_cast<const char*>(::sqlite3_value_text(values[0]));
            const auto size = static_cast<std::size_t>(::sqlite3_value_bytes(values[0]));
            std::string room;
            const std::string folded(detail::fold_case({text, size}, room));
            // NOLINTNEXTLINE(performance-no-int-to-ptr)
            ::sqlite3_result_blob64(call, folded.data(), folded.size(), SQLITE_TRANSIENT);
        } catch (const std::bad_alloc&) {
            ::sqlite3_result_error_nomem(call);
        }
    }

    std::filesystem::path path_;
    bool is_unlocked_;
    std::string stamp_;
    Connection connection_;
};

} // namespace hanabox::tool
