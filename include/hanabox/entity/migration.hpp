#pragma once

#include <hanabox/core/internal_access.hpp>
#include <hanabox/entity/entity_type.hpp>

#include <functional>
#include <string>

namespace hanabox {
namespace detail {

/// The engine's side of `OldObject`.
class OldValues {
public:
    OldValues() = default;
    OldValues(const OldValues&) = delete;
    OldValues& operator=(const OldValues&) = delete;
    virtual ~OldValues() = default;

    [[nodiscard]] virtual Id id() const = 0;
    [[nodiscard]] virtual bool has(std::string_view property) const = 0;
    [[nodiscard]] virtual OwnedCell get(std::string_view property, ValueType wanted) const = 0;
};

} // namespace detail

/// An object as it was before the schema change. Valid only during the migration's call.
class OldObject {
public:
    /// @private
    explicit OldObject(const detail::OldValues& values) : values_(values) {}

    /// The ID of the object, which a migration does not change.
    [[nodiscard]] Id id() const { return values_.id(); }

    /// Whether the store had the property before this change. A store that skipped a version may not.
    [[nodiscard]] bool has(std::string_view property) const { return values_.has(property); }

    /// The value of a property, by its name in the model: "name", "address.city". A to-one reads as `hb::Id`, and a
    /// to-many as `std::vector<hb::Id>`. `V` is the type that it had, or one that holds all of that type's values;
    /// anything else throws `SchemaConflict`. For a property that this change adds, it is the value that earlier
    /// migrations left.
    template <class V>
        requires(detail::Codec<V>::supported && !detail::Relation<V>)
    [[nodiscard]] V get(std::string_view property) const {
        using namespace detail;
        std::array<std::string, width_of<V>> paths{std::string(property)};
        if constexpr (Embedded<typename Codec<V>::Leaf>) {
            std::size_t at = 1;
            for (const ColumnDeclaration& column : columns_of<typename Codec<V>::Leaf>) {
                paths[at++] =
                    concat({paths[column.parent == no_column ? 0 : column.parent + 1], ".", column.facts.stored_name});
            }
        }
        std::array<OwnedCell, width_of<V>> owned;
        std::array<Cell, width_of<V>> cells;
        for (std::size_t i = 0; i < cells.size(); ++i) {
            owned[i] = values_.get(paths[i], Codec<V>::types[i]);
            cells[i] = owned[i].view();
        }
        CellSource source{cells.data()};
        return Codec<V>::read(source);
    }

private:
    const detail::OldValues& values_;
};

/// What a migration may return for each object.
enum class Fate : std::uint8_t {
    keep,   ///< The object is stored with the values that the migration has left in it.
    remove, ///< As `Box::remove` would, with the rules of the relations that point at it.
};

namespace detail {

/// For each relation field of an object: the targets if it is a to-many, and else nothing.
using MigratedLinks = std::vector<std::optional<std::vector<Id>>>;

struct MigrationStep {
    std::string name;
    std::string_view entity_name;
    std::uint64_t shape = 0;
    /// Changes `record`, which is in the code's layout, and `links`.
    std::function<Fate(const OldObject&, std::string& record, MigratedLinks& links)> run;
};

/// Shows the object its to-manys. A backlink may rest on an index that is not built yet, so it cannot be used.
inline void lend_links(const EntityType& type, void* object, const MigratedLinks& links) {
    static const auto no_backlinks = std::make_exception_ptr(
        UsageError("A migration cannot read a backlink. Read the relation at its other end, or do that after open"));
    for (std::size_t relation = 0; relation < type.relation_count; ++relation) {
        ToManyState* list = type.relation(object, relation).to_many;
        if (const auto& targets = links[relation]) {
            *list = ToManyState::showing(*targets);
        } else if (list != nullptr) {
            list->make_unreadable(no_backlinks);
        }
    }
}

/// Replaces `links` by what the object shows now.
inline void collect_links(const EntityType& type, void* object, MigratedLinks& links, std::string_view migration) {
    const auto require = [migration](bool holds) {
        if (!holds) {
            fail<UsageError>({"The migration ", in_quotes(migration),
                              " gave a relation an object or edited a backlink. ",
                              "A migration can only give IDs to to-ones and to-manys; do the rest after open"});
        }
    };
    for (std::size_t relation = 0; relation < type.relation_count; ++relation) {
        const RelationField field = type.relation(object, relation);
        if (field.to_one != nullptr) {
            require(!field.to_one->target.held);
        } else if (auto& targets = links[relation]) {
            if (field.to_many->is_loaded()) { // Or else it was reset, and has only additions.
                targets->clear();
            }
            for (const ToManyState::Entry& entry : field.to_many->view(nullptr)) {
                require(!entry.target.held);
                targets->push_back(entry.target.id());
            }
        } else {
            require(!field.to_many->has_pending_edits());
        }
    }
}

} // namespace detail

/// A step for `Options::migrations`, made by `hb::migration`. It owns a copy of its function.
class Migration {
public:
    /// @private
    explicit Migration(detail::MigrationStep step) : content_(std::move(step)) {}

    /// The name by which a store remembers that the step has run.
    [[nodiscard]] const std::string& name() const { return content_.name; }

private:
    friend struct detail::InternalAccess;

    detail::MigrationStep content_;
};

/// A step that runs once per store, over every object of `T`, inside the schema change and before its constraints are
/// checked. `step(const OldObject&, T&)` may return a `Fate`. It sees the object as the new model reads it, and may
/// change its values and give stored IDs to its to-ones and to-manys. If it throws, open fails and changes nothing.
/// The store remembers the step by `name`.
template <Entity T, std::invocable<const OldObject&, T&> Step>
[[nodiscard]] Migration migration(const std::string& name, Step step) {
    using Result = std::invoke_result_t<Step, const OldObject&, T&>;
    static_assert(std::is_void_v<Result> || std::same_as<Result, Fate>,
                  "hanabox: a migration returns nothing, or an hb::Fate");
    auto run = [step = std::move(step), name](const OldObject& old, std::string& record,
                                              [[maybe_unused]] detail::MigratedLinks& links) mutable {
        T object = detail::InternalAccess::make<T>();
        detail::decode(old.id(), record, object, true);
        if constexpr (detail::relation_count_of<T> > 0) {
            detail::lend_links(detail::entity_type<T>(), &object, links);
        }
        if constexpr (std::is_void_v<Result>) {
            step(old, object);
        } else if (step(old, object) == Fate::remove) {
            return Fate::remove;
        }
        if constexpr (detail::relation_count_of<T> > 0) {
            detail::collect_links(detail::entity_type<T>(), &object, links, name);
        }
        detail::encode(object, record);
        return Fate::keep;
    };
    return Migration({.name = name,
                      .entity_name = detail::description_of<T>.facts.code_name,
                      .shape = detail::shape_of<T>,
                      .run = std::move(run)});
}

} // namespace hanabox
