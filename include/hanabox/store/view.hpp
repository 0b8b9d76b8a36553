#pragma once

#include <hanabox/entity/entity_type.hpp>
#include <hanabox/query/borrowed.hpp>
#include <hanabox/store/selection.hpp>

namespace hanabox {

/// An object's fields, read where the store has them, with no allocation.
///
/// It is valid during the call of the visitor that gets it or, from `Box::view`, until the transaction ends. After that
/// each read throws `UsageError`. The string views and spans that it has given out expire with it, unchecked.
template <Entity T>
class View {
public:
    /// @private
    View(detail::Database& database, std::size_t entity, detail::BorrowedRecord record)
        : database_(&database), entity_(entity), record_(std::move(record)) {}

    /// The ID of the object. Unlike the fields, it can be read after the view has expired.
    [[nodiscard]] Id id() const { return record_.id; }

    /// The value of a field. A string comes as `std::string_view`, bytes as `BytesView`, an `Any` as `AnyView`, a list,
    /// an array or a set of such values as `ListView` and a to-one as its ID, each inside `std::optional` if the field
    /// is optional or a pointer. Other types come as copies, as do expressions, each of which costs a look-up.
    template <class V, class Place>
    [[nodiscard]] auto operator[](const Property<T, V, Place>& field) const {
        const detail::Row row{.id = record_.id, .record = detail::RecordView(detail::layout_of<T>, record())};
        if constexpr (detail::is_computed<Place>) {
            return detail::value_for(*database_, entity_, row.id, field);
        } else if constexpr (detail::width_of<V> == 1) {
            return detail::borrow<V>(row.cell(column_ref_of(field)));
        } else {
            return row.read<V>(column_ref_of(field));
        }
    }

    /// A plain copy, which stays valid.
    [[nodiscard]] T object() const {
        T copy = detail::InternalAccess::make<T>();
        detail::load_object(*database_, entity_, record_.id, record(), copy);
        return copy;
    }

    /// @private
    friend detail::BorrowedRecord& record_of(View& view) { return view.record_; }

private:
    [[nodiscard]] const detail::Record& record() const {
        record_.guard.check();
        return record_.record;
    }

    detail::Database* database_;
    std::size_t entity_;
    detail::BorrowedRecord record_;
};

namespace detail {

/// The user's function of a view, or else of the object.
template <class T, class Predicate>
class FunctionFilter final : public ObjectFilter {
public:
    /// The query that has it keeps the store.
    FunctionFilter(Predicate predicate, Database& database, std::size_t entity)
        : predicate_(std::move(predicate)), database_(database), entity_(entity) {}

    [[nodiscard]] bool accepts(Id id, const Record& record) const override {
        const ViewLifetime lifetime;
        const View<T> view(database_, entity_, {.id = id, .record = record, .guard = lifetime.guard()});
        if constexpr (std::predicate<const Predicate&, const View<T>&>) {
            return predicate_(view);
        } else {
            return predicate_(view.object());
        }
    }

private:
    Predicate predicate_;
    Database& database_;
    std::size_t entity_;
};

} // namespace detail

/// A function that takes the object, or else a view of it. It returns nothing, or false to stop.
template <class Visit, class T>
concept Visitor = std::invocable<Visit, T&> || std::invocable<Visit, const View<T>&>;

} // namespace hanabox
