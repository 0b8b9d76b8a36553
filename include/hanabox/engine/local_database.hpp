#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/engine/database_runtime.hpp>
#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/engine/maintenance/backup.hpp>
#include <hanabox/engine/maintenance/expiry.hpp>
#include <hanabox/engine/maintenance/integrity.hpp>
#include <hanabox/engine/maintenance/statistics.hpp>
#include <hanabox/engine/migration/purge.hpp>
#include <hanabox/engine/objects/graph_put.hpp>
#include <hanabox/engine/objects/link_writer.hpp>
#include <hanabox/engine/objects/object_reader.hpp>
#include <hanabox/engine/objects/object_writer.hpp>

namespace hanabox::detail {

/// A store in this machine's files. It hands each call, inside its transaction, to the part of the engine that does it.
class LocalDatabase final : public DatabaseRuntime {
public:
    using DatabaseRuntime::DatabaseRuntime;
    [[gnu::noinline]] ~LocalDatabase() override { shut_down(); }

    /// Shutting down waits for threads that may be waiting to write. So if the last handle goes inside a write through
    /// another open of the same store, the destruction is put off until that ends.
    static std::shared_ptr<LocalDatabase> share(std::unique_ptr<LocalDatabase> database) {
        return {database.release(), [](LocalDatabase* released) {
                    std::unique_ptr<LocalDatabase> owned(released);
                    if (!owned->is_closed() && owned->belongs_to_this_process() && owned->is_inside_write()) {
                        released->environment().this_thread().kept_until_the_end.emplace_back(
                            owned.release(), [](void* kept) { delete static_cast<LocalDatabase*>(kept); });
                    }
                }};
    }

    CommitStatus commit_status() override {
        return within(Access::write,
                      [](const TransactionContext& context) { return context.transaction().commit_status(); });
    }

    [[nodiscard]] std::size_t entity_for(std::uint64_t shape, std::string_view name) const override {
        require_open(false);
        const auto* found = std::ranges::find(schema().entities, shape, &EntitySchema::shape);
        if (found == schema().entities.end()) {
            fail<UsageError>({"The store was not opened with this ", name, ". List it in Store::open<...>"});
        }
        return found->position;
    }

    bool contains(std::size_t entity, Id id) override {
        return within(Access::read, [&](const TransactionContext& context) {
            return ObjectTable(context, context.entity(entity)).contains(id);
        });
    }

    void load(std::size_t entity, Id id, RecordSink sink) override {
        within(Access::read, [&](const TransactionContext& context) { read_object(context, entity, id, sink); });
    }

    Id put(std::size_t entity, Id id, std::string& record, PutMode mode) override {
        return within(ObjectWriter::access_needed(schema().entities[entity]), [&](const TransactionContext& context) {
            return ObjectWriter(context, context.entity(entity)).put(id, record, mode);
        });
    }

    Id put_graph(std::size_t entity, const EntityType& type, void* object, PutMode mode, bool updates_objects,
                 std::string& record) override {
        if (!needs_graph_put(type, object, key(), mode)) {
            type.encode(object, record);
            const Id id = put(entity, type.id(object), record, mode);
            if (updates_objects) {
                type.set_id(object, id);
                attach(entity, type, object);
            }
            return id;
        }
        GraphPut graph(*this);
        const Id id = graph.put(type, object, entity, mode);
        if (updates_objects) {
            graph.update_objects();
        }
        return id;
    }

    void attach(std::size_t entity, const EntityType& type, void* object) override {
        attach_relations(type, object, *this, entity);
    }

    void apply_edits(ToManyState& list) override {
        GraphPut graph(*this);
        graph.apply(list);
        graph.update_objects();
    }

    void set_field(std::size_t entity, Id id, std::size_t column, std::span<const OwnedCell> values) override {
        within(ObjectWriter::access_needed(schema().entities[entity]), [&](const TransactionContext& context) {
            ObjectWriter(context, context.entity(entity)).set_cells(id, column, values);
        });
    }

    Id promise_id(std::size_t entity, Id id, const Record& record, PutMode mode) override {
        return within(Access::write, [&](const TransactionContext& context) {
            return ObjectWriter(context, context.entity(entity)).promise_id(id, record, mode);
        });
    }

