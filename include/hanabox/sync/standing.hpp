#pragma once
// What a store remembers of its server between connections. docs/format.md lists the keys.

#include <hanabox/engine/catalog/meta_table.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/sync/inbox.hpp>

namespace hanabox::detail {

/// An entity, property or to-many that a model syncs, with a hash of its type.
struct ScopeItem {
    Uid uid = 0;
    std::uint64_t type = 0;

    static auto members(auto& it) { return std::tie(it.uid, it.type); }
    friend auto operator<=>(const ScopeItem&, const ScopeItem&) = default;
};

/// Calls `visit` with each such item, its name, and its entity.
inline void for_each_synced(const Model& model, FunctionRef<void(ScopeItem, const std::string&, Uid)> visit) {
    for (const EntityModel& entity : model.entities) {
        if (!entity.synced) {
            continue;
        }
        visit({.uid = entity.id.uid}, entity.name, entity.id.uid);
        for (const PropertyModel& property : entity.properties) {
            Hasher hasher(property.id.uid);
            property.type.add_to(hasher);
            visit({.uid = property.id.uid, .type = hasher.value()}, qualified_name(entity, property), entity.id.uid);
        }
        for (const RelationModel& relation : entity.relations) {
            visit({.uid = relation.id.uid, .type = Hasher(relation.id.uid).value() + (relation.ordered ? 1 : 0)},
                  qualified_name(entity, relation), entity.id.uid);
        }
    }
}

/// Sorted.
inline std::vector<ScopeItem> scope_of(const Model& model) {
    std::vector<ScopeItem> scope;
    for_each_synced(model, [&scope](ScopeItem item, const std::string&, Uid) { scope.push_back(item); });
    std::ranges::sort(scope);
    return scope;
}

/// All that release 1.0 kept of a scope.
inline std::uint64_t sum_of(const std::vector<ScopeItem>& scope) {
    std::uint64_t sum = 0;
    std::ranges::for_each(scope, [&sum](const ScopeItem& it) { sum += it.type; });
    return sum;
}

/// What decides which objects and values a store gets.
struct SyncTerms {
    std::uint64_t version = 0;
    std::string view{};
    std::vector<ScopeItem> scope{};

    static auto members(auto& it) { return std::tie(it.version, it.view, it.scope); }
    friend bool operator==(const SyncTerms&, const SyncTerms&) = default;
};

/// The server has answered the transactions up to this one, and deliveries from this position on have them.
struct Answered {
    std::uint64_t number = 0;
    std::uint64_t position = 0;

    static auto members(auto& it) { return std::tie(it.number, it.position); }
};

struct Standing {
    Bookmark bookmark{}; ///< Of the last delivery that was applied to its end.
    SyncTerms terms{};   ///< Of that one.
    std::uint64_t removals_after = 0;
    bool is_unsure = false; ///< The objects follow no bookmark and terms, so the server must send and list all.

    Bookmark seen{}; ///< The latest that the server has named.
    std::vector<std::uint64_t> epochs{};
    SyncTerms inbox_terms{};
    bool has_begun_delivery = false; ///< Steps have been applied since the bookmark.

    std::uint64_t settled = 0; ///< The last transaction that has left the outbox.
    std::vector<Answered> answers{};
    std::uint64_t echo_until = 0;    ///< The transactions up to this one may have lost their values here.
    std::uint64_t restore_until = 0; ///< The last transaction of a rejoin.
    std::uint64_t removals_heard = 0;

    static auto members(auto& it) {
        return std::tie(it.bookmark, it.terms, it.removals_after, it.is_unsure, it.seen, it.epochs, it.inbox_terms,
                        it.has_begun_delivery, it.settled, it.answers, it.echo_until, it.restore_until,
                        it.removals_heard);
    }

    /// From the bookmark of release 1.0: an epoch, a position, a version, and the sum of the scope, by which the model
    /// of that time is found among the store's.
    static Standing of_release_1(std::string_view bytes, const MetaTable& meta) {
        const auto [epoch, position, version, sum] = ByteReader(bytes).take_number<std::array<std::uint64_t, 4>>();
        const Bookmark bookmark{.epoch = epoch, .position = position};
        Standing standing{.bookmark = bookmark,
                          .terms = {.version = version},
                          .removals_after = position,
                          .seen = bookmark,
                          .epochs = {epoch}};
        for (const ModelVersion& model : meta.versions()) {
            if (std::vector<ScopeItem> scope = scope_of(load_model(model.json, "A model of the store"));
                sum_of(scope) == sum) {
                standing.terms.scope = std::move(scope);
            }
        }
        return standing;
    }

    void note_epoch(std::uint64_t epoch) {
        constexpr std::size_t kept = 64;
        if (std::ranges::count(epochs, epoch) == 0) {
            epochs.erase(epochs.begin(), epochs.begin() + (epochs.size() == kept ? 1 : 0));
            epochs.push_back(epoch);
        }
    }

    void note_seen(const Bookmark& named) {
        seen = named.position >= seen.position ? named : seen;
        note_epoch(named.epoch);
    }

    /// The last transaction that a delivery up to that position has.
    [[nodiscard]] std::uint64_t settled_at(std::uint64_t position) const {
        const auto later = std::ranges::upper_bound(answers, position, {}, &Answered::position);
        return later == answers.begin() ? settled : std::prev(later)->number;
    }
};

} // namespace hanabox::detail
