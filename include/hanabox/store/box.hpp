#pragma once

#include <hanabox/core/internal_access.hpp>
#include <hanabox/query/field_property.hpp>
#include <hanabox/store/promised_write.hpp>
#include <hanabox/store/query.hpp>

#include <initializer_list>
#include <ranges>

namespace hanabox {
namespace detail {

template <class Range, class T>
concept RangeOf = std::ranges::input_range<Range> && std::same_as<std::ranges::range_value_t<Range>, T>;

template <class Range, class T>
concept RangeOfIds =
    std::ranges::input_range<Range> && std::convertible_to<std::ranges::range_value_t<Range>, EntityId<T>>;

/// The position of the primary key among the fields, or their number.
template <Entity T>
inline constexpr auto key_field_of = static_cast<std::size_t>(
    std::ranges::find(fields_of<T>, Uniqueness::primary, [](const FieldSummary& one) { return one.facts.uniqueness; }) -
    fields_of<T>.begin());

} // namespace detail

template <Entity T>
class Live;

/// The objects of one entity: a cheap, copyable, thread-safe handle that keeps its store open.
///
/// Each call joins the thread's transaction, or else is its own. One that throws has changed nothing. After
/// `Store::close`, all throw `StoreClosed`.
template <Entity T>
class Box {
    using Mode = detail::PutMode;

public:
    /// `hb::EntityId<T>` if the entity's ID field is one, and else `hb::Id`.
    using ObjectId = std::conditional_t<detail::has_typed_id<T>, EntityId<T>, Id>;

    /// @private
    explicit Box(const detail::DatabaseHandle& database)
        : database_(database),
          entity_(database->entity_for(detail::shape_of<T>, detail::description_of<T>.facts.code_name)) {}

    // NOLINTBEGIN(modernize-use-nodiscard): a write is called for its effect.

    /// Inserts the object if its ID is 0, and else stores it under its ID. New objects in its relations are put too.
    /// Returns the ID, and sets it unless the object is const. Throws `UniqueViolation`, `ConstraintViolation` or
    /// `StoreFull`, or `UsageError` for an ID that the store never gave out and that is not `hb::assignable`.
    ObjectId put(T& object) const { return put_one(object, Mode::put); }
    ObjectId put(const T& object) const { return put_one(object, Mode::put); }

    /// Like `put`, but throws `UniqueViolation` if an object has that ID.
    ObjectId insert(T& object) const { return put_one(object, Mode::insert); }
    ObjectId insert(const T& object) const { return put_one(object, Mode::insert); }

    /// Like `put`, but throws `NotFound` unless an object has that ID.
    ObjectId update(T& object) const { return put_one(object, Mode::update); }
    ObjectId update(const T& object) const { return put_one(object, Mode::update); }

    /// Like `put`, but the object takes the place and the ID of the one with the same `hb::primary_key`, if any.
    ObjectId upsert(T& object) const { return put_one(object, upsert_mode()); }
    ObjectId upsert(const T& object) const { return put_one(object, upsert_mode()); }

    /// Inserts the object unless one has its `hb::primary_key`, and returns the ID of the one that has the key now. An
    /// object that is not const becomes a copy of that one. In sync it yields to one that another device has made.
    ObjectId put_if_absent(T& object) const {
        database_->transact(detail::Access::savepoint,
                            [&] { object = get(put_if_absent(std::as_const(object))).value(); });
        return detail::id_of(object);
    }

    ObjectId put_if_absent(const T& object) const {
        static_assert(has_key, "hanabox: put_if_absent needs an entity with an hb::primary_key");
        std::string record;
        detail::encode<T>(object, record);
        return detail::insert_absent(*database_, entity_, record, [&] { return insert(object); });
    }

    // clang-format off
    /// `put`, `insert`, `update` and `upsert` take a range too, in one transaction. Returns the IDs in order.
    template <detail::RangeOf<T> Range> std::vector<Id> put(Range&& objects) const { return put_all(objects, Mode::put); }
    template <detail::RangeOf<T> Range> std::vector<Id> insert(Range&& objects) const { return put_all(objects, Mode::insert); }
    template <detail::RangeOf<T> Range> std::vector<Id> update(Range&& objects) const { return put_all(objects, Mode::update); }
    template <detail::RangeOf<T> Range> std::vector<Id> upsert(Range&& objects) const { return put_all(objects, upsert_mode()); }
    template <std::same_as<T> Object> std::vector<Id> put(std::initializer_list<Object> objects) const { return put_all(objects, Mode::put); }
    // clang-format on