    [[nodiscard]] RelationTarget relation_target(RelationRef where) const override {
        const RelationEnd& relation = relation_at(where);
        const EntitySchema& target = schema().entities[relation.target];
        RelationTarget end{.relation = relation.name,
                           .entity = relation.target,
                           .assignable = target.assignable,
                           .is_backlink = relation.form == RelationEnd::Form::from_to_one ||
                                          relation.form == RelationEnd::Form::from_to_many,
                           .is_ordered = relation.form == RelationEnd::Form::to_many && relation.order != 0};
        for (std::size_t i = 0; relation.form == RelationEnd::Form::from_to_one && i < target.declared_relations.size();
             ++i) {
            if (target.declared_relations[i].form == RelationEnd::Form::to_one &&
                target.declared_relations[i].column == relation.column) {
                end.to_one = i;
            }
        }
        return end;
    }

    void load_related(RelationRef where, Id owner, RecordSink sink) override {
        within(Access::read, [&](const TransactionContext& context) {
            walk_related(context, relation_at(where), owner,
                         [&](Id id) { return read_object(context, relation_at(where).target, id, sink); });
        });
    }

    std::optional<std::string> values_of(std::size_t entity, Id id) override {
        std::optional<std::string> values;
        load(entity, id, [&](Id /*id*/, const Record& record) {
            values = in_one_piece({schema().entities[entity].declared_layout, record});
            return true;
        });
        return values;
    }

    bool is_related(RelationRef where, Id owner, Id target) override {
        return within(Access::read, [&](const TransactionContext& context) {
            return is_linked(context, relation_at(where), owner, target);
        });
    }

    Id related_at(RelationRef where, Id owner, std::uint64_t position) override {
        return within(Access::read, [&](const TransactionContext& context) {
            return LinkOrder(context.transaction(), relation_at(where), owner).at(position);
        });
    }

    void link(RelationRef where, Id owner, Id target, std::optional<ListSpot> spot) override {
        within(Access::savepoint,
               [&](const TransactionContext& context) { add_link(context, relation_at(where), owner, target, spot); });
    }

    void unlink(RelationRef where, Id owner, Id target) override {
        within(Access::write,
               [&](const TransactionContext& context) { cut_link(context, relation_at(where), owner, target); });
    }

    void list_related(RelationRef where, Id owner, FunctionRef<bool(Id)> sink) override {
        within(Access::read,
               [&](const TransactionContext& context) { walk_related(context, relation_at(where), owner, sink); });
    }

    void require_relinked(RelationRef where, Id target) override {
        if (const RelationEnd& relation = relation_at(where); relation.required) {
            within(Access::read, [&](const TransactionContext& context) {
                if (ObjectTable(context, context.entity(relation.target)).contains(target) &&
                    is_linked(context, relation, 0, target)) {
                    fail_required(relation, target);
                }
            });
        }
    }

    std::uint64_t remove(std::size_t entity, std::span<const Id> ids) override {
        return within(Access::write, [&](const TransactionContext& context) {
            return Removal(context).remove(context.entity(entity), ids);
        });
    }

    std::uint64_t remove(const QuerySpec& query) override {
        return within(Access::write, [&](const TransactionContext& context) {
            const EntitySchema& entity = context.entity(query.entity);
            const bool takes_all = query.condition.is_always_true() && !query.is_window();
            return takes_all ? Removal(context).remove_all(entity)
                             : Removal(context).remove(entity, QueryExecutor(context, query).ids());
        });
    }

    void select(const QuerySpec& query, ResultMode mode, RecordSink sink) override {
        within(Access::read_only, [&](const TransactionContext& context) {
            const EntitySchema& entity = context.entity(query.entity);
            OwnedRecord buffer;
            const auto adapting = [&](Id id, const Record& record) {
                context.transaction().require_snapshot(); // The sink may have taken long over the one before.
                return sink(id, narrowed(entity, record, buffer));
            };
            const bool is_direct = !entity.narrowing && context.transaction().is_locked();
            QueryExecutor(context, query).select(mode, is_direct ? sink : RecordSink(adapting));
        });
    }

