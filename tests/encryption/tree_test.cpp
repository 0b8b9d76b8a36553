// The sealed trees, beside plain LMDB.
#include "support/encryption.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#include <hanabox/encryption.hpp>
#include <hanabox/storage/environment_lease.hpp>
#include <hanabox/storage/side_reader.hpp>

#include <thread>

namespace tree_test {

using namespace hb::detail;

namespace {

using Entries = std::vector<std::pair<std::string, std::string>>;

Entries entries_of(Transaction& transaction, Table table) {
    Entries all;
    Cursor cursor = transaction.cursor(table);
    for (bool more = cursor.seek(""); more; more = cursor.next()) {
        all.emplace_back(cursor.key(), cursor.value());
    }
    return all;
}

Strings faults_in(Transaction& transaction) {
    Strings faults;
    transaction.sealed()->verify([&faults](std::string_view fault) { faults.emplace_back(fault); });
    return faults;
}

/// Three tables in a store of either kind.
struct Tables {
    Tables(const fs::path& folder, std::optional<std::uint64_t> cache_size)
        : lease(folder, EnvironmentLease::Need::create) {
        if (cache_size) {
            source_of(key_of('k'))->unlock(environment(), *cache_size, true);
        }
        SchemaTransaction scope(environment(), Access::write);
        for (const char* name : {"a", "b", "c"}) {
            handles.push_back(scope.transaction().open_table(name, true).value());
        }
        scope.commit(hb::Durability::none);
    }

    [[nodiscard]] Environment& environment() const { return lease.environment(); }
    [[nodiscard]] Transaction& transaction() const { return environment().this_thread().transaction; }

    EnvironmentLease lease;
    std::vector<Table> handles;
};

/// Does the same random work in both stores, and compares all that it reads.
class Twins {
public:
    Twins(const fs::path& folder, std::uint64_t cache_size, unsigned seed)
        : plain_(folder / "plain", std::nullopt), sealed_(folder / "sealed", cache_size), random_(seed),
          prefix_(random_.one_of<std::size_t>({0, 3, 200, 495}), 'p') {}

    void run_transaction() {
        const SideReader plain_before(plain_.environment());
        const SideReader sealed_before(sealed_.environment());
        run_scope(0);
        const std::size_t table = random_.below(3);
        REQUIRE(entries_of(sealed_before.state().transaction, sealed_.handles[table]) ==
                entries_of(plain_before.state().transaction, plain_.handles[table]));
        const TransactionScope plain(plain_.environment(), Access::read);
        const TransactionScope sealed(sealed_.environment(), Access::read);
        compare([&](Transaction& it, const Tables& side) { return entries_of(it, side.handles[table]); });
        REQUIRE(faults_in(sealed.transaction()) == Strings{});
    }

private:
    void compare(const auto& read) {
        REQUIRE(read(sealed_.transaction(), sealed_) == read(plain_.transaction(), plain_));
    }

    void in_both(std::size_t table, const auto& write) {
        write(plain_.transaction(), plain_.handles[table]);
        write(sealed_.transaction(), sealed_.handles[table]);
    }

    std::string key_for(std::uint64_t number) {
        return prefix_ + std::string(BigEndian(number).bytes()) + std::string(number % 3 * 4, '\xff');
    }

    std::string any_key() {
        return random_.one_in(20) ? std::string(1, static_cast<char>(random_.bits())) : key_for(random_.below(3000));
    }

