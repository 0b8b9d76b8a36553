#pragma once

#include <hanabox/engine/catalog/schema.hpp>
#include <hanabox/storage/thread_state.hpp>

#include <cstddef>
#include <memory>

namespace hanabox::detail {

/// What the engine's parts work in: a schema and one thread's open transaction.
struct TransactionContext {
    const Schema& schema;
    ThreadState& thread;

    [[nodiscard]] Transaction& transaction() const { return thread.transaction; }
    [[nodiscard]] const EntitySchema& entity(std::size_t position) const { return schema.entities[position]; }

    /// Does the writes that are put off. Later on, they could move a record that the query is reading.
    [[gnu::noinline]] void prepare_query(const ConditionNode& condition) const {
        if (transaction().is_writer()) {
            for (const std::unique_ptr<IndexWorkspace>& workspace : thread.workspaces) {
                workspace->prepare_query(*this, condition);
            }
        }
        transaction().flush();
    }

    /// It must precede the commit of a transaction that has changed objects.
    [[gnu::noinline]] void finish_indexes() const {
        for (const std::unique_ptr<IndexWorkspace>& workspace : thread.workspaces) {
            workspace->finish(*this);
        }
    }
};

} // namespace hanabox::detail
