#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/storage/id_high_water.hpp>
#include <hanabox/storage/transaction.hpp>

#include <algorithm>
#include <string>

namespace hanabox::detail {

/// The ID counters that a write transaction has used. They only rise, savepoints or not, and are stored once, at the
/// commit.
class IdSequences {
public:
    IdSequences(Transaction& transaction, IdHighWater& high_water)
        : transaction_(transaction), high_water_(high_water) {}

    /// An entity's counter. Format 1 keeps it in the table `meta`, and format 2 with the objects.
    struct Place {
        const RecordTable& objects;
        Table meta = 0;
        Uid sequence = 0;
    };

    /// The highest ID ever given out.
    [[nodiscard]] Id last(const Place& place) { return find(place).last; }

    /// The counter as the last commit left it.
    static Id stored(Transaction& transaction, const Place& place) {
        if (const Id last = transaction.last_id(place.objects); last != 0) {
            return last;
        }
        const auto bytes = transaction.get(place.meta, concat({"last-id/", place.sequence}));
        return bytes ? BigEndian::read(*bytes) : 0;
    }

    void note_used(const Place& place, Id id) {
        Counter& counter = find(place);
        counter.last = std::max(counter.last, id);
        counter.used = counter.used || id > counter.stored;
    }

    /// Runs `work`. If that throws, the counters are put back, so it must have shown its IDs to no one.
    void undone_on_failure(FunctionRef<void()> work) {
        Vector<Counter> before = counters_;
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
                transaction_.set_last_id(counter.table, counter.last);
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

    Counter& find(const Place& place) {
        const Uid sequence = place.sequence;
        for (Counter& counter : counters_) {
            if (counter.sequence == sequence) {
                return counter;
            }
        }
        const Id committed = stored(transaction_, place);
        const Id last = std::max(committed, high_water_.highest(sequence));
        counters_.push_back({.table = place.objects.handle, .sequence = sequence, .stored = committed, .last = last});
        return counters_.back();
    }

    Transaction& transaction_;
    IdHighWater& high_water_;
    Vector<Counter> counters_;
};

} // namespace hanabox::detail
