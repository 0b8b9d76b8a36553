#pragma once

#include <hanabox/entity/entity_type.hpp>
#include <hanabox/store/grouped_query.hpp>
#include <hanabox/store/no_coroutine.hpp>
#include <hanabox/store/property_query.hpp>
#include <hanabox/store/subscription.hpp>
#include <hanabox/store/view.hpp>

namespace hanabox {

template <class T>
class Assignment;

namespace detail {
template <class T>
class QueryIterator;

// Their names are the compiler's message in a file without the header.
template <class T>
struct NeedsVectorSearchHpp;
template <class T>
struct NeedsASearchHeader;
} // namespace detail

/// A reusable query. Each run reads one snapshot: that of the thread's transaction, or else the latest.
///
/// Several threads may run one query at once. `order_by`, `order_by_relevance`, `offset`, `limit` and `set` change it,
/// so each thread needs its own copy for those; on a const query all but `set` return a changed copy. No other call
/// changes it.
template <Entity T>
class Query {
public:
    /// @private
    explicit Query(detail::Selection selection) : selection_(std::move(selection)) {}

    /// Sorts the results by a field. Each further call orders the ties of the earlier ones, and the last ties go by ID.
    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    Query& order_by(const Property<Owner, V, Place>& field, Flags... flags) & {
        selection_.spec.orders.push_back(detail::order_of<T, false>(field, flags...));
        return *this;
    }

    /// Adds a key as `order_by` does: the best matches of the condition's searches come first, by BM25. Their fields
    /// need `hb::text_indexed`. Throws `UsageError` if the condition has no `search`.
    Query& order_by_relevance() & {
        Text::order(selection_.spec);
        return *this;
    }

    /// Skips that many results, after ordering.
    Query& offset(std::uint64_t skipped) & {
        selection_.spec.offset = skipped;
        return *this;
    }

    /// Gives at most that many results, after the offset.
    Query& limit(std::uint64_t most) & {
        selection_.spec.limit = most;
        return *this;
    }

    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    [[nodiscard]] Query order_by(const Property<Owner, V, Place>& field, Flags... flags) && {
        return std::move(order_by(field, flags...));
    }
    template <class Owner, class V, class Place, detail::OrderFlag... Flags>
    [[nodiscard]] Query order_by(const Property<Owner, V, Place>& field, Flags... flags) const& {
        return Query(*this).order_by(field, flags...);
    }
    [[nodiscard]] Query order_by_relevance() && { return std::move(order_by_relevance()); }
    [[nodiscard]] Query order_by_relevance() const& { return Query(*this).order_by_relevance(); }
    [[nodiscard]] Query offset(std::uint64_t skipped) && { return std::move(offset(skipped)); }
    [[nodiscard]] Query offset(std::uint64_t skipped) const& { return Query(*this).offset(skipped); }
    [[nodiscard]] Query limit(std::uint64_t most) && { return std::move(limit(most)); }
    [[nodiscard]] Query limit(std::uint64_t most) const& { return Query(*this).limit(most); }

    /// Gives every use of the parameter in this query a new value. Throws `UsageError` if it has none. After any
    /// error the query is as it was.
    template <class V>
    Query& set(const Param<V>& param, const std::type_identity_t<V>& value) {
        detail::require_used<T>(rebind(selection_.spec, detail::InternalAccess::content(param).get(), &value));
        return *this;
    }

    /// A new query with the results that `predicate` accepts too, before any offset and limit. That takes an
    /// `hb::View<T>` or the object, and is called only where the condition holds, perhaps repeatedly. It cannot write.
    template <class Predicate>
        requires std::predicate<const Predicate&, const View<T>&> || std::predicate<const Predicate&, const T&>
    [[nodiscard]] Query filter(Predicate predicate) const {
        using Op = detail::ConditionNode::Op;
        Query next = *this;
        detail::QuerySpec& spec = next.selection_.spec;
        spec.condition = combine(Op::all, std::move(spec.condition),
                                 {.op = Op::filter,
                                  .filter = std::make_shared<detail::FunctionFilter<T, Predicate>>(
                                      std::move(predicate), *selection_.database, spec.entity)});
        return next;
    }

    /// A new query with the results that come after `object` in its order, before any offset and limit: the next page.
    /// The object's own values count, so it may have changed or gone since. A further call replaces this one.
    template <std::same_as<T> Object = T>
    [[nodiscard]] Query after(const Object& object) const {
        detail::require_query_calls<Object>();
        std::string record;
        detail::encode_unchecked(object, record);
        Query next = *this;
        next.selection_.spec.start_after(detail::id_of(object), record, detail::make_evaluator);
        return next;
    }

