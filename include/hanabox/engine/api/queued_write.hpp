#pragma once

#include <hanabox/entity/object_access.hpp>

#include <exception>
#include <span>

namespace hanabox::detail {

/// A write that waits for its turn, and the promise of its result.
class QueuedWrite {
public:
    QueuedWrite() = default;
    QueuedWrite(const QueuedWrite&) = delete;
    QueuedWrite& operator=(const QueuedWrite&) = delete;
    virtual ~QueuedWrite() = default;

    /// Called in a write transaction, and again if that did not commit. If it throws, it has changed nothing.
    virtual void attempt() = 0;
    /// `error` is null if the last attempt is committed.
    virtual void settle(const std::exception_ptr& error) = 0;
};

/// Commits the writes together. If that fails, each half is tried alone, so that only the culprit fails.
inline void commit_together(ObjectAccess& store, std::span<const std::unique_ptr<QueuedWrite>> writes) {
    std::vector<std::exception_ptr> errors(writes.size());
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
