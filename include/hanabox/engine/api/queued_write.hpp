#pragma once

#include <exception>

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

} // namespace hanabox::detail
