#pragma once

#include <hanabox/engine/catalog/schema.hpp>
#include <hanabox/storage/thread_state.hpp>

#include <cstddef>

namespace hanabox::detail {

/// What the engine's parts work in: a schema and one thread's open transaction.
struct TransactionContext {
    const Schema& schema;
    ThreadState& thread;

    [[nodiscard]] Transaction& transaction() const { return thread.transaction; }
    [[nodiscard]] const EntitySchema& entity(std::size_t position) const { return schema.entities[position]; }
};

} // namespace hanabox::detail