    /// Deletes the object, and says whether it existed. The rules of the to-ones that point at it apply, so this may
    /// remove others, or throw `ConstraintViolation`. Its ID is never given out again.
    bool remove(EntityId<T> id) const { return database_->remove(entity_, {&id.value, 1}) == 1; }

    template <std::same_as<T> Object>
    bool remove(const Object& object) const {
        return remove(detail::id_of(object));
    }

    /// Deletes a range of IDs or objects, in one transaction. Returns how many existed.
    template <class Range>
        requires(detail::RangeOf<Range, T> || detail::RangeOfIds<Range, T>)
    std::uint64_t remove(Range&& objects) const {
        std::vector<Id> ids;
        for (const auto& object : objects) {
            if constexpr (detail::RangeOf<Range, T>) {
                ids.push_back(detail::id_of(object));
            } else {
                ids.push_back(EntityId<T>(object));
            }
        }
        return database_->remove(entity_, ids);
    }

    std::uint64_t remove(std::initializer_list<EntityId<T>> ids) const { return remove(std::span(ids)); }

    /// Deletes all objects, and returns how many there were.
    std::uint64_t remove_all() const { return query().remove(); }

    /// Queues a `put`. The future has its ID or its error once the commit has returned, which it shares with other
    /// queued writes. Blocks while the queue is full. Throws `UsageError` inside a write transaction.
    std::future<ObjectId> put_async(T object) const {
        return detail::write_later<ObjectId>(*database_,
                                             [&database = *database_, entity = entity_, kept = std::move(object)] {
                                                 std::string record;
                                                 return detail::put_object(database, entity, kept, Mode::put, record);
                                             });
    }

    /// Queues a `remove`, as `put_async` queues a put. Queued writes take effect in the order of the calls.
    std::future<bool> remove_async(EntityId<T> id) const {
        return detail::write_later<bool>(*database_, [&database = *database_, entity = entity_, id] {
            return database.remove(entity, {&id.value, 1}) == 1;
        });
    }

    // NOLINTEND(modernize-use-nodiscard)

    /// A copy of the object, or nothing.
    [[nodiscard]] std::optional<T> get(EntityId<T> id) const {
        std::optional<T> found;
        database_->load(entity_, id, [&](Id its_id, const detail::Record& record) {
            detail::load_object(*database_, entity_, its_id, record, detail::emplace_default(found));
            return true;
        });
        return found;
    }

    /// Copies of the objects from one snapshot, in the order of `ids`, with nothing for each that is missing.
    template <detail::RangeOfIds<T> Range>
    [[nodiscard]] std::vector<std::optional<T>> get(Range&& ids) const {
        std::vector<std::optional<T>> found;
        database_->transact(detail::Access::read, [&] {
            for (const auto& id : ids) {
                found.push_back(get(EntityId<T>(id)));
            }
        });
        return found;
    }

    [[nodiscard]] std::vector<std::optional<T>> get(std::initializer_list<EntityId<T>> ids) const {
        return get(std::span(ids));
    }

    /// The object's fields in place, if it exists. Throws `UsageError` outside a transaction.
    [[nodiscard]] std::optional<View<T>> view(EntityId<T> id) const {
        std::optional<detail::BorrowedRecord> record = database_->borrow(entity_, id);
        return record ? std::optional<View<T>>(std::in_place, *database_, entity_, *std::move(record)) : std::nullopt;
    }

    /// A handle for the object with that ID, whether or not it exists.
    [[nodiscard]] Live<T> live(EntityId<T> id) const { return {*this, id}; }

    /// Puts the object, and returns its handle.
    template <std::same_as<T> Object>
    [[nodiscard]] Live<T> live(const Object& object) const {
        return live(put(object));
    }

