#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace hanabox::detail {

/// Tells, after the fact, what became of a write. Relation fields keep one for each change that they handed over, so
/// that a put which is retried after a rollback hands the change over again.
class Receipt {
public:
    /// A receipt for nothing: it neither stands nor is final.
    Receipt() = default;

    static Receipt issue() {
        Receipt receipt;
        receipt.state_ = std::make_shared<std::atomic<State>>(State::in_transaction);
        return receipt;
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
