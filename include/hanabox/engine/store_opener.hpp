#pragma once
// Opening a store: code against file, then file against store, then one transaction for all that changes.

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/maintenance/compaction.hpp>
#include <hanabox/engine/migration/migration_executor.hpp>
#include <hanabox/engine/migration/model_source.hpp>
#include <hanabox/engine/migration/retirement_report.hpp>
#include <hanabox/model/model_hash.hpp>

namespace hanabox::detail {

/// What anything else wrote there would reach no client.
[[gnu::cold]] inline void refuse_server_store(const Transaction& transaction, const std::filesystem::path& folder) {
    if (transaction.is_writer() && transaction.open_table("server/ledger", false)) {
        fail<UsageError>({"The store at ", path_text(folder), " is a sync server's. Write through a SyncClient"});
    }
}

/// A store that another open in this process has unlocked still needs its key.
[[gnu::cold]] inline void require_key(const Transaction& transaction, const Encryption& given,
                                      const std::filesystem::path& folder) {
    if (transaction.sealed() != nullptr && source_of(given) == nullptr) {
        fail_without_key(folder);
    }
}

/// Takes a folder, declarations and options to an open database. Each object serves one call.
class StoreOpener {
public:
    [[gnu::cold]] StoreOpener(std::filesystem::path folder, Declarations declarations, const Options& options)
        : folder_(std::move(folder)), declarations_(declarations), options_(options), source_(declarations, options) {
        if (folder_.empty()) {
            fail<UsageError>({"The store's path is empty. Name the folder that holds it, or is going to"});
        }
        if (options.max_queued_writes == 0) {
            fail<UsageError>({"Options::max_queued_writes must be at least 1"});
        }
        if (options.expiry_interval.count() < 0 || (options.expiry_interval.count() > 0 && options.read_only)) {
            fail<UsageError>({"Options::expiry_interval cannot be negative, and must be 0 with read_only"});
        }
        check_migrations();
    }

    [[gnu::cold]] std::shared_ptr<LocalDatabase> open() {
        if (!has_data_file(folder_) || !source_.has_text() || !open_as_before()) {
            open_with_changes(true);
        }
        announce_changes();
        schema_.max_size = options_.max_size;
        schema_.vector_cache_size = options_.vector_cache_size;
        return LocalDatabase::share(
            std::make_unique<LocalDatabase>(std::move(lease_), std::move(schema_), options_, std::move(report_)));
    }

    /// Gives a sync server's store the model, and runs `also` in the same transaction.
    void change(FunctionRef<void(const TransactionContext&)> also) {
        is_server_ = true;
        open_with_changes(true, also);
    }

    /// Does all that `open` would, constraints included, and then rolls it back.
    [[gnu::cold]] MigrationReport rehearse() {
        if (has_data_file(folder_)) {
            if (const auto found = with_file_errors("read the store", [&] { return format_to_convert(folder_); })) {
                refuse_unconverted(folder_, *found, "A dry run converts nothing. Run `hanabox upgrade` first");
            }
            open_with_changes(false);
            return report_;
        }
        return {.created = true, .changes = diff_models({}, source_.settle("").reconciled.model).changes};
    }

private:
    [[gnu::cold]] void announce_changes() const {
        if (report_.created || (report_.empty() && report_.warnings.empty())) {
            return;
        }
        if (options_.on_schema_change) {
            options_.on_schema_change(report_);
        } else {
            print_schema_change(folder_, report_);
        }
    }

    [[gnu::cold]] void check_migrations() const {
        for (const Migration& migration : options_.migrations) {
            const MigrationStep& step = InternalAccess::content(migration);
            if (std::ranges::count(options_.migrations, step.name, &Migration::name) > 1) {
                fail<UsageError>({"Two migrations are named ", in_quotes(step.name),
                                  ". A store remembers them by name, so each needs its own"});
            }
            if (std::ranges::count(declarations_, step.shape, &EntityDeclaration::shape) == 0) {
                fail<UsageError>({"The migration ", in_quotes(step.name), " is for a ", step.entity_name,
                                  " that is not listed in Store::open<...>"});
            }
        }
    }