    /// The object whose `hb::primary_key` has that value.
    template <class Key>
    [[nodiscard]] std::optional<T> get_by_key([[maybe_unused]] const Key& key) const {
        static_assert(has_key, "hanabox: get_by_key needs an entity with an hb::primary_key");
        if constexpr (has_key) {
            constexpr std::size_t field = detail::key_field_of<T>;
            const Property<T, detail::TypeOfFieldAt<T, field>> its_key(
                detail::ColumnAt{detail::fields_of<T>[field].column});
            if constexpr (detail::fields_of<T>[field].facts.ignores_case) {
                return query(its_key.equals(key, ignore_case)).find_first();
            } else {
                return query(its_key.equals(key)).find_first();
            }
        } else {
            return std::nullopt;
        }
    }

    /// Copies of all objects, in the order of their IDs.
    [[nodiscard]] std::vector<T> all() const { return query().find(); }

    /// Hands over all objects one by one, as `Query::visit` does.
    template <Visitor<T> Visit>
    void visit(Visit&& visitor) const {
        query().visit(visitor);
    }

    /// Whether an object has that ID. It builds no object.
    [[nodiscard]] bool contains(EntityId<T> id) const { return database_->contains(entity_, id); }
    /// The number of objects. It scans nothing.
    [[nodiscard]] std::uint64_t count() const { return database_->count({.entity = entity_}); }
    /// Whether there is no object. It scans nothing.
    [[nodiscard]] bool empty() const { return count() == 0; }

    /// A query for the objects that meet the condition, or for all. It reads nothing until it is run, and keeps the
    /// store open.
    template <class Owner = T>
    [[nodiscard]] Query<T> query(Condition<Owner> condition = {}) const {
        static_assert(
            std::same_as<Owner, T>,
            "hanabox: this condition is on another entity than the box; reach it through relation.link(condition)");
        return Query<T>({.database = database_,
                         .spec = {.entity = entity_, .condition = node_of(std::move(condition))},
                         .layout = detail::layout_of<T>});
    }

    /// Calls `observer` after each commit that changes the box, in the order of the commits, on the store's notifier
    /// thread or through `executor`. It may use the store. Throws `UsageError` inside a write transaction.
    Subscription observe(Observer observer, Executor executor = {}) const {
        return query().observe(std::move(observer), std::move(executor));
    }

    /// Observes one object, in the same way.
    Subscription observe(EntityId<T> id, Observer observer, Executor executor = {}) const {
        return query(detail::id_property<T>() == id).observe(std::move(observer), std::move(executor));
    }

private:
    friend class Live<T>;
    friend struct detail::InternalAccess;

    static constexpr bool has_key = detail::key_field_of<T> < detail::fields_of<T>.size();

    static constexpr Mode upsert_mode() {
        static_assert(has_key, "hanabox: upsert needs an entity with an hb::primary_key; put inserts or updates by ID");
        return Mode::upsert;
    }

    template <class Object>
    [[nodiscard]] Id put_one(Object& object, Mode mode) const {
        std::string record;
        return detail::put_object(*database_, entity_, object, mode, record);
    }

    template <class Range>
    std::vector<Id> put_all(Range& objects, Mode mode) const { // NOLINT(modernize-use-nodiscard)
        constexpr bool sets_ids =
            std::ranges::forward_range<Range> && std::same_as<std::ranges::range_reference_t<Range>, T&>;
        std::vector<Id> ids;
        std::vector<std::pair<T*, Id>> changed;
        std::string record;
        try {
            database_->transact(detail::Access::savepoint, [&] {
                for (auto&& object : objects) {
                    [[maybe_unused]] const Id before = detail::id_of<T>(object);
                    ids.push_back(detail::put_object(*database_, entity_, object, mode, record));
                    if constexpr (sets_ids) {
                        if (ids.back() != before) {
                            changed.emplace_back(&object, before);
                        }
                    }
                }
            });
        } catch (...) {
            for (const auto& [object, before] : changed) {
                detail::set_id(*object, before);
            }
            throw;
        }
        return ids;
    }

    detail::DatabaseHandle database_;
    std::size_t entity_;
};

} // namespace hanabox
