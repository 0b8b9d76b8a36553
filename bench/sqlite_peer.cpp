// SQLite with statements that are prepared once, WAL, synchronous=FULL, a 1 GB cache and a memory map. The same
// file is compiled against SQLCipher.
#include "peer.hpp"

#include <sqlite3.h>

#include <map>

namespace hanabox::bench {
namespace {

class SqlitePeer final : public Peer {
public:
    SqlitePeer(const std::filesystem::path& folder, Shape shape, const std::string& pragmas) {
        const bool is_new = std::filesystem::create_directories(folder);
        sqlite3* database = nullptr;
        const int code = sqlite3_open_v2((folder / "data.sqlite").c_str(), &database,
                                         SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
        database_.reset(database);
        check(code);
        execute(pragmas.c_str());
        execute("PRAGMA synchronous = FULL; PRAGMA mmap_size = 8000000000");
        if (is_new) {
            execute("PRAGMA journal_mode = WAL");
            execute(
                shape == Shape::linked
                    ? "CREATE TABLE customer (id INTEGER PRIMARY KEY, city); CREATE INDEX by_city ON customer (city);"
                      "CREATE TABLE orders (id INTEGER PRIMARY KEY, cents, customer INTEGER); CREATE INDEX by_customer "
                      "ON orders (customer)"
                    : "CREATE TABLE sample (id INTEGER PRIMARY KEY, flag, tiny, small, number, large, single, real, "
                      "text, bytes)");
        }
        if (is_new && shape == Shape::indexed) {
            execute("CREATE INDEX by_number ON sample (number); CREATE INDEX by_text ON sample (text)");
        }
    }

    void insert(Samples samples) override {
        write("INSERT INTO sample VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", samples);
    }

    void update(Samples samples) override {
        write("UPDATE sample SET flag = ?, tiny = ?, small = ?, number = ?, large = ?, single = ?, real = ?, text = ?, "
              "bytes = ? WHERE id = ?",
              samples);
    }

    void insert(std::span<const Customer> customers, std::span<const Order> orders) override {
        execute("BEGIN");
        for (const Customer& customer : customers) {
            finish(with("INSERT INTO customer VALUES (NULL, ?)", customer.city));
        }
        for (const Order& order : orders) {
            finish(with("INSERT INTO orders VALUES (NULL, ?, ?)", order.cents, order.customer.id()));
        }
        execute("COMMIT");
    }

    void remove(Ids ids) override {
        execute("BEGIN");
        for (const Id id : ids) {
            finish(with("DELETE FROM sample WHERE id = ?", id));
        }
        execute("COMMIT");
    }

    Digest get_in_one_transaction(Ids ids) override {
        execute("BEGIN");
        const Digest sum = get_in_a_transaction_each(ids);
        execute("COMMIT");
        return sum;
    }

    Digest get_in_a_transaction_each(Ids ids) override {
        Digest sum = 0;
        for (const Id id : ids) {
            sqlite3_stmt* row = with("SELECT * FROM sample WHERE id = ?", id);
            sum += step(row) ? digest_of(read_sample(row)) : 0;
            sqlite3_reset(row);
        }
        return sum;
    }

    std::vector<Sample> load_all() override {
        sqlite3_stmt* highest = with("SELECT max(id) FROM sample");
        const auto expected = static_cast<std::size_t>(step(highest) ? sqlite3_column_int64(highest, 0) : 0);
        sqlite3_reset(highest);
        return read_all(with("SELECT * FROM sample"), expected);
    }

    Digest scan(std::int16_t bound) override {
        return digest_of(read_all(with("SELECT * FROM sample WHERE small < ? AND flag", bound)));
    }
    Digest top_ten() override {
        return digest_of(read_all(with("SELECT * FROM sample ORDER BY number DESC, id LIMIT 10")));
    }
    Digest with_number(std::int32_t number) override {
        return digest_of(read_all(with("SELECT * FROM sample WHERE number = ?", number)));
    }

    Digest with_number_between(std::int32_t low, std::int32_t high) override {
        return digest_of(
            read_all(with("SELECT * FROM sample WHERE number BETWEEN ? AND ? ORDER BY number", low, high)));
    }

    std::int64_t sum_of_numbers() override {
        sqlite3_stmt* row = with("SELECT sum(number) FROM sample");
        const std::int64_t sum = step(row) ? sqlite3_column_int64(row, 0) : 0;
        sqlite3_reset(row);
        return sum;
    }

    Digest report(Report report) override {
        sqlite3_stmt* row = with(reports_.try_emplace(report, sql_for(report)).first->second.c_str());
        const int last = sqlite3_column_count(row) - 1;
        Digest sum = 0;
        while (step(row)) {
            sum += digest_of_row(last == 0 ? 0 : sqlite3_column_int64(row, 0), sqlite3_column_int64(row, last));
        }
        sqlite3_reset(row);
        return sum;
    }

    Digest orders_from(std::int32_t city) override {
        sqlite3_stmt* row =
            with("SELECT orders.* FROM customer JOIN orders ON orders.customer = customer.id WHERE city = ?", city);
        std::vector<Order> orders;
        while (step(row)) {
            orders.push_back({static_cast<Id>(sqlite3_column_int64(row, 0)), sqlite3_column_int64(row, 1),
                              sqlite3_column_int64(row, 2)});
        }
        sqlite3_reset(row);
        return digest_of(orders);
    }

private:
    void check(int code) const {
        if (code != SQLITE_OK && code != SQLITE_ROW && code != SQLITE_DONE) {
            throw std::runtime_error(std::string("SQLite: ") + sqlite3_errmsg(database_.get()));
        }
    }

    void execute(const char* sql) const { check(sqlite3_exec(database_.get(), sql, nullptr, nullptr, nullptr)); }

    bool step(sqlite3_stmt* statement) const {
        const int code = sqlite3_step(statement);
        check(code);
        return code == SQLITE_ROW;
    }

    void finish(sqlite3_stmt* statement) const {
        step(statement);
        sqlite3_reset(statement);
    }

    /// The statement for a literal, which is found again by its address, with its first parameters bound.
    sqlite3_stmt* with(const char* sql, std::integral auto... values) {
        auto& statement = statements_[sql];
        if (!statement) {
            sqlite3_stmt* prepared = nullptr;
#ifdef SQLITE_PREPARE_PERSISTENT
            check(sqlite3_prepare_v3(database_.get(), sql, -1, SQLITE_PREPARE_PERSISTENT, &prepared, nullptr));
#else
            check(sqlite3_prepare_v2(database_.get(), sql, -1, &prepared, nullptr));
#endif
            statement.reset(prepared);
        }
        [[maybe_unused]] int position = 0;
        (sqlite3_bind_int64(statement.get(), ++position, static_cast<sqlite3_int64>(values)), ...);
        return statement.get();
    }

    void write(const char* sql, Samples samples) {
        finish(with("BEGIN"));
        for (const Sample& it : samples) {
            sqlite3_stmt* row = with(sql, it.flag, it.tiny, it.small, it.number, it.large);
            sqlite3_bind_double(row, 6, it.single);
            sqlite3_bind_double(row, 7, it.real);
            sqlite3_bind_text(row, 8, it.text.data(), static_cast<int>(it.text.size()), SQLITE_STATIC);
            sqlite3_bind_blob(row, 9, it.bytes.data(), static_cast<int>(it.bytes.size()), SQLITE_STATIC);
            if (it.id != 0) {
                sqlite3_bind_int64(row, 10, static_cast<sqlite3_int64>(it.id));
            }
            finish(row);
        }
        finish(with("COMMIT"));
    }

    static Sample read_sample(sqlite3_stmt* row) {
        const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(row, 8));
        const auto* bytes = static_cast<const std::uint8_t*>(sqlite3_column_blob(row, 9));
        return {static_cast<Id>(sqlite3_column_int64(row, 0)),
                sqlite3_column_int(row, 1) != 0,
                static_cast<std::int8_t>(sqlite3_column_int(row, 2)),
                static_cast<std::int16_t>(sqlite3_column_int(row, 3)),
                sqlite3_column_int(row, 4),
                sqlite3_column_int64(row, 5),
                static_cast<float>(sqlite3_column_double(row, 6)),
                sqlite3_column_double(row, 7),
                {text, text + sqlite3_column_bytes(row, 8)},
                {bytes, bytes + sqlite3_column_bytes(row, 9)}};
    }

    std::vector<Sample> read_all(sqlite3_stmt* row, std::size_t expected = 0) const {
        std::vector<Sample> samples;
        samples.reserve(expected);
        while (step(row)) {
            samples.push_back(read_sample(row));
        }
        sqlite3_reset(row);
        return samples;
    }

    struct Release {
        void operator()(sqlite3* database) const { sqlite3_close(database); }
        void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
    };

    std::unique_ptr<sqlite3, Release> database_;
    std::map<Report, std::string> reports_;
    std::map<const char*, std::unique_ptr<sqlite3_stmt, Release>> statements_;
};

} // namespace

std::unique_ptr<Peer> open_sqlite_with(const std::filesystem::path& folder, Shape shape, const std::string& pragmas) {
    return std::make_unique<SqlitePeer>(folder, shape, pragmas);
}

std::unique_ptr<Peer> open_sqlite(const std::filesystem::path& folder, Shape shape) {
    return open_sqlite_with(folder, shape, "PRAGMA cache_size = -1000000");
}

} // namespace hanabox::bench
