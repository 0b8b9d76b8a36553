#pragma once

#include "workload.hpp"

#include <filesystem>
#include <functional>
#include <memory>
#include <span>

namespace hanabox::bench {

enum class Shape : std::uint8_t { plain, indexed, linked, columnar };

/// A question about all samples, which no index helps with.
enum class Report : std::uint8_t { count, sum, min, max, sum_of_reals, count_in_or, grouped_sum, substring };

/// The same in SQL. Each gives rows of one or two numbers.
inline std::string sql_for(Report report) {
    static constexpr std::array texts{"count(*) FROM sample WHERE small < 5000 AND flag",
                                      "sum(number) FROM sample WHERE small < 5000 AND flag",
                                      "min(number) FROM sample WHERE small < 5000 AND flag",
                                      "max(number) FROM sample WHERE small < 5000 AND flag",
                                      "sum(real) FROM sample WHERE real BETWEEN 25e6 AND 75e6",
                                      "count(*) FROM sample WHERE tiny IN (1, 7, 42, -3, 99) OR small > 9000",
                                      "tiny, sum(number) FROM sample GROUP BY tiny",
                                      "count(*) FROM sample WHERE instr(text, 'hana') > 0"};
    return std::string("SELECT ") + texts.at(static_cast<std::size_t>(report));
}

/// Of one row of a report. Their digests are added up.
inline Digest digest_of_row(std::int64_t key, std::int64_t value) {
    return ((2 * static_cast<Digest>(key)) + 1) * static_cast<Digest>(value);
}

/// An open database. Each write is one durable transaction, and each read builds whole objects unless it says
/// otherwise. Samples are in the plain or the indexed table, as the peer was opened.
class Peer {
public:
    using Samples = std::span<const IndexedSample>;
    using Ids = std::span<const Id>;

    Peer() = default;
    Peer(const Peer&) = delete;
    Peer& operator=(const Peer&) = delete;
    virtual ~Peer() = default;

    /// The database gives them the next IDs.
    virtual void insert(Samples samples) = 0;
    virtual void insert(std::span<const Customer> customers, std::span<const Order> orders) = 0;
    /// These two are for the plain table.
    virtual void update(Samples samples) = 0;
    virtual void remove(Ids ids) = 0;

    virtual Digest get_in_one_transaction(Ids ids) = 0;
    virtual Digest get_in_a_transaction_each(Ids ids) = 0;
    virtual std::vector<Sample> load_all() = 0;
    /// Those with `flag` whose `small` is below the bound.
    virtual Digest scan(std::int16_t bound) = 0;
    virtual std::int64_t sum_of_numbers() = 0;
    virtual Digest report(Report report) = 0;
    /// The ten with the highest `number`, ties by ID.
    virtual Digest top_ten() = 0;

    virtual Digest with_number(std::int32_t number) = 0;
    /// In the order of their numbers.
    virtual Digest with_number_between(std::int32_t low, std::int32_t high) = 0;
    virtual Digest orders_from(std::int32_t city) = 0;
};

using OpenPeer = std::unique_ptr<Peer>(const std::filesystem::path& folder, Shape shape);
OpenPeer open_hanabox, open_sqlite, open_lmdb;

/// The options may have a key. The model is the benchmarks' own.
std::unique_ptr<Peer> open_hanabox_with(const std::filesystem::path& folder, Shape shape, Options options);
/// The `pragmas` run first, and set the size of the cache.
std::unique_ptr<Peer> open_sqlite_with(const std::filesystem::path& folder, Shape shape, const std::string& pragmas);

/// Answers reports on the samples, on one thread. Empty where the benchmarks were built without DuckDB.
std::function<Digest(Report)> load_duckdb(std::span<const IndexedSample> samples);
bool has_duckdb();

/// `Store::open`, for files that do not compile the engine.
Store open_store(const std::filesystem::path& folder, detail::Declarations declarations, const Options& options);
Store open_bench_store(const std::filesystem::path& folder, Options options = {});

} // namespace hanabox::bench
