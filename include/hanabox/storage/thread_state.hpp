#pragma once

#include <hanabox/core/id.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/storage/id_sequences.hpp>
#include <hanabox/storage/transaction.hpp>

#include <array>
#include <atomic>
#include <memory>
#include <set>
#include <string>
#include <utility>

namespace hanabox::detail {

class IndexType;
struct ConditionNode;
struct TransactionContext;

/// What a type of index keeps for one thread, beside its tables.
class IndexWorkspace {
public:
    explicit IndexWorkspace(const IndexType& its_type) : type(its_type) {}
    IndexWorkspace(const IndexWorkspace&) = delete;
    IndexWorkspace& operator=(const IndexWorkspace&) = delete;
    virtual ~IndexWorkspace() = default;

    /// Does those of the writes that it has put off which a query with that condition must see.
    virtual void prepare_query(const TransactionContext& /*context*/, const ConditionNode& /*condition*/) {}
    /// Does them all, before the commit.
    virtual void finish(const TransactionContext& context) = 0;

    const IndexType& type;
};

/// What one thread keeps for one store. The alignment keeps two readers off each other's cache lines.
struct alignas(64) ThreadState {
    ThreadState(IdHighWater& high_water, VerifiedPages& verified)
        : transaction(verified), sequences(transaction, high_water) {}
    ThreadState(const ThreadState&) = delete;
    ThreadState& operator=(const ThreadState&) = delete;
    [[gnu::noinline, gnu::cold]] ~ThreadState() = default;

    std::atomic<bool> inside{false};
    Transaction transaction;
    IdSequences sequences;
    /// Objects that the running put has given an ID and is about to write, so links to them are sound.
    std::set<std::pair<Uid, Id>> promised;
    unsigned read_scopes = 0;
    /// The handle that began the transaction, which may finish it even if it is closed meanwhile.
    const void* begun_by = nullptr;
    /// In an encrypted store, while the function of a `read` or `write` runs and is not inside a call on the store.
    ReadWindow* window_of_calls = nullptr;
    /// Each `SideReader` that this thread has begun holds a copy. It is made with the first.
    std::shared_ptr<const void> side_readers;

    /// Destroyed once the transaction has ended.
    Vector<std::unique_ptr<void, void (*)(void*)>> kept_until_the_end;
    /// Room for index entries, so that a put allocates none.
    std::array<std::string, 2> spare_keys;
    Vector<std::unique_ptr<IndexWorkspace>> workspaces;
};

/// Sets `ThreadState::window_of_calls` while it lasts. The window that it replaces advances first, since each call on
/// the store is one step of the user's function.
class CallWindowScope {
public:
    CallWindowScope(ThreadState& thread, ReadWindow* window)
        : slot_(thread.window_of_calls), outer_(std::exchange(slot_, window)) {
        if (outer_ != nullptr) [[unlikely]] {
            outer_->advance();
        }
    }
    CallWindowScope(const CallWindowScope&) = delete;
    CallWindowScope& operator=(const CallWindowScope&) = delete;
    ~CallWindowScope() { slot_ = outer_; }

private:
    ReadWindow*& slot_;
    ReadWindow* outer_;
};

/// The thread's workspace for a type of index. A new one is made from the type and the `arguments`.
template <std::derived_from<IndexWorkspace> Workspace>
Workspace& workspace_of(ThreadState& thread, const IndexType& type, auto... arguments) {
    for (const std::unique_ptr<IndexWorkspace>& each : thread.workspaces) {
        if (&each->type == &type) {
            return static_cast<Workspace&>(*each);
        }
    }
    return static_cast<Workspace&>(*thread.workspaces.push_back(std::make_unique<Workspace>(type, arguments...)));
}

} // namespace hanabox::detail
