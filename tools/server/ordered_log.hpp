#pragma once

#include "replica/replica.hpp"

namespace hanabox::tool {

/// Puts entries in one order for all servers, and applies them to this one's replica. It is thread-safe.
class OrderedLog {
public:
    OrderedLog() = default;
    OrderedLog(const OrderedLog&) = delete;
    OrderedLog& operator=(const OrderedLog&) = delete;
    virtual ~OrderedLog() = default;

    /// Returns its position, once the replica has it. If it throws, the entry may be in the log or not.
    virtual std::uint64_t append(const LogEntry& entry) = 0;
    /// Returns once the replica has all that the log had at the call.
    virtual void catch_up() = 0;
    /// Empty while it works.
    [[nodiscard]] virtual std::string health_error() const = 0;
};

/// A stream that is new, or has lost a node, takes some seconds to have a leader.
inline void retrying(detail::FunctionRef<void()> work, int attempts = 10) {
    for (;; std::this_thread::sleep_for(std::chrono::seconds(1))) {
        try {
            work();
            return;
        } catch (const StorageError&) {
            if (--attempts == 0) {
                throw;
            }
        }
    }
}

/// For a single server, whose store is its log.
class EmbeddedLog final : public OrderedLog {
public:
    explicit EmbeddedLog(Replica& replica) : replica_(replica) {}

    std::uint64_t append(const LogEntry& entry) override {
        for (;;) {
            if (const std::uint64_t position = replica_.head().position + 1; replica_.apply(position, 0, entry)) {
                return position;
            }
        }
    }

    void catch_up() override {}
    [[nodiscard]] std::string health_error() const override { return {}; }

private:
    Replica& replica_;
};

// These throw `StorageError`, or `InputError` where the stream and the store do not go together.

/// `on_change` is called, on another thread, when the replica has moved on.
std::unique_ptr<OrderedLog> open_nats_log(const NatsConfig& config, Replica& replica, std::function<void()> on_change);

/// Fills the folder from the stream's snapshot, if it has no store or one that the stream has left behind.
void start_from_snapshot(const NatsConfig& config, const std::filesystem::path& folder);

/// Publishes a snapshot, and drops the messages that it makes needless. Returns how many those are.
std::uint64_t trim_nats_log(const NatsConfig& config, const std::filesystem::path& folder);

/// Makes an empty stream go on from a store whose log has been embedded. No server may be running on that store.
void move_log_to_nats(const NatsConfig& config, const std::filesystem::path& folder);

} // namespace hanabox::tool
