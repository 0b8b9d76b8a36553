#pragma once

#include <hanabox/search/vectors/linking.hpp>

#include <map>
#include <memory>
#include <optional>
#include <vector>

namespace hanabox::detail {

/// One thread's caches of a store's graphs, and what its transaction has left pending in them.
///
/// Any write may move the vectors that a cache points at. So a put only notes its object in the index's table, and many
/// are linked at once, with no write in between. Savepoints need no care, since all that counts is in that table.
class VectorWorkspace final : public IndexWorkspace {
public:
    /// Holds a graph's cache while it is in use. A search inside a search's filter thus gets another.
    class Loan {
    public:
        Loan(VectorWorkspace& owner, const IndexContext& at, const VectorSettings& settings)
            : home_(owner.indexes_[at.index.table].cache),
              cache_(home_ ? std::move(home_) : std::make_unique<GraphCache>()), graph_(at, settings, *cache_) {}
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;
        ~Loan() { home_ = std::move(cache_); }

        Graph& graph() { return graph_; }

    private:
        std::unique_ptr<GraphCache>& home_;
        std::unique_ptr<GraphCache> cache_;
        Graph graph_;
    };

    using IndexWorkspace::IndexWorkspace;

    /// For an object that is about to be written.
    void add(const IndexContext& at, const VectorSettings& settings, Id id) {
        Kept& kept = indexes_[at.index.table];
        if (kept.pending >= batch_size(at, settings, kept.is_searched)) {
            link_pending(at, settings);
        }
        at.transaction().put(at.index.table, GraphKey{.of = GraphKey::Of::pending, .id = id}.bytes(), "");
        ++kept.pending;
        kept.is_touched = true;
    }

    void note_search_of_pending(const IndexContext& at) { indexes_[at.index.table].is_searched = true; }

    /// `objects` hands over the IDs to link. It must not write.
    void link(const IndexContext& at, const VectorSettings& settings,
              FunctionRef<void(FunctionRef<void(Id)>)> objects) {
        Loan loan(*this, at, settings);
        objects([&loan](Id id) {
            link_object(loan.graph(), id);
            if (loan.graph().is_cache_full()) {
                loan.graph().save();
            }
        });
        loan.graph().save();
    }

    void finish(const TransactionContext& context) override {
        for (auto& [table, kept] : indexes_) {
            if (!std::exchange(kept.is_touched, false)) {
                continue;
            }
            const std::optional<IndexContext> at = index_in(context, table);
            if (at && at->entity.columns[at->index.columns[0]].has_vector_index()) {
                link_pending(*at, settings_of(*at));
            }
        }
    }

private:
    struct Kept {
        std::unique_ptr<GraphCache> cache;
        std::uint64_t pending = 0; ///< About how many objects are; a rollback does not correct it.
        bool is_searched = false;
        bool is_touched = false;
    };

    /// A search compares all that is pending, so one that takes turns with puts gets smaller batches. `max_size` does
    /// not count what is pending, so that must stay a small part of it.
    static std::uint64_t batch_size(const IndexContext& at, const VectorSettings& settings, bool is_searched) {
        const std::uint64_t objects = at.transaction().count_records(*at.entity.records);
        const std::uint64_t size = is_searched ? 32 : std::max<std::uint64_t>(1024, objects / 8);
        const std::uint64_t max_size = at.context.schema.max_size;
        const std::uint64_t bytes_each =
            (settings.max_links * sizeof(Id)) + (settings.is_quantized ? settings.dimensions : 0);
        return max_size == 0 ? size : std::min(size, max_size / 128 / bytes_each);
    }

    void link_pending(const IndexContext& at, const VectorSettings& settings) {
        Kept& kept = indexes_[at.index.table];
        kept.pending = 0;
        kept.is_searched = false;
        std::vector<Id> ids;
        for_each_pending(at, [&ids](Id id) { ids.push_back(id); });
        for (const Id id : ids) {
            at.transaction().erase(at.index.table, GraphKey{.of = GraphKey::Of::pending, .id = id}.bytes());
        }
        link(at, settings,
             [&](FunctionRef<void(Id)> take) { ObjectTable(at.context, at.entity).for_each_of(ids, take); });
    }

    std::map<Table, Kept> indexes_;
};

} // namespace hanabox::detail