    /// Of the sizes around those at which a value leaves its leaf, or needs another page.
    std::string any_value() {
        const std::size_t least =
            random_.one_in(4) ? random_.one_of<std::size_t>({700, 1440, 1950, 3950, 8050, 30'000}) : 0;
        std::string value(least + random_.below(least == 0 ? 12 : 90), static_cast<char>(random_.bits()));
        return value;
    }

    void run_scope(int depth) {
        TransactionScope plain(plain_.environment(), Access::savepoint);
        TransactionScope sealed(sealed_.environment(), Access::savepoint);
        for (std::size_t steps = random_.below(depth == 0 ? 40 : 8); steps > 0; --steps) {
            depth < 3 && random_.one_in(12) ? run_scope(depth + 1) : take_step(random_.below(3));
        }
        if (!random_.one_in(4)) {
            sealed.commit(hb::Durability::none);
            plain.commit(hb::Durability::none);
        }
    }

    void take_step(std::size_t table) {
        const std::size_t kind = random_.below(100);
        if (kind < 25) {
            put(table, any_key(), any_value());
        } else if (kind < 35) {
            erase(table, any_key());
        } else if (kind < 60) {
            change_run(table, kind < 50);
        } else if (kind == 60) {
            in_both(table, [](Transaction& it, Table handle) { it.clear(handle); });
        } else {
            read(table, kind % 2 == 0);
        }
    }

    void put(std::size_t table, const std::string& key, const std::string& value) {
        in_both(table, [&](Transaction& it, Table handle) { it.put(handle, key, value); });
    }

    void erase(std::size_t table, const std::string& key) {
        in_both(table, [&](Transaction& it, Table handle) { it.erase(handle, key); });
    }

    void change_run(std::size_t table, bool adds) {
        const std::uint64_t first = random_.below(3000);
        const auto stride = random_.one_of<std::uint64_t>({1, 1, 2, 1237, 2999});
        const std::size_t count = random_.below(adds ? 150 : 600);
        for (std::size_t i = 0; i < count; ++i) {
            const std::string key = key_for((first + (i * stride)) % 3000);
            adds ? put(table, key, i % 16 == 0 ? any_value() : "") : erase(table, key);
        }
    }

    /// The cursor goes on through writes to its own table.
    void read(std::size_t table, bool is_upward) {
        const std::string key = any_key();
        const std::size_t steps = random_.below(60);
        const std::string added = any_key();
        compare([&](Transaction& it, const Tables& side) {
            const Table handle = side.handles[table];
            Entries seen{{std::to_string(it.count(handle)), std::string(it.get(handle, key).value_or("absent"))}};
            Cursor cursor = it.cursor(handle);
            for (bool more = is_upward ? cursor.seek(key) : cursor.seek_before(key); more && seen.size() < steps;
                 more = is_upward ? cursor.next() : cursor.previous()) {
                seen.emplace_back(cursor.key(), cursor.value());
                if (seen.size() == 20) {
                    it.put(handle, added, "added");
                }
            }
            seen.emplace_back(cursor.last() ? cursor.key() : "", "");
            return seen;
        });
    }

    Tables plain_;
    Tables sealed_;
    Random random_;
    std::string prefix_;
};

} // namespace

TEST_CASE_METHOD(Sandbox, "sealed trees read as plain LMDB does, under random changes and savepoints", "[encryption]") {
    for (unsigned seed = 0; seed < seed_count(6); ++seed) {
        CAPTURE(seed);
        const fs::path own = folder / "twins";
        fs::remove_all(own);
        if (seed % 6 == 5) {
            make_store_with_pages(own / "sealed", 16'384);
        }
        Twins twins(own, std::array<std::uint64_t, 3>{0, 100'000, 64U << 20U}.at(seed % 3), seed);
        for (int round = 0; round < 12; ++round) {
            twins.run_transaction();
        }
    }
}

TEST_CASE_METHOD(Sandbox, "a sealed tree's pages follow its entries, in any order of changes", "[encryption]") {
    constexpr std::uint64_t count = 20'011;
    const std::uint64_t stride = GENERATE(1U, 7919U, count - 1);
    const Tables tables(folder / "sealed", 1U << 20U);
    const auto pages_after = [&](const auto& change) {
        TransactionScope scope(tables.environment(), Access::write);
        for (std::uint64_t i = 0; i < count; ++i) {
            change(scope.transaction(), i * stride % count);
        }
        const std::uint64_t pages = scope.transaction().bytes_in_use(tables.handles[0]) / 4096;
        CHECK(faults_in(scope.transaction()) == Strings{});
        scope.commit(hb::Durability::none);
        return pages;
    };
    const auto erasing = [&](std::uint64_t kept) {
        return [&tables, kept](Transaction& it, std::uint64_t n) {
            if (kept == 0 || n % kept != 0) {
                it.erase(tables.handles[0], BigEndian(n).bytes());
            }
        };
    };
    constexpr std::uint64_t full_pages = (count * 14 / 4020) + 2;
    CHECK(pages_after([&](Transaction& it, std::uint64_t n) { it.put(tables.handles[0], BigEndian(n).bytes(), ""); }) <=
          (stride == 1 ? full_pages + 1 : 2 * full_pages));
    CHECK(pages_after(erasing(20)) <= (4 * full_pages / 20) + 1);
    CHECK(pages_after(erasing(0)) == 0);
}

TEST_CASE_METHOD(Sandbox, "a thread holds one copy of a node that the cache has no room for", "[encryption]") {
    const Tables tables(folder / "sealed", GENERATE(0U, 100'000U));
    {
        TransactionScope scope(tables.environment(), Access::write);
        for (std::uint64_t i = 0; i < 300; ++i) {
            scope.transaction().put(tables.handles[0], BigEndian(i).bytes(), std::string(i * 20, 'v'));
        }
        scope.commit(hb::Durability::none);
    }
    const TransactionScope scope(tables.environment(), Access::read);
    std::set<const void*> places;
    for (std::uint64_t i = 0; i < 900; ++i) {
        places.insert(scope.transaction().get(tables.handles[0], BigEndian(i % 300).bytes()).value().data());
    }
    CHECK(places.size() == 300);
}

TEST_CASE("the cache of nodes keeps to its bound, and never frees a node in use", "[encryption][threads]") {
    constexpr std::size_t size = 4000;
    constexpr std::size_t most = 50;
    std::atomic<std::size_t> alive = 0;
    NodeCache cache(most * size);
    std::atomic<std::size_t> hits = 0;
    std::atomic<bool> is_right = true;
    const auto work = [&](unsigned seed) {
        Random random(seed);
        std::array<std::pair<NodeRef, NodePin>, 4> in_use;
        for (int i = 0; i < 20'000; ++i) {
            // Few numbers, in two versions, that compete for the same frames.
            NodeRef ref{.number = (random.below(30) * 64) + random.below(3)};
            ref.tag.fill(static_cast<char>(1 + random.below(2)));
            auto& [held, pin] = random.pick(in_use);
            is_right = is_right && (pin.bytes() == nullptr || load<NodeRef>(pin.bytes()) == held);
            held = ref;
            if (pin = cache.find(ref); pin.bytes() != nullptr) {
                ++hits;
                continue;
            }
            ++alive;
            pin = cache.add(ref,
                            NodeBytes(reinterpret_cast<char*>(new NodeRef(ref)),
                                      [&alive](const char* bytes) {
                                          --alive;
                                          delete reinterpret_cast<const NodeRef*>(bytes);
                                      }),
                            size);
            is_right = is_right && alive <= most + 3;
        }
    };
    std::thread first(work, 1);
    std::thread second(work, 2);
    work(3);
    first.join();
    second.join();
    CHECK(is_right);
    CHECK(hits > 1000);
    CHECK(alive > 8);
}

} // namespace tree_test