    /// A new query with the `count` results whose vectors are closest to `target`, closest first, or all that have a
    /// vector if they are fewer. `order_by`, `offset` and `limit` apply to those. An `hb::Distance` may follow; without
    /// it, the distance is that of the field's index, or else Euclidean. Throws `ConstraintViolation`, once it runs,
    /// for a target that the index would refuse. It needs <hanabox/vector_search.hpp>.
    template <class Owner, class V, class Place, class Floats = std::initializer_list<float>>
    [[nodiscard]] Query nearest(const Property<Owner, V, Place>& field, const Floats& target, std::uint64_t count,
                                auto... distance) const {
        return Query(Vectors::nearest(selection_, field, target, count, distance...));
    }

    /// After `nearest`: a new query that compares every match, and so misses none.
    [[nodiscard]] Query exact() const { return effort(detail::no_limit); }

    /// After `nearest`: a new query whose search keeps so many candidates, and at least its `count`. More find more of
    /// the true nearest, and take longer. The default is 64, or twice the `count` if that is more.
    [[nodiscard]] Query effort(std::uint64_t candidates) const {
        return Query(Vectors::effort(selection_, candidates));
    }

    /// After `nearest`: a new query that has as many of the most relevant matches of a `search` too, and orders both
    /// by reciprocal rank fusion. The query's condition holds for both. The search counts `weight` times as much.
    [[nodiscard]] Query fuse(Condition<T> search, double weight = 1) const {
        return Query(Text::fuse(selection_, node_of(std::move(search)), weight));
    }

    /// The results, each with its score after `order_by_relevance` or `fuse`, or else its distance after `nearest`.
    [[nodiscard]] std::vector<std::pair<T, double>> find_with_scores() const { return Scores::with_scores(selection_); }

    /// Like `find_with_scores`, with IDs in place of the objects.
    [[nodiscard]] std::vector<std::pair<Id, double>> find_ids_with_scores() const {
        return Scores::ids_with_scores(selection_);
    }

    /// For range-for: the results of one snapshot, one at a time. The loop may write, which it does not meet, unless it
    /// began inside `Store::write`; then it has the IDs of before its writes, and the objects as they are.
    template <class Object = T>
    [[nodiscard]] detail::QueryIterator<Object> begin() const {
        detail::require_query_calls<Object>();
        return {selection_};
    }

    /// The end of a range-for.
    [[nodiscard]] std::default_sentinel_t end() const { return {}; }

    /// Copies of the results, in the query's order.
    [[nodiscard]] std::vector<T> find() const { return objects_of(selection_); }

    /// The IDs of the results, in the query's order.
    [[nodiscard]] std::vector<Id> find_ids() const {
        std::vector<Id> ids;
        selection_.for_each_row(detail::ResultMode::materialized,
                                [&ids](const detail::Row& row) { ids.push_back(row.id); });
        return ids;
    }

    /// The first result, or nothing.
    [[nodiscard]] std::optional<T> find_first() const { return detail::only_value(objects_of(selection_.first(1))); }

    /// The only result, or nothing. Throws `NonUniqueResult` if there are several.
    [[nodiscard]] std::optional<T> find_unique() const {
        std::vector<T> found = objects_of(selection_.first(2));
        if (found.size() > 1) {
            detail::fail<NonUniqueResult>({"find_unique found more than one ", name, ", among them ",
                                           detail::id_of(found[0]), " and ", detail::id_of(found[1]),
                                           ". Narrow the query, or use find_first"});
        }
        return detail::only_value(std::move(found));
    }

    /// The number of objects that `find` would give.
    [[nodiscard]] std::uint64_t count() const { return selection_.database->count(selection_.spec); }

    /// Hands over the results one by one, until `visitor` returns false, if it returns anything. The object is a copy.
    /// The visitor may write only if the call is inside `Store::write`; it then meets the results of before its writes.
    /// A visitor that takes an `hb::View<T>` reads the fields in place instead.
    template <Visitor<T> Visit>
    void visit(Visit&& visitor) const {
        const detail::Selection selection = selection_; // The visitor may change this query.
        if constexpr (std::invocable<Visit, T&>) {
            selection.database->visit(selection.spec, [&](Id id, const detail::Record& record) {
                T object = detail::InternalAccess::make<T>();
                detail::load_object(*selection.database, selection.spec.entity, id, record, object);
                return detail::call_visitor(visitor, object);
            });
        } else {
            const detail::ViewLifetime lifetime;
            View<T> view(*selection.database, selection.spec.entity, {.guard = lifetime.guard()});
            selection.database->visit(selection.spec, [&](Id id, const detail::Record& record) {
                lifetime.end();
                record_of(view).id = id;
                record_of(view).record = record;
                record_of(view).guard.renew();
                return detail::call_visitor(visitor, std::as_const(view));
            });
        }
    }

    /// Calls `observer` after each commit that changes the results, as the query is now. See `Box::observe`.
    Subscription observe(Observer observer, Executor executor = {}) const {
        return {selection_.database.shared(),
                selection_.database->observe(selection_.spec, {}, std::move(observer), std::move(executor))};
    }

