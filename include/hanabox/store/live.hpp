#pragma once

#include <hanabox/store/box.hpp>
#include <hanabox/store/no_coroutine.hpp>

namespace hanabox {

/// A stored object, by reference: it holds no data, and each call reads or writes the store. It is a cheap, copyable,
/// thread-safe handle, as its box is. Once the object is gone, all but `id`, `exists`, `remove` and `observe` throw
/// `NotFound`.
template <Entity T>
class Live {
public:
    /// The object's ID. It does not read the store.
    [[nodiscard]] typename Box<T>::ObjectId id() const { return id_; }
    /// Whether the object is in the store now.
    [[nodiscard]] bool exists() const { return box_.contains(id_); }

    /// The current value of one field or expression; for a to-one, the ID.
    template <class V, class Place>
    [[nodiscard]] detail::ReadAs<V> get(const Property<T, V, Place>& field) const {
        std::optional<detail::ReadAs<V>> value;
        read([&]([[maybe_unused]] const detail::RecordView& record) {
            if constexpr (detail::is_computed<Place>) {
                value.emplace(detail::value_for(*box_.database_, box_.entity_, id_, field));
            } else {
                value.emplace(detail::Row{.id = id_, .record = record}.read<V>(column_ref_of(field)));
            }
        });
        return *std::move(value); // NOLINT(bugprone-unchecked-optional-access): `read` has set it, or thrown.
    }

    /// Changes one field and leaves the others as they are at that moment, under all the rules of `Box::put`.
    /// Throws `UsageError` for the ID, and for a field inside an optional, a list or a variant: `update` changes those.
    template <class V>
    void set(const Property<T, V>& field, const std::type_identity_t<detail::ReadAs<V>>& value) const {
        const std::size_t column = column_ref_of(field).position;
        detail::require_settable<T>(column);
        const detail::Vector<detail::OwnedCell> cells = cells_for(column, value);
        box_.database_->transact(detail::Access::savepoint, [&] {
            if constexpr (detail::has_validators<T>()) {
                T changed = detail::InternalAccess::make<T>();
                read([&](const detail::RecordView& record) {
                    detail::decode(id_, detail::with_cells(record, column, cells), changed);
                });
                detail::validate_within(changed, {.name = name});
            } else if (!exists()) {
                fail_gone();
            }
            box_.database_->set_field(box_.entity_, id_, column, cells);
        });
    }

    /// Gets the object, lets `change` alter it and stores it, with no other writer in between.
    template <std::invocable<T&> Change>
        requires detail::IsNoCoroutine<Change, T&>
    void update(Change&& change) const {
        box_.database_->transact(detail::Access::savepoint, [&] {
            T current = object();
            change(current);
            detail::set_id(current, id_);
            box_.update(current);
        });
    }

    /// A plain copy of the object as it is now.
    [[nodiscard]] T object() const {
        std::optional<T> found = box_.get(id_);
        if (!found) {
            fail_gone();
        }
        return *std::move(found);
    }

    /// Deletes the object, and says whether it still existed.
    bool remove() const { return box_.remove(id_); } // NOLINT(modernize-use-nodiscard)

    /// Calls `observer` after each commit that changes or removes the object. See `Box::observe`.
    Subscription observe(Observer observer, Executor executor = {}) const {
        return box_.observe(id_, std::move(observer), std::move(executor));
    }

private:
    friend class Box<T>;

    static constexpr std::string_view name = detail::description_of<T>.facts.code_name;

    Live(Box<T> box, EntityId<T> id) : box_(std::move(box)), id_(id) {}

    [[noreturn]] void fail_gone() const {
        detail::fail<NotFound>({name, " ", id_.value, " is not in the store. Ask exists() first"});
    }

    void read(detail::FunctionRef<void(const detail::RecordView&)> use) const {
        bool found = false;
        box_.database_->load(box_.entity_, id_, [&](Id /*id*/, const detail::Record& record) {
            use(detail::RecordView(detail::layout_of<T>, record));
            return found = true;
        });
        if (!found) {
            fail_gone();
        }
    }

    template <class V>
    static detail::Vector<detail::OwnedCell> cells_for(std::size_t column, const V& value) {
        try {
            return detail::cells_of(value);
        } catch (const detail::UnfitValue& error) {
            detail::fail<UsageError>({name, ".", detail::columns_of<T>[column].facts.code_name, ": ", error.what()});
        }
    }

    Box<T> box_;
    EntityId<T> id_;
};

} // namespace hanabox
