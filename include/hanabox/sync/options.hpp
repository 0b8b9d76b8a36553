#pragma once
// What a `SyncClient` is told, and what it tells.

#include <hanabox/core/internal_access.hpp>

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace hanabox {

namespace detail {
class TlsLayer;
} // namespace detail

/// Whom a client trusts over `wss://`, made by `hb::tls`. The default is no TLS. Clients may share one.
class Tls {
public:
    Tls() = default;
    /// @private
    explicit Tls(std::shared_ptr<detail::TlsLayer> layer) : content_(std::move(layer)) {}

private:
    friend struct detail::InternalAccess;

    std::shared_ptr<detail::TlsLayer> content_;
};

/// Where a `SyncClient` stands. In every state but `stopped` it keeps trying.
enum class SyncState : std::uint8_t {
    connecting, ///< It has no connection.
    syncing,    ///< Changes are on their way, in either direction.
    up_to_date, ///< The server has all that this store has committed, and nothing is known to be missing here.
    rejected,   ///< The server refuses its token, its model or its history.
    stopped,    ///< `stop` was called, or the store was closed or given another model.
};

/// How far a transfer has come, in compressed bytes. Both are 0 while there is none.
struct SyncProgress {
    std::uint64_t done = 0;  ///< The bytes that have been transferred.
    std::uint64_t total = 0; ///< The size of the whole transfer.

    /// Compares both numbers.
    friend bool operator==(const SyncProgress&, const SyncProgress&) = default;
};

/// A `SyncClient` at one moment.
struct SyncStatus {
    SyncState state = SyncState::connecting; ///< Where the client stands.
    std::string error{};                     ///< What last went wrong. Empty once that is over.
    std::uint64_t schema_version = 0;        ///< The one that the server last matched the model to; 0 before that.
    std::uint64_t pending = 0;               ///< Transactions in the outbox.
    std::uint64_t refusals = 0;              ///< How many `SyncClient::take_refusals` would give.
    SyncProgress download{};                 ///< Of the download that is under way.
    SyncProgress upload{};                   ///< Of the upload that is under way.
    /// The synced entities and fields that the server's schema version lacks, and that it does not pass on.
    std::vector<std::string> held_back{};

    /// Compares all members.
    friend bool operator==(const SyncStatus&, const SyncStatus&) = default;
};

/// A transaction of this store that the server has refused, and that has been undone here.
struct SyncRefusal {
    /// Why the server has refused it.
    std::string reason{};
    /// The objects that it wrote, whole and with their links, as lines of a whole store's export.
    std::string json{};
};

/// How a `SyncClient` connects.
struct SyncOptions {
    /// Such as `ws://localhost:9400` or `wss://sync.example.com`. Several, which must share a log, are tried in turn.
    std::vector<std::string> urls{};
    /// What the client logs in with: a JSON Web Token, or one of the server's static tokens.
    std::string token{};
    /// Needed for `wss://`. `hb::tls()` in <hanabox/sync_tls.hpp> gives one.
    Tls tls{};
    /// The wait between attempts doubles up to this.
    std::chrono::milliseconds max_retry_delay = std::chrono::seconds(30);
    /// Accepts a server that has another history than this store has seen, such as one restored from a backup. The
    /// store gives it back what it has lost, and of two devices the one that had seen more counts.
    bool rejoin = false;
    /// Called on the client's thread when the status has changed. It may use the store, and must not wait for sync.
    std::function<void(const SyncStatus&)> on_status{};
    /// Gives the token in place of `token`, on the client's thread, before each attempt to connect. What it throws
    /// becomes the status's error, and the client tries again later.
    std::function<std::string()> fresh_token{};
    /// Narrows what the device gets, by a condition for an entity, such as `{{"Task", "done == false"}}`.
    std::map<std::string, std::string> filters{};
};

} // namespace hanabox