    /// Removes the results in one transaction, as `Box::remove` would, and returns their number.
    // NOLINTNEXTLINE(modernize-use-nodiscard): a write is called for its effect.
    std::uint64_t remove() const { return selection_.database->remove(selection_.spec); }

    // NOLINTBEGIN(modernize-use-nodiscard): a write is called for its effect.

    /// Changes fields of each result, in the query's order and under all the rules of `Box::put`, and returns how many
    /// objects that were. It is all or nothing, and all values are computed from the store as it was before.
    template <class... Owners>
    std::uint64_t update(const Assignment<Owners>&... assignments) const {
        (detail::require_own<T, Owners>(), ...);
        static_assert(sizeof...(Owners) > 0, "hanabox: update needs an hb::set, or a function");
        detail::Vector<detail::AssignmentSpec> all;
        (all.append(detail::InternalAccess::content(assignments)), ...);
        return update_objects(*selection_.database, selection_.spec, all,
                              detail::has_validators<T>() ? detail::validate_record<T> : nullptr);
    }

    /// The same with a function that changes each object, its relations included, but for its ID.
    template <std::invocable<T&> Change>
        requires detail::IsNoCoroutine<Change, T&>
    std::uint64_t update(Change&& change) const {
        const detail::Selection selection = selection_; // The function may change this query.
        std::uint64_t updated = 0;
        std::string record;
        selection.database->transact(detail::Access::savepoint, [&] {
            Query(selection).visit([&](T& object) {
                const Id id = detail::id_of(object);
                change(object);
                detail::set_id(object, id);
                detail::put_object(*selection.database, selection.spec.entity, object, detail::PutMode::update, record);
                ++updated;
            });
        });
        return updated;
    }

    // NOLINTEND(modernize-use-nodiscard)

    /// How the query would run on today's data, in words. The wording may change.
    [[nodiscard]] std::string explain() const { return selection_.database->explain(selection_.spec); }

    /// Runs the query as `find_ids` does, and says how much that took.
    [[nodiscard]] QueryProfile profile() const { return selection_.database->profile(selection_.spec); }

    /// One field or expression of the results, as the query is now.
    template <class Owner, class V, class Place>
    [[nodiscard]] PropertyQuery<V, detail::SourceOf<Place>> property(const Property<Owner, V, Place>& field) const {
        detail::require_own<T, Owner>();
        return {selection_, detail::source_of(field)};
    }

    /// A row of these values for each result or, if they are aggregates such as `hb::sum(e)`, one row for them all.
    template <detail::Expression... Values>
    [[nodiscard]] auto select(const Values&... values) const {
        detail::require_query_calls<T>();
        constexpr bool has_groups = (detail::is_group<detail::OwnerOf<Values>> || ...);
        static_assert(has_groups == (detail::is_group<detail::OwnerOf<Values>> && ...),
                      "hanabox: select takes values of single objects, or aggregates; to have both, use group_by");
        return SelectQuery<T, has_groups>(selection_.database, {.query = selection_.spec}).select(values...);
    }

    /// The results in groups, as the query is now.
    template <class Owner, class V, class Place>
    [[nodiscard]] GroupedQuery<T, V, detail::SourceOf<Place>> group_by(const Property<Owner, V, Place>& field) const {
        detail::require_own<T, Owner>();
        return {selection_, detail::source_of(field)};
    }

    /// By several keys: a row of those for each group, to which `select` adds aggregates.
    template <detail::Expression... Keys>
        requires(sizeof...(Keys) > 1)
    [[nodiscard]] auto group_by(const Keys&... keys) const {
        (detail::require_own<T, detail::OwnerOf<Keys>>(), ...);
        static_assert((detail::Ordered<detail::TypeOf<Keys>> && ...),
                      "hanabox: group_by needs a field with a single value, not a list");
        return SelectQuery<T, true>(selection_.database,
                                    {.query = selection_.spec, .keys = {detail::expression_of(keys)...}})
            .select(keys...);
    }

private:
    using Text = detail::NeedsTextSearchHpp<T>;
    using Vectors = detail::NeedsVectorSearchHpp<T>;
    using Scores = detail::NeedsASearchHeader<T>;

    static constexpr std::string_view name = detail::description_of<T>.facts.code_name;

    static std::vector<T> objects_of(const detail::Selection& selection) {
        std::vector<T> objects;
        if (selection.spec.condition.is_always_true() && !selection.spec.ranking) { // Counting is then free.
            constexpr std::uint64_t few = 64;
            objects.reserve(selection.spec.limit <= few ? selection.spec.limit
                                                        : selection.database->count(selection.spec));
        }
        selection.database->select(selection.spec, detail::ResultMode::materialized,
                                   [&](Id id, const detail::Record& record) {
                                       detail::load_object(*selection.database, selection.spec.entity, id, record,
                                                           detail::emplace_default(objects));
                                       return true;
                                   });
        return objects;
    }

    detail::Selection selection_;
};

} // namespace hanabox
