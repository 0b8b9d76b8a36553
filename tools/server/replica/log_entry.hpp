#pragma once

#include "../access/claims.hpp"

#include <hanabox/engine/changes/change_set.hpp>

namespace hanabox::tool {

/// The client that a run of an entry's transactions is from.
struct Sender {
    User user{};
    std::uint32_t protocol = 1;
    std::uint64_t transactions = 0;

    static auto members(auto& it) { return std::tie(it.user, it.protocol, it.transactions); }
};

/// One step of the log.
struct LogEntry {
    enum class Kind : std::uint8_t {
        transactions, ///< As release 1.0 wrote them, without senders.
        epoch,
        add_version, ///< Its number is 1 if the log is going to tell of the version's first client.
        use_version,
        allow_version,
        bar_version,
        delete_version,
        set_rules,
        pushes,
        first_client, ///< Of the version with that number.
        forget,       ///< The removals that are older than that number of milliseconds.
        barrier,      ///< No entry lies on both sides of it, so a stream can be cut there. A number is a new offset.
        view,         ///< The claims that a user has logged in with, for the first time.
    };

    Kind kind = Kind::transactions;
    std::uint64_t number = 0; ///< Of the epoch or the version.
    Date time{};
    std::string_view content{}; ///< A model file, the rules or a view.
    std::vector<detail::SyncTransaction> transactions{};
    std::vector<Sender> senders{};

    static auto members(auto& it) { return std::tie(it.kind, it.number, it.time, it.content, it.transactions); }
    static auto* optional_member(auto& it) { return it.kind == Kind::pushes ? &it.senders : nullptr; }

    [[nodiscard]] bool is_command() const { return kind >= Kind::add_version && kind <= Kind::set_rules; }
};

} // namespace hanabox::tool
