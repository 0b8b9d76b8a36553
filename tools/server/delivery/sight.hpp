#pragma once

#include "../access/field_reader.hpp"
#include "../replica/server_state.hpp"
#include "view.hpp"

#include <unordered_map>

namespace hanabox::tool {

/// Tells what a view has of single objects, now and since a position, within one snapshot.
class Sight {
public:
    /// That of a former view is given the `present` one, which bounds what its filters see.
    Sight(const ServerState& state, const detail::SyncedItems& items, const AccessRules& rules, const View& view,
          Sight* present = nullptr)
        : state_(state), reader_(state.context, items), rules_(rules), view_(view), present_(present) {}

    [[nodiscard]] bool may_read(detail::Uid entity, const Stamp& stamp) {
        return !stamp.is_absent && permits(entity, stamp.read_facts);
    }

    /// At every position after that one, by the rules alone.
    [[nodiscard]] bool could_always_read(detail::Uid entity, const Stamp& stamp, std::uint64_t since) {
        return may_read(entity, stamp) && stamp.created <= since && stamp.unknown_until <= since &&
               std::ranges::all_of(stamp.past, [&](const Stamp::Past& it) {
                   return it.is_user || it.until <= since || permits(entity, it.content);
               });
    }

    /// At some position after that one, though no longer.
    [[nodiscard]] bool has_lost(detail::Uid entity, const Stamp& stamp, std::uint64_t since) {
        if (rules_.of(entity).read.paths().empty()) {
            return stamp.is_absent && stamp.position > since && permits(entity, "");
        }
        return std::ranges::any_of(stamp.past, [&](const Stamp::Past& it) {
            return !it.is_user && it.until > since && permits(entity, it.content);
        });
    }

    [[nodiscard]] bool has_named(const Stamp& stamp, std::uint64_t since) const {
        return std::ranges::any_of(stamp.past, [&](const Stamp::Past& it) {
            return it.is_user && it.until > since && it.content == view_.user().name;
        });
    }

    struct Filtered {
        bool passes = true;
        bool is_steady = true; ///< Nothing that the filter has looked at has changed since the position.
    };

    /// A filter sees only objects that the user may read, or it could be used to ask about the others.
    [[nodiscard]] Filtered filter(const detail::EntitySchema& entity, Id id, std::uint64_t since) {
        const Rule* rule = view_.filter(entity.uid);
        Filtered result;
        if (rule != nullptr) {
            const auto gate = [&](const detail::EntitySchema& of, Id object, const Hop& hop) {
                const Stamp stamp =
                    state_.stamp({.kind = of.uid, .id = state_.ids.global(of, object).value_or(detail::GlobalId{})});
                const bool is_lost =
                    present_ != nullptr && may_read(of.uid, stamp) && !present_->may_read(of.uid, stamp);
                result.is_steady = result.is_steady && !is_lost && is_steady(hop, stamp, since);
                return !is_lost && may_read(of.uid, stamp);
            };
            result.passes = rule->holds(reader_.facts_of(*rule, id, gate), view_.user());
        }
        return result;
    }

    [[nodiscard]] bool is_steady(const Hop& hop, const Stamp& stamp, std::uint64_t since) {
        if (!may_read(hop.entity, stamp)) {
            return !has_lost(hop.entity, stamp, since);
        }
        return could_always_read(hop.entity, stamp, since) &&
               std::max(stamp.whole, stamp.property(hop.property).position) <= since;
    }

private:
    bool permits(detail::Uid entity, const std::string& facts) {
        if (!rules_.is_enforced()) {
            return true;
        }
        const auto [verdict, is_new] = verdicts_[entity].try_emplace(facts);
        if (is_new) {
            verdict->second = rules_.of(entity).read.holds(facts, view_.user());
        }
        return verdict->second;
    }

    const ServerState& state_;
    FieldReader reader_;
    const AccessRules& rules_;
    const View& view_;
    Sight* present_;
    std::map<detail::Uid, std::unordered_map<std::string, bool>> verdicts_;
};

} // namespace hanabox::tool
