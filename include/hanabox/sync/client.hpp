#pragma once

#include <hanabox/store/store.hpp>
#include <hanabox/sync/syncer.hpp>

#ifndef HANABOX_DETAIL_SEPARATE_SYNC
#include <hanabox/sync/session.hpp>
#endif

namespace hanabox {

/// Keeps a store's `hb::synced` entities in step with a server, on a thread of its own, for as long as it lives. It
/// keeps the store open. It can be moved, and its calls are thread-safe.
class SyncClient {
public:
    /// Returns at once, and connects in the background. Throws `UsageError` for options that cannot work, inside a
    /// transaction, and for a store that is read-only, has no synced entity or has a client already.
    SyncClient(const Store& store, SyncOptions options)
        : syncer_(detail::start_sync(detail::InternalAccess::database(store).shared(), std::move(options))) {}

    SyncClient(SyncClient&&) noexcept = default;

    SyncClient& operator=(SyncClient&& other) noexcept {
        SyncClient replaced(std::move(other));
        syncer_.swap(replaced.syncer_);
        return *this;
    }

    ~SyncClient() { stop(); }

    /// The state and the last error, with the counts as they are now.
    [[nodiscard]] SyncStatus status() const { return syncer_->status(); }

    /// Waits until the server has settled all that this store had committed at the call, and this store has all that
    /// the server had then. False if the time runs out, or the client is rejected or stopped; `status` says why.
    /// Throws `UsageError` inside a write transaction or `on_status`.
    [[nodiscard]] bool wait_until_synced(std::chrono::milliseconds timeout = std::chrono::seconds(30)) const {
        return syncer_->wait_until_synced(timeout);
    }

    /// The transactions that the server has refused, oldest first. The store keeps them until this call, which joins
    /// the thread's write transaction if it is in one.
    [[nodiscard]] std::vector<SyncRefusal> take_refusals() const { return syncer_->take_refusals(); }

    /// Ends the connection and the thread. What is unsent stays in the store, for the next client.
    void stop() const {
        if (syncer_) {
            syncer_->stop();
        }
    }

private:
    std::shared_ptr<detail::Syncer> syncer_;
};

} // namespace hanabox
