#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/storage/id_high_water.hpp>
#include <hanabox/storage/transaction.hpp>

#include <algorithm>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The ID counters that a write transaction has used. They only rise, savepoints or not, and are stored once, at the
/// commit.
class IdSequences {
public:
    IdSequences(Transaction& transaction, IdHighWater& high_water)
        : transaction_(transaction), high_water_(high_water) {}

    /// The highest ID ever given out by `sequence`, whose counter lives in `table`.
    [[nodiscard]] Id last(Table table, Uid sequence) { return find(table, sequence).last; }

    /// The counter as the last commit left it.
    static Id stored(Transaction& transaction, Table table, Uid sequence) {
        const auto bytes = transaction.get(table, key_of(sequence));
        return bytes ? BigEndian::read(*bytes) : 0;
    }

    void note_used(Table table, Uid sequence, Id id) {
        Counter& counter = find(table, sequence);
        counter.last = std::max(counter.last, id);
        counter.used = counter.used || id > counter.stored;
    }

    /// Runs `work`. If that throws, the counters are put back, so it must have shown its IDs to no one.
    void undone_on_failure(FunctionRef<void()> work) {
        std::vector<Counter> before = counters_;
        try {
            work();
        } catch (...) {
            counters_ = std::move(before);
            throw;
        }
    }

    void save() const {
        for (const Counter& counter : counters_) {
            if (counter.used) {
                transaction_.put(counter.table, key_of(counter.sequence), BigEndian(counter.last).bytes());
            }
        }
    }

    void end(bool committed) noexcept {
        for (const Counter& counter : counters_) {
            if (counter.used && !committed) {
                high_water_.raise(counter.sequence, counter.last);
            }
        }
        counters_.clear();
    }

private:
    struct Counter {
        Table table = 0;
        Uid sequence = 0;
        Id stored = 0;
        Id last = 0;
        bool used = false;
    };

    static std::string key_of(Uid sequence) { return concat({"last-id/", sequence}); }

    Counter& find(Table table, Uid sequence) {
        for (Counter& counter : counters_) {
            if (counter.sequence == sequence) {
                return counter;
            }
        }
        const Id committed = stored(transaction_, table, sequence);
        const Id last = std::max(committed, high_water_.highest(sequence));
        counters_.push_back({.table = table, .sequence = sequence, .stored = committed, .last = last});
        return counters_.back();
    }

    Transaction& transaction_;
    IdHighWater& high_water_;
    std::vector<Counter> counters_;
};

} // namespace hanabox::detail
