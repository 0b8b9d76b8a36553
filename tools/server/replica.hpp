#pragma once

#include "server_state.hpp"

#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>

namespace hanabox::tool {

/// One step of the log.
struct LogEntry {
    enum class Kind : std::uint8_t { transactions, epoch, add_version, use_version, allow_version, bar_version };

    Kind kind = Kind::transactions;
    std::uint64_t number = 0; ///< Of the epoch or the version.
    Date time{};
    std::string_view model{};
    std::vector<detail::SyncTransaction> transactions{};

    static auto members(auto& it) { return std::tie(it.kind, it.number, it.time, it.model, it.transactions); }
};

/// The versions after a command. Throws an `Error` if it makes no sense.
SchemaVersions versions_after(SchemaVersions versions, const LogEntry& command);

/// A server's store: what the log has led to. It is thread-safe, and several processes may follow one log into it.
class Replica {
public:
    /// Makes the store if there is none.
    explicit Replica(std::filesystem::path folder);

    [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

    /// Calls `work` with a `ServerState`, and returns what it returns.
    template <class Work>
    auto within(detail::Access access, Work work) {
        for (bool has_begun = false;;) {
            const std::shared_ptr<detail::Database> database = latest_handle(nullptr);
            try {
                return local(*database).within(access, [&](const detail::TransactionContext& context) {
                    has_begun = true;
                    return work(ServerState(context, tables_));
                });
            } catch (const SchemaConflict&) {
                if (has_begun) {
                    throw;
                }
                latest_handle(database.get());
            }
        }
    }

    Head head() { return within(detail::Access::read, std::mem_fn(&ServerState::head)); }
    SchemaVersions versions() { return within(detail::Access::read, std::mem_fn(&ServerState::versions)); }

    /// False if the store has passed that position. What is wrong with an entry becomes a refusal in the state; what
    /// is thrown is a fault of this machine, after which the entry must be tried again.
    bool apply(std::uint64_t position, std::uint64_t entry_id, const LogEntry& entry);

private:
    std::shared_ptr<detail::Database> latest_handle(const detail::Database* outdated);
    bool apply_command(std::uint64_t position, std::uint64_t entry_id, const LogEntry& command);

    std::filesystem::path folder_;
    ServerTables tables_;
    std::mutex mutex_;
    std::shared_ptr<detail::Database> database_;
};

} // namespace hanabox::tool
