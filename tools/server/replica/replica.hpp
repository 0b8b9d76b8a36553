#pragma once

#include "log_entry.hpp"
#include "server_state.hpp"

#include <hanabox/engine/engine.hpp>
#include <hanabox/engine/local_database.hpp>

namespace hanabox::tool {

/// The versions after a command. Throws an `Error` if it makes no sense.
SchemaVersions versions_after(SchemaVersions versions, const LogEntry& command);

/// The clients that may have something to get.
struct News {
    std::set<ChannelId> channels{};
    bool is_for_everyone = false;
    bool moves_bookmarks = false; ///< They should be told the position even if they get nothing else.
};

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

    /// Those of that state.
    std::shared_ptr<const AccessRules> rules(const ServerState& state);

    /// False if the store has passed that position. What is wrong with an entry becomes a refusal in the state; what
    /// is thrown is a fault of this machine, after which the entry must be tried again.
    bool apply(std::uint64_t position, std::uint64_t entry_id, const LogEntry& entry);

    /// Since the last call. What another process has applied is for everyone.
    News take_news();

    /// Null unless the store is encrypted.
    std::shared_ptr<const detail::DataKey> data_key() {
        return local(*latest_handle(nullptr)).environment().data_key();
    }

    void back_up(const std::filesystem::path& to) { latest_handle(nullptr)->backup(to, {}); }

private:
    std::shared_ptr<detail::Database> latest_handle(const detail::Database* outdated);
    bool advance(const ServerState& state, std::uint64_t position, std::uint64_t entry_id,
                 detail::FunctionRef<void(Head&)> work);
    void apply_entry(const ServerState& state, Head& head, const LogEntry& entry, News& news);
    bool apply_command(std::uint64_t position, std::uint64_t entry_id, const LogEntry& command);

    std::filesystem::path folder_;
    ServerTables tables_;
    std::mutex mutex_;
    std::shared_ptr<detail::Database> database_;

    std::mutex news_mutex_; ///< For what follows. It may be taken inside a transaction.
    News news_;
    std::uint64_t noticed_position_ = 0;
    std::shared_ptr<const AccessRules> rules_;
    std::uint64_t rules_revision_ = 0;
};

} // namespace hanabox::tool
