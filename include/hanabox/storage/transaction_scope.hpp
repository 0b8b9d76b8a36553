#pragma once

#include <hanabox/core/access.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/storage/environment.hpp>
#include <hanabox/storage/remap_lock.hpp>
#include <hanabox/storage/transaction.hpp>

#include <cstdint>

namespace hanabox::detail {

/// Runs the code in its scope in a transaction: the thread's current one, or else a new one that ends with the scope.
/// Writes are undone unless `commit` is called.
class TransactionScope {
public:
    TransactionScope(Environment& environment, Access access)
        : environment_(environment), thread_(environment.this_thread()), access_(access),
          outermost_(!thread_.transaction.is_open()) {
        Transaction& current = thread_.transaction;
        if (outermost_) {
            environment.begin(thread_, writes());
        } else if (writes() && (!current.is_writer() || thread_.read_scopes > 0)) {
            fail<UsageError>({"Cannot write inside a read transaction. Use store.write in place of store.read, or ",
                              "around visit, or write after it has ended"});
        } else {
            current.require_snapshot();
            if (access == Access::savepoint) {
                savepoint_ = current.begin_savepoint();
            }
        }
        writes_before_ = current.writes();
        thread_.read_scopes += access == Access::read_only ? 1 : 0;
    }
    TransactionScope(const TransactionScope&) = delete;
    TransactionScope& operator=(const TransactionScope&) = delete;

    ~TransactionScope() {
        if (!environment_.belongs_to_this_process()) [[unlikely]] {
            return; // A fork happened inside the scope, and the transaction is the parent's.
        }
        Transaction& current = thread_.transaction;
        thread_.read_scopes -= access_ == Access::read_only ? 1 : 0;
        if (writes() && !committed_) {
            thread_.promised.clear();
        }
        if (outermost_) {
            if (writes()) {
                thread_.sequences.end(committed_); // Before the abort, while other writers are still locked out.
            }
            if (current.is_open()) {
                current.abort();
            }
            RemapLock::leave(thread_);
            if (!thread_.kept_until_the_end.empty()) [[unlikely]] {
                std::exchange(thread_.kept_until_the_end, {}).clear();
            }
        } else if (!committed_ && access_ == Access::savepoint) {
            current.undo_savepoint(savepoint_);
        } else if (!committed_ && access_ == Access::write && current.writes() != writes_before_) {
            current.forbid_commit();
        }
    }

    [[nodiscard]] bool is_outermost() const { return outermost_; }
    [[nodiscard]] ThreadState& thread() const { return thread_; }
    [[nodiscard]] Transaction& transaction() const { return thread_.transaction; }

    void commit(Durability durability) {
        if (outermost_) {
            ThreadState& thread = environment_.this_thread();
            if (writes()) {
                thread.sequences.save();
                environment_.commit(thread.transaction, durability);
            } else {
                thread.transaction.require_snapshot();
                thread.transaction.commit();
            }
        } else if (access_ == Access::savepoint) {
            thread_.transaction.keep_savepoint();
        }
        committed_ = true;
    }

private:
    [[nodiscard]] bool writes() const { return access_ == Access::write || access_ == Access::savepoint; }

    Environment& environment_;
    ThreadState& thread_;
    Access access_;
    bool outermost_;
    bool committed_ = false;
    std::uint64_t writes_before_ = 0;
    Transaction::Savepoint savepoint_;
};

} // namespace hanabox::detail
