#pragma once

#include "schema_versions.hpp"

#include <hanabox/engine/changes/global_ids.hpp>
#include <hanabox/sync/messages.hpp>

namespace hanabox::tool {

struct ServerTables {
    detail::SyncTables ids;
    detail::Table state = 0;
    detail::Table stamps = 0;  ///< From an item to the position that last touched it.
    detail::Table changes = 0; ///< The same pairs, by position: the log, less what later entries have outdated.
};

/// How far a server's store has followed the log.
struct Head {
    std::uint64_t position = 0;
    std::uint64_t entry_id = 0; ///< Tells the entry at that position from another log's.
    std::uint64_t epoch = 0;
    std::uint64_t revision = 0; ///< Rises when the schema versions change.
    std::uint64_t transactions = 0;

    static auto members(auto& it) { return std::tie(it.position, it.entry_id, it.epoch, it.revision, it.transactions); }
};

/// What a server keeps beside the objects, in one transaction. docs/format.md lists the keys.
class ServerState {
public:
    ServerState(const detail::TransactionContext& its_context, const ServerTables& its_tables)
        : context(its_context), tables(its_tables), ids(context.transaction(), tables.ids) {}

    [[nodiscard]] Head head() const { return read<Head>("head").value_or(Head{}); }
    void set_head(const Head& head) const { write("head", head); }

    [[nodiscard]] SchemaVersions versions() const {
        return read<SchemaVersions>("versions").value_or(SchemaVersions{});
    }
    void set_versions(const SchemaVersions& versions) const { write("versions", versions); }

    /// Each start of a server begins one. So a store that was restored from a backup knows what it has lost.
    void begin_epoch(Head& head, std::uint64_t epoch) const {
        write(key("epoch/", std::exchange(head.epoch, epoch)), head.position);
    }

    [[nodiscard]] bool has_history(const detail::Bookmark& seen) const {
        const Head now = head();
        const auto end = seen.epoch == now.epoch ? now.position : read<std::uint64_t>(key("epoch/", seen.epoch));
        return seen.epoch == 0 || end >= seen.position;
    }

    /// False if the transaction has come before.
    [[nodiscard]] bool note_arrival(const detail::SyncTransaction& transaction) const {
        const bool is_new = read<std::uint64_t>(key("origin/", transaction.origin)) < transaction.number;
        if (is_new) {
            write(key("origin/", transaction.origin), transaction.number);
        }
        return is_new;
    }

    /// A command to the server has origin 0, and its position for a number.
    [[nodiscard]] std::optional<std::string> refusal(std::uint64_t origin, std::uint64_t number) const {
        return read<std::string>(key(key("refusal/", origin), number));
    }

    void set_refusal(std::uint64_t origin, std::uint64_t number, std::string_view reason) const {
        write(key(key("refusal/", origin), number), reason);
    }

    /// Keeps changes with values that no schema version has yet, in order.
    void park(const Head& head, std::string_view changes) const {
        context.transaction().put(tables.state, key("parked/", head.transactions), changes);
    }

    /// `visit` may write, and says whether they are to stay.
    void for_each_parked(detail::FunctionRef<bool(std::string_view)> visit) const {
        detail::Cursor cursor = context.transaction().cursor(tables.state);
        for (std::string at = "parked/"; cursor.seek(at + '\0') && cursor.key().starts_with("parked/");) {
            at = cursor.key();
            if (!visit(std::string(cursor.value()))) {
                context.transaction().erase(tables.state, at);
            }
        }
    }

    /// Has the item sent to each client that has not seen this position.
    void stamp(const detail::SyncItem& item, std::uint64_t position) const {
        detail::Transaction& transaction = context.transaction();
        const std::string_view name = item.key(item.target != detail::GlobalId{});
        const detail::BigEndian now(position);
        const auto before = transaction.get(tables.stamps, name);
        if (before == now.bytes()) {
            return;
        }
        if (before) {
            transaction.erase(tables.changes, std::string(*before).append(name));
        }
        transaction.put(tables.stamps, name, now.bytes());
        transaction.put(tables.changes, std::string(now.bytes()).append(name), "");
    }

    const detail::TransactionContext context;
    const ServerTables tables;
    const detail::GlobalIds ids;

private:
    static std::string key(std::string prefix, std::uint64_t number) {
        return std::move(prefix.append(detail::BigEndian(number).bytes()));
    }

    template <class T>
    [[nodiscard]] std::optional<T> read(std::string_view name) const {
        const auto bytes = context.transaction().get(tables.state, name);
        return bytes ? std::optional(detail::unpacked<T>(*bytes)) : std::nullopt;
    }

    void write(std::string_view name, const auto& value) const {
        context.transaction().put(tables.state, name, detail::packed(value));
    }
};

} // namespace hanabox::tool
