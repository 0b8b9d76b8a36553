#pragma once

#include "../access/access_rules.hpp"
#include "stamp.hpp"

#include <hanabox/engine/changes/global_ids.hpp>
#include <hanabox/sync/messages.hpp>
#include <hanabox/sync/numbered_values.hpp>

namespace hanabox::tool {

struct ServerTables {
    detail::SyncTables ids;
    detail::Table state = 0;
    detail::Table stamps = 0;
    // These three list items after the position of their stamp. Each is the log, less what later entries have outdated.
    detail::Table changes = 0;  ///< Those in everyone's channel.
    detail::Table channels = 0; ///< Those in other channels, which come first in the key.
    detail::Table graves = 0;   ///< Those that are absent.
};

/// How far a server's store has followed the log. Release 1.0 wrote only the first five.
struct Head {
    std::uint64_t position = 0;
    std::uint64_t entry_id = 0; ///< Tells the entry at that position from another log's.
    std::uint64_t epoch = 0;
    std::uint64_t revision = 0; ///< Rises when the schema versions or the rules change.
    std::uint64_t transactions = 0;

    std::uint64_t generation = 0;
    std::uint64_t horizon = 0;     ///< Removals up to it may have been forgotten.
    std::uint64_t reads_since = 0; ///< When a read rule last changed for objects that existed.
    std::uint64_t last_bundle = 0;
    std::uint64_t log_offset = 0; ///< What positions are ahead of the sequence numbers in NATS.
    std::uint64_t barrier = 0;    ///< The position of the last one.

    static auto members(auto& it) {
        return std::tie(it.position, it.entry_id, it.epoch, it.revision, it.transactions, it.generation, it.horizon,
                        it.reads_since, it.last_bundle, it.log_offset, it.barrier);
    }

    [[nodiscard]] detail::Bookmark bookmark() const {
        return {.epoch = epoch, .position = position, .generation = generation};
    }
};

/// What a server keeps beside the objects, in one transaction. docs/format.md lists the keys.
class ServerState {
public:
    ServerState(const detail::TransactionContext& its_context, const ServerTables& its_tables)
        : context(its_context), tables(its_tables), ids(context.transaction(), tables.ids) {}

    template <class T>
    [[nodiscard]] std::optional<T> read(std::string_view name) const {
        const auto bytes = context.transaction().get(tables.state, name);
        return bytes ? std::optional(detail::unpacked<T>(*bytes)) : std::nullopt;
    }

    void write(std::string_view name, const auto& value) const {
        context.transaction().put(tables.state, name, detail::packed(value));
    }

    [[nodiscard]] detail::NumberedValues numbered(std::string_view prefix) const {
        return {context.transaction(), tables.state, prefix};
    }

    [[nodiscard]] Head head() const {
        std::string bytes(context.transaction().get(tables.state, "head").value_or(""));
        bytes.resize(sizeof(Head));
        return detail::unpacked<Head>(bytes);
    }

    void set_head(const Head& head) const { write("head", head); }

    [[nodiscard]] SchemaVersions versions() const {
        SchemaVersions versions = read<SchemaVersions>("versions").value_or(SchemaVersions{});
        versions.unused = read<std::vector<std::uint64_t>>("unused").value_or(versions.unused);
        return versions;
    }

    void set_versions(const SchemaVersions& versions) const {
        write("versions", versions);
        write("unused", versions.unused);
    }

    [[nodiscard]] RuleTexts rule_texts() const { return read<RuleTexts>("rules").value_or(RuleTexts{}); }

    /// Each start of a server begins one. So a store that was restored from a backup knows what it has lost.
    void begin_epoch(Head& head, std::uint64_t epoch) const {
        write(key("epoch/", std::exchange(head.epoch, epoch)), this->head().position);
    }

    [[nodiscard]] bool has_history(std::uint64_t epoch, std::uint64_t position) const {
        const Head now = head();
        const auto end = epoch == now.epoch ? now.position : read<std::uint64_t>(key("epoch/", epoch));
        return epoch == 0 || end >= position;
    }

    /// At most so many of the latest that end at or after that position, oldest first.
    [[nodiscard]] std::vector<detail::EpochEnd> epochs(std::uint64_t position, std::size_t most) const {
        const Head now = head();
        std::vector<detail::EpochEnd> found{{.epoch = now.epoch, .position = now.position}};
        detail::Cursor cursor = context.transaction().cursor(tables.state);
        for (bool more = cursor.seek(key("epoch/", 1)); more && cursor.key().starts_with("epoch/");
             more = cursor.next()) {
            if (const auto end = detail::unpacked<std::uint64_t>(cursor.value()); end >= position) {
                found.push_back({.epoch = detail::BigEndian::read(cursor.key().substr(6)), .position = end});
            }
        }
        std::ranges::sort(found, {}, &detail::EpochEnd::position);
        found.erase(found.begin(), found.end() - static_cast<std::ptrdiff_t>(std::min(most, found.size())));
        return found;
    }

