#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace hanabox::detail {

/// Tells, after the fact, what became of a write. Relation fields keep one for each change that they handed over, so
/// that a put which is retried after a rollback hands the change over again.
class CommitStatus {
public:
    /// The status of no write: it neither stands nor is final.
    CommitStatus() = default;

    static CommitStatus pending() {
        CommitStatus status;
        status.state_ = std::make_shared<std::atomic<State>>(State::in_transaction);
        return status;
    }

    /// The write is committed, or its transaction is still running.
    [[nodiscard]] bool stands() const { return state_ && *state_ != State::undone; }
    [[nodiscard]] bool is_final() const { return state_ && *state_ == State::committed; }

    void settle(bool committed) const { *state_ = committed ? State::committed : State::undone; }

private:
    enum class State : std::uint8_t { in_transaction, committed, undone };

    std::shared_ptr<std::atomic<State>> state_;
};

} // namespace hanabox::detail