    [[gnu::cold]] Environment& environment() {
        using Need = EnvironmentLease::Need;
        if (!lease_) {
            lease_ = std::make_unique<EnvironmentLease>(folder_, options_.read_only ? Need::read : Need::create);
            if (const KeySource* key = source_of(options_.encryption)) {
                key->unlock(lease_->environment(), options_.encryption_cache_size, !options_.read_only);
            }
        }
        return lease_->environment();
    }

    [[nodiscard, gnu::cold]] Vector<const MigrationStep*> pending_migrations(const Catalog& catalog) const {
        Vector<const MigrationStep*> pending;
        for (const Migration& migration : options_.migrations) {
            const MigrationStep& step = InternalAccess::content(migration);
            if (std::ranges::count(catalog.migrations_done, step.name) == 0) {
                pending.push_back(&step);
            }
        }
        return pending;
    }

    /// The cheap way: this code and this file have opened this catalog before.
    [[gnu::cold]] bool open_as_before() {
        SchemaTransaction scope(environment(), Access::read);
        require_key(scope.transaction(), options_.encryption, folder_);
        const auto meta = MetaTable::open(scope.transaction(), folder_);
        const auto known = meta ? meta->cached_bindings(source_.fingerprint(source_.text())) : std::nullopt;
        if (!meta || !known || (meta->format() != store_format && !options_.read_only)) {
            return false;
        }
        const Catalog catalog = meta->catalog();
        if (!pending_migrations(catalog).empty()) {
            return false;
        }
        schema_ =
            SchemaBuilder(scope.transaction(), *meta, catalog, {.declarations = declarations_, .bindings = *known})
                .run();
        scope.commit();
        return true;
    }

    [[gnu::cold]] void open_with_changes(bool commits) {
        open_with_changes(commits, [](const TransactionContext& /*context*/) {});
    }

    [[gnu::cold]] void open_with_changes(bool commits, FunctionRef<void(const TransactionContext&)> also) {
        // Whatever is wrong with the code or the file shows before a store is made.
        std::optional<ModelSource::Settled> settled;
        std::unique_ptr<StagedFile> staged;
        if (source_.has_text() || !has_data_file(folder_)) {
            settled.emplace(source_.settle(""));
            staged = source_.stage(*settled);
        }
        SchemaTransaction scope(environment(), options_.read_only ? Access::read : Access::write);
        require_key(scope.transaction(), options_.encryption, folder_);
        if (!is_server_) {
            refuse_server_store(scope.transaction(), folder_);
        }
        const auto existing = MetaTable::open(scope.transaction(), folder_);
        if (!existing && options_.read_only) {
            fail_not_a_store(folder_, "it is empty");
        }
        const auto retired = existing && source_.may_update() ? existing->catalog().retired : Vector<EntityModel>{};
        if (!settled || (existing && !source_.has_text()) || !retired.empty()) {
            settled.emplace(
                source_.settle(existing && !source_.has_text() ? recover_model_text(*existing) : "", retired));
            staged = source_.stage(*settled);
        }
        if (existing && !options_.read_only) {
            existing->upgrade();
        }
        report_.created = !existing;
        adopt(scope, existing ? *existing : MetaTable::create(scope.transaction()), *settled);
        also({.schema = schema_, .thread = scope.thread()});
        if (commits) {
            scope.commit(options_.durability);
        }
        if (commits && staged) {
            source_.publish(*staged);
        }
    }

