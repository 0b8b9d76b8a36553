#pragma once

#include "../replica/server_state.hpp"
#include "../replica/united_model.hpp"

#include <hanabox/sync/messages.hpp>

namespace hanabox::tool {

/// All of a client that decides which objects it gets, beside the rules. Clients keep it as the bytes of their `view`.
struct ViewTerms {
    User user{}; ///< With only the claims that count.
    std::vector<detail::SyncFilter> filters{};
    bool has_rules = false;

    static auto members(auto& it) { return std::tie(it.user, it.filters, it.has_rules); }

    [[nodiscard]] std::string bytes() const { return has_rules || !filters.empty() ? detail::packed(*this) : ""; }

    /// The same without the filters, which are the client's to choose.
    [[nodiscard]] std::string identity() const { return ViewTerms{.user = user, .has_rules = has_rules}.bytes(); }

    static ViewTerms parse(std::string_view bytes) {
        return bytes.empty() ? ViewTerms{}
                             : detail::parsing_foreign([&] { return detail::unpacked<ViewTerms>(bytes); });
    }
};

/// It has 32 bits, and is 0 only for the empty view.
inline std::uint64_t view_hash(std::string_view view) {
    return view.empty() ? 0 : (detail::Hasher().add(view).value() >> 32U) | 1U;
}

// The server keeps each identity that a user has had, since a client cannot be believed about its former claims.

inline std::string identity_key(std::string_view user, std::uint64_t hash) {
    return detail::concat({"view/", detail::BigEndian(hash).bytes(), user});
}

inline void remember_identity(const ServerState& state, std::string_view identity) {
    state.write(identity_key(ViewTerms::parse(identity).user.name, view_hash(identity)), identity);
}

inline std::optional<std::string> recall_identity(const ServerState& state, std::string_view user, std::uint64_t hash) {
    return state.read<std::string>(identity_key(user, hash));
}

/// What one client gets: the objects that its user may read and that pass its filters, as its schema version has them.
class View {
public:
    /// Throws `InputError` for a filter that cannot be used.
    View(const User& user, const std::vector<detail::SyncFilter>& filters, const AccessRules& rules,
         std::uint64_t its_version, detail::Model its_model)
        : version(its_version), model(std::move(its_model)), scope(synced_uids(model)),
          terms_{.filters = filters, .has_rules = rules.is_enforced()} {
        std::set<std::vector<std::string>> claims;
        for (const auto& [uid, of_entity] : rules.entities()) {
            claims.insert(of_entity.read.claims().begin(), of_entity.read.claims().end());
        }
        channels_ = {everyones_channel, private_channel(user.name)};
        for (const std::vector<std::string>& claim : claims) {
            std::ranges::for_each(user.claim(claim), [&](auto& value) { channels_.insert(channel_of(claim, value)); });
        }
        for (const detail::SyncFilter& filter : filters) {
            const Rule& bound = bind(filter);
            claims.insert(bound.claims().begin(), bound.claims().end());
        }
        terms_.user.name = rules.is_enforced() ? user.name : "";
        for (const std::vector<std::string>& claim : claims) {
            terms_.user.claims.push_back({.path = claim, .values = user.claim(claim)});
        }
        bytes_ = terms_.bytes();
        identity_ = terms_.identity();
    }

    [[nodiscard]] const User& user() const { return terms_.user; }
    [[nodiscard]] const std::string& bytes() const { return bytes_; }
    [[nodiscard]] const std::string& identity() const { return identity_; }
    [[nodiscard]] bool has_rules() const { return terms_.has_rules; }
    [[nodiscard]] const std::set<ChannelId>& channels() const { return channels_; }
    [[nodiscard]] const std::map<detail::Uid, Rule>& filters() const { return filters_; }

    [[nodiscard]] const Rule* filter(detail::Uid entity) const {
        const auto found = filters_.find(entity);
        return found == filters_.end() ? nullptr : &found->second;
    }

    const std::uint64_t version;
    const detail::Model model;
    const std::set<detail::Uid> scope;

private:
    const Rule& bind(const detail::SyncFilter& filter) {
        try {
            const detail::EntityModel* entity = find_by_name(model.entities, filter.entity);
            if (entity == nullptr || !entity->synced || filters_.contains(entity->id.uid)) {
                detail::fail<InputError>({"schema version ", version, " syncs no such entity, or it is named twice"});
            }
            return filters_.emplace(entity->id.uid, Rule(filter.condition, model, *entity)).first->second;
        } catch (const InputError& error) {
            detail::fail<InputError>(
                {"its filter for ", detail::in_quotes(filter.entity), " cannot be used: ", error.what()});
        }
    }

    ViewTerms terms_;
    std::string bytes_;
    std::string identity_;
    std::set<ChannelId> channels_;
    std::map<detail::Uid, Rule> filters_;
};

} // namespace hanabox::tool
