#pragma once

#include <hanabox/engine/objects/pair_keys.hpp>
#include <hanabox/engine/objects/ranked_keys.hpp>
#include <hanabox/entity/object_access.hpp>
#include <hanabox/platform/platform.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// A label, and 8 bytes that part the links which two devices have given the same one. Links are in its order.
inline constexpr std::size_t link_place_size = 16;

/// One owner's list in an ordered to-many. Each link has its place as the value of its pair, which is what sync
/// carries. The relation's `order` table is an index of those: its keys are a place and then the target.
class LinkOrder {
public:
    /// Neither `relation` nor `owner` is the backlink's end.
    LinkOrder(Transaction& transaction, const RelationEnd& relation, Id owner)
        : transaction_(transaction), relation_(relation), owner_(owner), keys_(transaction, relation.order, owner) {}

    [[nodiscard]] std::uint64_t size() const { return keys_.size(); }

    /// 0 past the end.
    [[nodiscard]] Id at(std::uint64_t position) const { return target_in(keys_.at(position)); }

    bool walk(FunctionRef<bool(Id)> visit) const { // NOLINT(modernize-use-nodiscard)
        return walk_keys([visit](std::string_view key) { return visit(target_in(key)); });
    }

    /// Links the target, or moves it. Without a spot, a new one comes last and an old one stays.
    void put(Id target, std::optional<ListSpot> spot = std::nullopt) const {
        if (!spot && !key_of(target).empty()) {
            return;
        }
        erase(target);
        for (;;) {
            const std::string previous = key_before(spot);
            const std::string next = key_after(previous);
            if (const std::optional<std::uint64_t> label = label_between(previous, next)) {
                add(target, new_place(*label));
                return;
            }
            spread_around(label_in(previous.empty() ? next : previous));
        }
    }

    /// For a place that another store has chosen.
    void put_at(Id target, std::string_view place) const {
        erase(target);
        add(target, place);
    }

    /// Takes the target out of the order, and leaves its pair for the caller.
    void erase(Id target) const {
        if (const std::string key = key_of(target); !key.empty()) {
            keys_.erase(key);
            note_change(key, false);
        }
    }

    /// Enters a link that has a place, in an order that lacks it. False if it has none.
    [[nodiscard]] bool index(Id target) const {
        const std::string key = key_of(target);
        if (!key.empty()) {
            keys_.insert(key);
        }
        return !key.empty();
    }

    /// Whether the order has exactly that many links, each at the place that its pair has.
    [[nodiscard, gnu::cold]] bool is_sound(std::uint64_t links) const {
        std::uint64_t position = 0;
        const bool agrees = walk_keys([&](std::string_view key) {
            return key.size() == link_place_size + sizeof(Id) && key_of(target_in(key)) == key &&
                   keys_.at(position++) == key;
        });
        return agrees && position == links && size() == links;
    }

private:
    static Id target_in(std::string_view key) { return key.empty() ? 0 : BigEndian::read(key.substr(link_place_size)); }
    static std::uint64_t label_in(std::string_view key) {
        return BigEndian::read(key.substr(0, sizeof(std::uint64_t)));
    }

    [[nodiscard, gnu::noinline]] bool walk_keys(FunctionRef<bool(std::string_view)> visit) const {
        ReadWindow window = transaction_.window();
        return keys_.walk("", [&](std::string_view key) {
            const bool goes_on = visit(key);
            window.advance();
            return goes_on;
        });
    }

    /// Empty if the target is not linked, or has no place yet.
    [[nodiscard, gnu::noinline]] std::string key_of(Id target) const {
        const std::string_view place =
            transaction_.get(relation_.table, pair_keys(relation_, owner_, target)[0]).value_or("");
        return place.size() == link_place_size ? concat({place, BigEndian(target).bytes()}) : "";
    }

    /// A server's places must follow from its log alone.
    [[nodiscard]] std::string new_place(std::uint64_t label) const {
        return concat({BigEndian(label).bytes(), BigEndian(relation_.is_synced ? platform::random_bits() : 0).bytes()});
    }

    [[gnu::noinline]] void add(Id target, std::string_view place) const {
        write_pair(transaction_, relation_, owner_, target, place);
        const std::string key = concat({place, BigEndian(target).bytes()});
        keys_.insert(key);
        note_change(key, true);
    }

    /// Tells observers of a key that has come or gone.
    [[gnu::noinline]] void note_change(const std::string& key, bool has_come) const {
        if (transaction_.dirty_keys()) {
            const Id previous = target_in(keys_.before(key));
            const Id next = target_in(key_after(key));
            const std::uint64_t hash = link_hash(relation_, previous, target_in(key)) +
                                       link_hash(relation_, target_in(key), next) -
                                       link_hash(relation_, previous, next);
            transaction_.note_dirty({.table = relation_.table, .id = owner_, .change = has_come ? hash : 0 - hash});
        }
    }

    /// Empty if there is none.
    [[nodiscard, gnu::noinline]] std::string key_after(const std::string& key) const {
        std::string next;
        keys_.walk(key + '\0', [&next](std::string_view found) { return (next = found).empty(); });
        return next;
    }

    [[nodiscard]] std::string key_before(std::optional<ListSpot> spot) const {
        if (spot && spot->position == 0) {
            return "";
        }
        std::string key = spot && spot->after != 0 ? key_of(spot->after) : "";
        if (key.empty() && spot) {
            key = keys_.at(spot->position - 1);
        }
        return key.empty() ? keys_.before(std::string(link_place_size + sizeof(Id) + 1, '\xff')) : key;
    }

    /// At either end it takes only a step, so that adding there seldom runs out of room. Labels are above 0.
    static std::optional<std::uint64_t> label_between(std::string_view previous, std::string_view next) {
        constexpr std::uint64_t step = 1ULL << 32U;
        const std::uint64_t low = previous.empty() ? 0 : label_in(previous);
        const std::uint64_t high = next.empty() ? UINT64_MAX : label_in(next);
        const std::uint64_t half = (high - low) / 2;
        if (half == 0) {
            return std::nullopt;
        }
        if (previous.empty() == next.empty()) {
            return low + half;
        }
        return next.empty() ? low + std::min(half, step) : high - std::min(half, step);
    }

    /// Spaces out the links in the smallest aligned range of labels around `label` that has at most the square root of
    /// its size. So an insert moves a logarithmic number of others, on average.
    [[gnu::cold]] void spread_around(std::uint64_t label) const {
        for (unsigned bits = 4;; bits += 2) {
            const std::uint64_t mask = UINT64_MAX >> (64 - bits);
            std::vector<Id> targets;
            keys_.walk(BigEndian(label & ~mask).bytes(), [&](std::string_view key) {
                const bool is_inside = label_in(key) <= (label | mask);
                if (is_inside) {
                    targets.push_back(target_in(key));
                }
                return is_inside;
            });
            if (targets.size() < 1ULL << (bits / 2) || bits == 64) {
                for (std::size_t i = 0; i < targets.size(); ++i) {
                    put_at(targets[i], new_place((label & ~mask) + ((i + 1) * (mask / (targets.size() + 1)))));
                }
                return;
            }
        }
    }

    Transaction& transaction_;
    const RelationEnd& relation_;
    Id owner_;
    RankedKeys keys_;
};

} // namespace hanabox::detail