    void visit(const QuerySpec& query, RecordSink sink) override {
        within(Access::read, [&](const TransactionContext& context) {
            if (!context.transaction().is_writer() || context.thread.read_scopes > 0) {
                const auto sharing = [&](Id id, Record record) {
                    const auto source =
                        context.transaction().share_large_values(*context.entity(query.entity).records, record);
                    return sink(id, record);
                };
                select(query, ResultMode::streamed,
                       context.transaction().sealed() == nullptr ? sink : RecordSink(sharing));
                return;
            }
            const LayoutView layout = context.entity(query.entity).declared_layout;
            // The visitor's writes may move the record, and erase its large values.
            const auto copying = [&](Id id, const Record& record) { return sink(id, in_one_piece({layout, record})); };
            ReadWindow window = context.transaction().window();
            std::ignore = std::ranges::all_of(QueryExecutor(context, query).ids(), [&](Id id) {
                window.advance();
                return read_object(context, query.entity, id, copying);
            });
        });
    }

    std::uint64_t count(const QuerySpec& query) override {
        return within(Access::read,
                      [&](const TransactionContext& context) { return QueryExecutor(context, query).count(); });
    }

    void aggregate(const QuerySpec& query, const AggregateSpec& aggregate, AggregateSink sink) override {
        Aggregator groups(schema().entities[query.entity], aggregate);
        within(Access::read,
               [&](const TransactionContext& context) { QueryExecutor(context, query).aggregate(aggregate, groups); });
        groups.report(sink);
    }

    [[gnu::cold]] std::string explain(const QuerySpec& query) override {
        return within(Access::read,
                      [&](const TransactionContext& context) { return QueryExecutor(context, query).explain(); });
    }

    [[gnu::cold]] QueryProfile profile(const QuerySpec& query) override {
        QueryProfile profile;
        within(Access::read, [&](const TransactionContext& context) {
            profile = measure_query(context, query, [&] { return QueryExecutor(context, query).ids().size(); });
        });
        return profile;
    }

    std::optional<BorrowedRecord> borrow(std::size_t entity, Id id) override {
        require_open(false);
        if (!environment().this_thread().transaction.is_open()) {
            fail<UsageError>(
                {"A view lasts as long as its transaction, so call view inside store.read or store.write"});
        }
        return within(Access::read, [&](const TransactionContext& context) {
            return borrow_record(context, context.entity(entity), id);
        });
    }

    [[gnu::cold]] std::vector<ModelVersion> model_versions() override {
        return within(Access::read, [](const TransactionContext& context) {
            return MetaTable(context.transaction(), context.schema.meta).versions();
        });
    }

    [[gnu::cold]] PurgeReport purge_retired(const Progress& progress) override {
        return within(Access::savepoint, [&](const TransactionContext& context) { return purge(context, progress); });
    }

    [[gnu::cold]] std::uint64_t remove_expired() override {
        return within(Access::write, [](const TransactionContext& context) { return remove_all_expired(context); });
    }

    /// Unless the interval is 0, a thread removes expired objects from now on.
    [[gnu::cold]] void start_expiry(const Options& options) {
        if (options.expiry_interval.count() != 0) {
            repeat(options.expiry_interval, or_printing(options.on_observer_error, "removing expired objects"), [this] {
                const bool has_work = within(
                    Access::read, [&](const TransactionContext& context) { return expiry_sweep_.has_work(context); });
                if (has_work) {
                    within(Access::write,
                           [&](const TransactionContext& context) { expiry_sweep_.remove_some(context); });
                }
                return has_work;
            });
        }
    }

    [[gnu::cold]] StoreInfo info() override {
        return within(Access::read, [this](const TransactionContext& context) {
            return measure_store(context, environment().data_file());
        });
    }

    [[gnu::cold]] void backup(const std::filesystem::path& folder, const Progress& progress) override {
        require_open(false);
        back_up(environment(), folder, progress);
    }

    [[gnu::cold]] std::vector<std::string> find_faults(const Progress& progress) override {
        return within(Access::read, [&](const TransactionContext& context) {
            return IntegrityCheck(context, progress).run(environment().data_file());
        });
    }

private:
    [[nodiscard]] const RelationEnd& relation_at(RelationRef where) const {
        return schema().entities[where.entity].declared_relations[where.position];
    }

    ExpirySweep expiry_sweep_; ///< Only the thread that `start_expiry` starts uses it.
};

/// Every `Database` is one. The interface exists so that most files need not compile the engine.
inline LocalDatabase& local(Database& database) {
    return static_cast<LocalDatabase&>(database);
}

} // namespace hanabox::detail
