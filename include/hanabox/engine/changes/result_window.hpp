#pragma once

#include <hanabox/engine/execution/query_executor.hpp>

#include <array>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace hanabox::detail {

/// The first matches of a query with an offset or a limit, in order: those before its window, those inside, and a
/// reserve after it. So it follows a change without running the query, until the reserve is used up.
class ResultWindow {
public:
    /// Told of each object that it starts or stops keeping.
    using OnKept = FunctionRef<void(Id, bool)>;

    ResultWindow(std::uint64_t offset, std::uint64_t limit) : sizes_{offset, limit} {}

    [[nodiscard]] bool shows(Id id) const {
        const auto found = keys_.find(id);
        return found != keys_.end() && parts_[inside].contains(found->second);
    }

    void for_each_kept(OnKept visit, bool is_kept) const {
        for (const auto& kept : keys_) {
            visit(kept.first, is_kept);
        }
    }

    /// Starts again from the query, and adds the objects inside to `moved`. The reserve doubles if that was costly, so
    /// that the cost is spread over ever more commits.
    [[gnu::cold]] void fill(const TransactionContext& context, QuerySpec query, SortKeyMaker& maker, OnKept on_kept,
                            std::vector<Id>& moved) {
        for_each_kept(on_kept, false);
        keys_.clear();
        for (std::set<std::string>& part : parts_) {
            part.clear();
        }
        query.limit = std::min(query.wanted(), no_limit - reserve_) + reserve_;
        query.offset = 0;
        const WorkCounters& work = context.transaction().counters();
        const std::uint64_t reads = work.reads();
        is_complete_ = true;
        QueryExecutor(context, query).select(ResultMode::materialized, [&](Id id, const Record& record) {
            set(id, maker.make(id, record), on_kept);
            return true;
        });
        is_complete_ = keys_.size() < query.limit;
        is_costly_ = work.reads() - reads > 8 * keys_.size();
        horizon_ = is_complete_ ? "" : *parts_[after].rbegin();
        std::ignore = settle(maker, on_kept, moved);
    }

    /// `key` is empty if the object does not match.
    [[gnu::cold]] void set(Id id, const std::string& key, OnKept on_kept) {
        if (const auto old = keys_.find(id); old != keys_.end()) {
            for (std::set<std::string>& part : parts_) {
                part.erase(old->second);
            }
            keys_.erase(old);
            on_kept(id, false);
        }
        if (key.empty() || (!is_complete_ && key > horizon_)) {
            return;
        }
        std::size_t part = before;
        while (part < after && (parts_[part].empty() || key > *parts_[part].rbegin())) {
            ++part;
        }
        parts_[part].insert(key);
        keys_[id] = key;
        on_kept(id, true);
    }

    /// After calls of `set`: gives the parts their sizes again, and adds the objects that it moves to `moved`. False if
    /// it needs a `fill`.
    [[nodiscard, gnu::cold]] bool settle(const SortKeyMaker& maker, OnKept on_kept, std::vector<Id>& moved) {
        const auto move = [&](std::size_t from, std::size_t to) {
            const std::string key = from < to ? *parts_[from].rbegin() : *parts_[from].begin();
            parts_[from].erase(key);
            parts_[to].insert(key);
            moved.push_back(maker.id_in(key));
        };
        for (const std::size_t part : {before, inside}) {
            while (parts_[part].size() > sizes_[part]) {
                move(part, part + 1);
            }
            for (std::size_t next = part + 1; next <= after; ++next) {
                while (parts_[part].size() < sizes_[part] && !parts_[next].empty()) {
                    move(next, part);
                }
            }
        }
        while (parts_[after].size() > 2 * reserve_) {
            set(maker.id_in(*parts_[after].rbegin()), "", on_kept);
            horizon_ = *parts_[after].rbegin();
            is_complete_ = false;
        }
        const bool is_enough = is_complete_ || parts_[inside].size() == sizes_[inside];
        reserve_ *= !is_enough && is_costly_ ? 2 : 1;
        return is_enough;
    }

private:
    enum Part : std::size_t { before, inside, after }; // NOLINT(performance-enum-size): they are positions.

    std::array<std::uint64_t, 2> sizes_;
    std::uint64_t reserve_ = 32;
    std::array<std::set<std::string>, 3> parts_;
    std::map<Id, std::string> keys_;
    bool is_complete_ = true; ///< It has all the matches. Or else it has those up to the `horizon_`.
    std::string horizon_;
    bool is_costly_ = false;
};

} // namespace hanabox::detail