    /// False if the transaction has come before, from that account or before there were any.
    [[nodiscard]] bool note_arrival(const detail::SyncTransaction& transaction, const std::string& account) const {
        const std::string name = key("origin/", transaction.origin);
        const bool is_new =
            std::max(read<std::uint64_t>(name), read<std::uint64_t>(name + account)) < transaction.number;
        if (is_new) {
            write(name + account, transaction.number);
        }
        return is_new;
    }

    /// A command to the server has origin 0, and its position for a number.
    [[nodiscard]] std::optional<std::string> refusal(std::uint64_t origin, std::uint64_t number,
                                                     const std::string& account) const {
        const std::string name = key(key("refusal/", origin), number);
        if (!account.empty() && read<std::string>(name)) {
            return "It was refused before the server had rules"; // That reason may be another user's.
        }
        return read<std::string>(name + account);
    }

    void set_refusal(std::uint64_t origin, std::uint64_t number, const std::string& account,
                     std::string_view reason) const {
        write(key(key("refusal/", origin), number) + account, reason);
    }

    /// A client of these channels that has seen less cannot be told all that it must drop.
    [[nodiscard]] std::uint64_t horizon_of(const std::set<ChannelId>& channels) const {
        std::uint64_t horizon = head().horizon;
        for (const ChannelId channel : channels) {
            horizon = std::max(horizon, read<std::uint64_t>(key("horizon/", channel)).value_or(0));
        }
        return horizon;
    }

    void raise_horizon(ChannelId channel, std::uint64_t position) const {
        write(key("horizon/", channel), std::max(position, horizon_of({channel})));
    }

    /// Changes with values that no schema version has yet, in order.
    [[nodiscard]] detail::NumberedValues parked() const { return numbered("parked/"); }

    [[nodiscard]] std::uint64_t count_parked() const {
        std::uint64_t count = 0;
        for (auto one = parked().first_from(0); one; one = parked().first_from(one->number + 1)) {
            ++count;
        }
        return count;
    }

    static std::string_view name_of(const detail::SyncItem& item) {
        return item.key(item.target != detail::GlobalId{});
    }

    /// Its position is 0 if the item has none.
    [[nodiscard]] Stamp stamp(const detail::SyncItem& item) const {
        Stamp found;
        if (const auto bytes = context.transaction().get(tables.stamps, name_of(item))) {
            detail::ByteReader in(*bytes);
            unpack_tightly(in, found);
        }
        return found;
    }

    /// Where a stamp has an item listed.
    struct Listing {
        explicit Listing(const Stamp& stamp)
            : position(stamp.position), is_absent(stamp.is_absent), channels(stamp.channels) {}

        std::uint64_t position;
        bool is_absent;
        std::vector<ChannelId> channels;

        friend bool operator==(const Listing&, const Listing&) = default;
    };

    /// A stamp at position 0 is erased.
    void set_stamp(const detail::SyncItem& item, const Listing& before, const Stamp& now) const {
        if (const Listing listing(now); listing != before) {
            list(name_of(item), before, false);
            list(name_of(item), listing, true);
        }
        std::string bytes;
        pack_tightly(bytes, now);
        if (now.position == 0) {
            context.transaction().erase(tables.stamps, name_of(item));
        } else {
            context.transaction().put(tables.stamps, name_of(item), bytes);
        }
    }

    /// The items of a channel whose stamps are later than that position. `visit` must not write.
    void for_each_listed(ChannelId channel, std::uint64_t after,
                         detail::FunctionRef<void(const detail::SyncItem&)> visit) const {
        const std::string prefix = prefix_of(channel);
        detail::Cursor cursor = context.transaction().cursor(prefix.empty() ? tables.changes : tables.channels);
        for (bool more = cursor.seek(key(prefix, after + 1)); more && cursor.key().starts_with(prefix);
             more = cursor.next()) {
            visit(detail::SyncItem::of_key(cursor.key().substr(prefix.size() + sizeof after)));
        }
    }

    /// Those whose names start so. `visit` may write.
    void for_each_stamped(std::string_view prefix, detail::FunctionRef<void(const detail::SyncItem&)> visit) const {
        detail::Cursor cursor = context.transaction().cursor(tables.stamps);
        for (std::string at(prefix); cursor.seek(at + '\0') && cursor.key().starts_with(prefix);) {
            at = cursor.key();
            visit(detail::SyncItem::of_key(at));
        }
    }

    const detail::TransactionContext context;
    const ServerTables tables;
    const detail::GlobalIds ids;

private:
    static std::string key(std::string prefix, std::uint64_t number) {
        return std::move(prefix.append(detail::BigEndian(number).bytes()));
    }

    static std::string prefix_of(ChannelId channel) { return channel == everyones_channel ? "" : key("", channel); }

    void list(std::string_view name, const Listing& listing, bool is_present) const {
        if (listing.position == 0) {
            return;
        }
        const std::string entry = key("", listing.position).append(name);
        for (const ChannelId channel : listing.channels) {
            context.transaction().set_key(channel == everyones_channel ? tables.changes : tables.channels,
                                          prefix_of(channel) + entry, is_present);
        }
        if (listing.is_absent) {
            context.transaction().set_key(tables.graves, entry, is_present);
        }
    }
};

} // namespace hanabox::tool
