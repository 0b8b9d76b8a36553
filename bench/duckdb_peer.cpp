// DuckDB in memory, on one thread. It is a peer only where its library was found.
#include "peer.hpp"

#ifdef HANABOX_BENCH_HAS_DUCKDB

#include <duckdb.h>

namespace hanabox::bench {
namespace {

class DuckDb {
public:
    explicit DuckDb(std::span<const IndexedSample> samples) {
        if (duckdb_open(nullptr, &database_) != DuckDBSuccess ||
            duckdb_connect(database_, &connection_) != DuckDBSuccess) {
            throw std::runtime_error("DuckDB cannot be opened");
        }
        run("SET threads = 1");
        run(R"(CREATE TABLE sample (flag BOOLEAN, small SMALLINT, number INTEGER, "real" DOUBLE))");
        duckdb_appender rows = nullptr;
        duckdb_appender_create(connection_, nullptr, "sample", &rows);
        for (const Sample& it : samples) {
            duckdb_append_bool(rows, it.flag);
            duckdb_append_int16(rows, it.small);
            duckdb_append_int32(rows, it.number);
            duckdb_append_double(rows, it.real);
            duckdb_appender_end_row(rows);
        }
        duckdb_appender_destroy(&rows);
    }
    DuckDb(const DuckDb&) = delete;
    DuckDb& operator=(const DuckDb&) = delete;
    ~DuckDb() {
        duckdb_disconnect(&connection_);
        duckdb_close(&database_);
    }

    /// The first number of the result, rounded down.
    Digest run(const std::string& sql) {
        duckdb_result result;
        const bool has_failed = duckdb_query(connection_, sql.c_str(), &result) != DuckDBSuccess;
        const std::string error = has_failed ? duckdb_result_error(&result) : "";
        const double value = has_failed || duckdb_row_count(&result) == 0 ? 0 : duckdb_value_double(&result, 0, 0);
        duckdb_destroy_result(&result);
        if (has_failed) {
            throw std::runtime_error("DuckDB: " + error);
        }
        return static_cast<Digest>(value);
    }

private:
    duckdb_database database_ = nullptr;
    duckdb_connection connection_ = nullptr;
};

} // namespace

bool has_duckdb() {
    return true;
}

std::function<Digest(Report)> load_duckdb(std::span<const IndexedSample> samples) {
    return [database = std::make_shared<DuckDb>(samples)](Report report) { return database->run(sql_for(report)); };
}

} // namespace hanabox::bench

#else

namespace hanabox::bench {

bool has_duckdb() {
    return false;
}

std::function<Digest(Report)> load_duckdb(std::span<const IndexedSample> /*samples*/) {
    return {};
}

} // namespace hanabox::bench

#endif
