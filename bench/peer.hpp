#pragma once

#include "workload.hpp"

#include <filesystem>
#include <memory>
#include <span>

namespace hanabox::bench {

enum class Shape : std::uint8_t { plain, indexed, linked };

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
    /// The ten with the highest `number`, ties by ID.
    virtual Digest top_ten() = 0;

    virtual Digest with_number(std::int32_t number) = 0;
    /// In the order of their numbers.
    virtual Digest with_number_between(std::int32_t low, std::int32_t high) = 0;
    virtual Digest orders_from(std::int32_t city) = 0;
};

using OpenPeer = std::unique_ptr<Peer>(const std::filesystem::path& folder, Shape shape);
OpenPeer open_hanabox, open_sqlite, open_lmdb;

/// `Store::open`, for files that do not compile the engine.
Store open_store(const std::filesystem::path& folder, detail::Declarations declarations, const Options& options);
Store open_bench_store(const std::filesystem::path& folder);

} // namespace hanabox::bench
