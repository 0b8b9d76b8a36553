#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/queued_write.hpp>
#include <hanabox/entity/object_access.hpp>

#include <cstddef>
#include <exception>
#include <memory>
#include <span>

namespace hanabox::detail {

/// Commits the writes together. If that fails, each half is tried alone, so that only the culprit fails.
inline void commit_together(ObjectAccess& store, std::span<const std::unique_ptr<QueuedWrite>> writes) {
    Vector<std::exception_ptr> errors(writes.size());
    try {
        store.transact(Access::savepoint, [&] {
            for (std::size_t i = 0; i < writes.size(); ++i) {
                try {
                    writes[i]->attempt();
                } catch (...) {
                    errors[i] = std::current_exception();
                }
            }
        });
    } catch (...) {
        if (writes.size() > 1) {
            commit_together(store, writes.first(writes.size() / 2));
            commit_together(store, writes.subspan(writes.size() / 2));
            return;
        }
        errors[0] = errors[0] ? errors[0] : std::current_exception();
    }
    for (std::size_t i = 0; i < writes.size(); ++i) {
        writes[i]->settle(errors[i]);
    }
}

} // namespace hanabox::detail