    [[gnu::cold]] void adopt(const SchemaTransaction& scope, const MetaTable& meta,
                             const ModelSource::Settled& settled) {
        const BoundCode code{.declarations = declarations_, .bindings = settled.reconciled.bindings};
        const Catalog before = meta.catalog();
        MigrationPlan plan = MigrationPlanner(before, settled.reconciled.model, code).run(options_.allow_newer_store);
        const Vector<const MigrationStep*> pending = pending_migrations(before);
        for (const MigrationStep* step : pending) {
            plan.catalog.migrations_done.push_back(step->name);
            if (!report_.created) {
                report_.migrations.push_back(step->name);
            }
        }
        const bool changes_schema = hash_model(before.model) != hash_model(plan.catalog.model) || report_.created;
        if (options_.read_only) {
            refuse_read_only_change(changes_schema ? plan.diff.changes : std::vector<std::string>{});
            schema_ = SchemaBuilder(scope.transaction(), meta, before, code).run();
            return;
        }
        report_.changes = plan.diff.changes;
        report_.warnings = plan.diff.warnings;
        const Schema old_schema =
            changes_schema || !pending.empty() ? SchemaBuilder(scope.transaction(), meta, before, {}).run() : Schema{};
        if (changes_schema || !pending.empty()) {
            meta.begin_generation();
        } else if (packed(before) != packed(plan.catalog)) {
            meta.clear_binding_cache();
        }
        schema_ = SchemaBuilder(scope.transaction(), meta, plan.catalog, code).run();
        if (changes_schema || !pending.empty()) {
            schema_.vector_cache_size = options_.vector_cache_size;
            const TransactionContext context{.schema = schema_, .thread = scope.thread()};
            DataMigration migrations(context, before, plan);
            MigrationExecutor executor(context, old_schema);
            executor.build_orders();
            if (schema_.sync) {
                std::ignore = scope.transaction().begin_savepoint();
            }
            executor.run(plan, migrations, pending, options_.on_index_progress);
            std::ranges::copy(migrations.warnings(), std::back_inserter(report_.warnings));
            RetirementReport(context, before, plan, migrations, report_).run();
            if (SyncOrigin origin; schema_.sync) {
                Outbox(context, origin).add_schema_change(scope.transaction().take_undo_log(), old_schema);
            }
            context.finish_indexes();
        }
        meta.set_catalog(plan.catalog);
        record_version(meta, plan, settled, changes_schema);
        meta.cache_bindings(source_.fingerprint(settled.text), settled.reconciled.bindings);
    }

    [[gnu::cold]] void refuse_read_only_change(std::vector<std::string> changes) const {
        for (const std::string& name : report_.migrations) {
            changes.push_back("run migration " + name);
        }
        if (!changes.empty()) {
            fail<SchemaConflict>({"The store is opened with read_only, but the model would:", bullet_list(changes),
                                  "\nOpen it for writing once"});
        }
    }

    /// A file that only renumbers or reformats the latest version takes its place.
    [[gnu::cold]] static void record_version(const MetaTable& meta, const MigrationPlan& plan,
                                             const ModelSource::Settled& settled, bool is_new) {
        if (plan.is_newer && !is_new) {
            return;
        }
        ModelVersion version = meta.latest_version();
        if (is_new) {
            const ModelHashes hashes =
                hash_model(plan.is_newer ? plan.catalog.model : parse_model(settled.text, "The model"));
            version = {
                .number = version.number + 1, .applied = now(), .base_hash = hashes.base, .full_hash = hashes.full};
        }
        version.json = plan.is_newer ? write_model(plan.catalog.model) : decode_text(settled.text);
        meta.set_version(version);
    }

    std::filesystem::path folder_;
    Declarations declarations_;
    const Options& options_;
    ModelSource source_;
    std::unique_ptr<EnvironmentLease> lease_;
    Schema schema_;
    MigrationReport report_;
    bool is_server_ = false;
};

/// For programs that have no C++ types for the store.
[[gnu::cold]] inline std::shared_ptr<LocalDatabase> open_with_stored_model(const std::filesystem::path& folder,
                                                                           const UntypedOptions& options) {
    using Need = EnvironmentLease::Need;
    auto lease = std::make_unique<EnvironmentLease>(folder, options.writes ? Need::write : Need::read);
    if (options.checks_pages) {
        check_pages_of(lease->environment());
    }
    if (const KeySource* key = source_of(options.encryption)) {
        key->unlock(lease->environment(), options.encryption_cache_size, false);
    }
    SchemaTransaction scope(lease->environment(), options.writes ? Access::write : Access::read);
    require_key(scope.transaction(), options.encryption, folder);
    const MetaTable meta = MetaTable::require(scope.transaction(), folder);
    if (!options.is_server) {
        refuse_server_store(scope.transaction(), folder);
    }
    if (options.writes) {
        meta.upgrade();
    }
    Schema schema = SchemaBuilder(scope.transaction(), meta, meta.catalog(), {}).run();
    scope.commit();
    return LocalDatabase::share(std::make_unique<LocalDatabase>(
        std::move(lease), std::move(schema), Options{.read_only = !options.writes}, MigrationReport{}));
}

} // namespace hanabox::detail
