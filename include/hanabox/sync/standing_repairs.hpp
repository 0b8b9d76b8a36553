#pragma once

#include <hanabox/engine/changes/outbox.hpp>
#include <hanabox/engine/maintenance/salvaged_sync.hpp>
#include <hanabox/sync/standing.hpp>

namespace hanabox::detail {

/// The cases in which a store has less than its standing claims. Each has a question, which only reads, and a repair,
/// which lowers the claim so that the server sends the rest. The caller stores the standing in the same transaction.
class StandingRepairs {
public:
    explicit StandingRepairs(const TransactionContext& context)
        : transaction_(context.transaction()), meta_(transaction_, context.schema.meta),
          tables_(context.schema.sync.value_or(SyncTables{})) {}

    /// Throws `UsageError` if the salvage has lost what no server can give back.
    [[nodiscard]] bool was_salvaged() const {
        const SalvageMark mark = salvage_mark(transaction_, tables_.state);
        if (mark == SalvageMark::cannot_sync) {
            fail<UsageError>({"This store was salvaged without some of its unsent changes or global IDs, so it cannot ",
                              "sync. Sync into a new store, and bring over what the server lacks with an export"});
        }
        return mark == SalvageMark::must_fetch;
    }

    /// Any part of the objects and the standing may be lost. So the whole outbox is pushed again, and the server sends
    /// everything.
    void recover_from_salvage(Standing& standing) const {
        standing.is_unsure = true;
        standing.settled = 0;
        standing.answers.clear();
        standing.echo_until = last_transaction(transaction_, tables_);
        transaction_.erase(tables_.state, salvage_mark_key);
    }

    /// Whether the model is another than when a client last started.
    [[nodiscard]] bool has_new_model() const { return last_model() != meta_.latest_version().number; }

    /// A field or an entity may have left the model and come back meanwhile. The store then no longer has what the
    /// server has sent of it.
    void forget_lapsed_scope(Standing& standing) const {
        const std::uint64_t last = last_model();
        for (const ModelVersion& version : meta_.versions()) {
            if (version.number > last) {
                const std::vector<ScopeItem> scope = scope_of(load_model(version.json, "A model of the store"));
                const auto has_lapsed = [&](ScopeItem it) { return !std::ranges::binary_search(scope, it); };
                std::erase_if(standing.terms.scope, has_lapsed);
                std::erase_if(standing.inbox_terms.scope, has_lapsed);
            }
        }
        transaction_.put(tables_.state, model_key, BigEndian(meta_.latest_version().number).bytes());
    }

    [[nodiscard]] bool is_from_release_1() const { return transaction_.get(tables_.state, "bookmark").has_value(); }

    /// Release 1.0 was not told which of its empty to-ones lead out of its view, so those are fetched once more.
    void forget_links_of_release_1(Standing& standing, bool has_partial_view) const {
        if (has_partial_view) {
            const Model model = meta_.catalog().model;
            std::erase_if(standing.terms.scope, [&model](ScopeItem item) { return is_link(model, item.uid); });
        }
        transaction_.erase(tables_.state, "bookmark");
    }

private:
    static constexpr std::string_view model_key = "model-version";

    [[nodiscard]] std::uint64_t last_model() const {
        const auto bytes = transaction_.get(tables_.state, model_key);
        return bytes ? BigEndian::read(*bytes) : UINT64_MAX;
    }

    static bool is_link(const Model& model, Uid uid) {
        return std::ranges::any_of(model.entities, [uid](const EntityModel& entity) {
            const PropertyModel* property = find_by_uid(entity.properties, uid);
            return property != nullptr && property->type.kind == Kind::link;
        });
    }

    Transaction& transaction_;
    MetaTable meta_;
    SyncTables tables_;
};

} // namespace hanabox::detail
