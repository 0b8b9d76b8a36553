#pragma once

#include <hanabox/codec/key_order.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/catalog/transaction_context.hpp>

#include <cstddef>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>

namespace hanabox::detail {

/// Hands each object of an entity to its argument, in the entity's layout.
using ObjectWalk = FunctionRef<void(FunctionRef<void(Id, const RecordView&)>)>;

/// Takes one fault, in words.
using FaultSink = FunctionRef<void(std::initializer_list<MessagePart>)>;

/// One index, in one transaction.
struct IndexContext {
    const TransactionContext& context;
    const EntitySchema& entity;
    const Index& index;

    [[nodiscard]] Transaction& transaction() const { return context.transaction(); }
};

/// The index that is kept in a table, unless a schema change has dropped it.
inline std::optional<IndexContext> index_in(const TransactionContext& context, Table table) {
    for (const EntitySchema& entity : context.schema.entities) {
        for (const Index& index : entity.indexes) {
            if (index.table == table) {
                return IndexContext{context, entity, index};
            }
        }
    }
    return std::nullopt;
}

/// Conditions that must all hold. They belong to the query.
using Terms = Vector<const ConditionNode*>;

/// What an index can do for a condition.
struct IndexLookup {
    /// The terms that it takes into account.
    Terms terms{};
    /// The keys to read, for a type that wants to note them.
    Vector<KeyRange> ranges{};
    /// For an ordered index: how many leading columns have their values listed, and the keys of each combination.
    std::size_t listed_columns = 0;
    std::vector<std::string> prefixes{};
    /// Every candidate meets those terms.
    bool meets_terms = false;
    /// Every candidate meets the whole condition, so none needs testing.
    bool is_exact = false;
    /// For `candidates`, which may be called several times while nothing is written.
    mutable std::shared_ptr<void> memory{};
};

/// How one kind of index keeps its table and answers from it. The engine knows indexes only through this, but for
/// unique values and ordered results, which need `OrderedIndex`.
///
/// Another header adds a type by deriving from this class, and giving users an `IndexTypeOption` that leads to a
/// constant of it. So a program compiles only the types that it declares. A type keeps all its state in `index.table`,
/// which the engine makes, empties, copies and rolls back, and it is called from any thread.
class IndexType {
public:
    /// Throws if the index cannot take the object's value. A put of a new value asks each index before it writes to
    /// any. Sync does not ask, so `update` and `build` must leave such an object out.
    virtual void require_fit(const IndexContext& /*at*/, const RecordView& /*record*/) const {}

    /// The same for all objects, at the end of a schema change that has built the index.
    virtual void require_all_fit(const IndexContext& /*at*/) const {}

    /// Called when an object is put or removed. Either record may be null. Neither lies in the store, but a large value
    /// of theirs does, so its cell lasts only until the next write.
    virtual void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const = 0;

    virtual void clear(const IndexContext& at) const { at.transaction().clear(at.index.table); }

    /// Fills the table, which is empty.
    virtual void build(const IndexContext& at, ObjectWalk objects) const {
        objects([&](Id id, const RecordView& record) { update(at, id, nullptr, &record); });
    }

    /// Reports each disagreement between the table and the objects. It must not write.
    virtual void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const = 0;

    /// Nothing if the index cannot narrow down the objects that meet the terms.
    [[nodiscard]] virtual std::optional<IndexLookup> plan(const EntitySchema& /*entity*/, const Index& /*index*/,
                                                          const Terms& /*terms*/) const {
        return std::nullopt;
    }

    /// Gives `take` at least every object that meets the lookup's terms, in any order, and perhaps more than once.
    /// False if `take` stopped that by returning false, which it does after so many `steps`, or if the index gives up
    /// because it would take longer than those. Only a type from another header needs it.
    [[nodiscard]] virtual bool candidates(const IndexContext& /*at*/, const IndexLookup& /*lookup*/,
                                          std::uint64_t /*steps*/, FunctionRef<bool(Id)> /*take*/) const {
        return false;
    }

protected:
    ~IndexType() = default;
};

} // namespace hanabox::detail
