#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/engine/catalog/structure_check.hpp>
#include <hanabox/engine/objects/object_writer.hpp>
#include <hanabox/sync/list_as_set.hpp>
#include <hanabox/sync/synced_items.hpp>

#include <deque>

namespace hanabox::detail {

/// Gives objects values from another store, one object at a time. Unique values are checked only at the end, since
/// a transaction may have swapped them. If anything throws, the caller's transaction or savepoint must be undone.
class Patcher {
public:
    Patcher(const TransactionContext& context, const GlobalIds& ids) : context_(context), ids_(ids) {}

    /// The ID that an object has here, or is going to have.
    [[nodiscard]] Id place(const EntitySchema& entity, const GlobalId& global) const {
        Id id = ids_.local(entity, global);
        if (id == 0) {
            const ObjectTable objects(context_, entity);
            if (id = objects.last_id() + 1; id == 0) {
                fail<StoreFull>({entity.name, " has used the highest ID, so it can receive no new object"});
            }
            objects.note_id_used(id);
            ids_.bind(entity, id, global);
        }
        return id;
    }

    /// The object need not exist.
    void begin(const EntitySchema& entity, Id id) {
        entity_ = &entity;
        id_ = id;
        ObjectTable objects(context_, entity);
        const std::optional<Record> found = objects.find(id);
        old_ = found ? in_one_piece(entity.view(*found)) : "";
        is_new_ = !found;
        cells_.assign(entity.columns.size(), {});
        is_given_.assign(entity.columns.size(), false);
        owned_.clear();
    }

    /// Nothing if the column cannot hold it. `resolve` gives a to-one's target.
    std::optional<Cell> fitted(std::size_t column, const SyncValue& value,
                               FunctionRef<Id(const EntitySchema&, const GlobalId&)> resolve) {
        const PropertyModel& property = entity_->columns[column];
        if ((property.type.kind == Kind::link) != (value.type.kind == Kind::link)) {
            return std::nullopt;
        }
        if (property.type.kind == Kind::link) {
            const Id target = value.cell.null ? 0
                                              : resolve(*context_.schema.find(property.target),
                                                        load<GlobalId>(value.cell.bytes.data()));
            return keep({.bytes = std::string(bytes_of(target))});
        }
        if (property.type == value.type) {
            return value.cell;
        }
        std::optional<OwnedCell> converted = fit(value.type, property.type, value.cell);
        return converted ? std::optional(keep(*std::move(converted))) : std::nullopt;
    }

    [[nodiscard]] bool holds(std::size_t column, Cell cell) const { return !is_new_ && old_cell(column) == cell; }

    /// Whether the column's present value is one that a store with that type for it has had to leave out.
    [[nodiscard]] bool is_beyond(std::size_t column, ValueType narrow) const {
        const ValueType own = entity_->columns[column].type;
        if (is_new_ || own == narrow || old_cell(column).null) {
            return false;
        }
        const unsigned levels = lost_set_levels(narrow, own);
        const auto old = [this](std::size_t other) { return old_cell(other); };
        return !fit(own, narrow, old_cell(column)) ||
               (levels != 0 && ListAsSet(*entity_, column, levels, old).has_repeats);
    }

    [[nodiscard]] bool is_given(std::size_t column) const { return is_given_[column]; }

    void set(std::size_t column, Cell cell) {
        cells_[column] = cell;
        is_given_[column] = true;
    }

    /// Forgets what was set of a column, and of any container or variant that it is a part of.
    void leave_out(std::size_t column) {
        std::size_t whole = column;
        for (std::size_t outer = column; outer != no_column; outer = entity_->parent_of(outer)) {
            const ValueType type = entity_->columns[outer].type;
            whole = type.is_list() || type.meaning == Meaning::variant ? outer : whole;
        }
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            is_given_[i] = is_given_[i] && !entity_->is_within(i, whole);
        }
    }

    /// What `complete` has found.
    struct Faults {
        /// A column that could not keep its values, because the list that it runs parallel to has changed.
        const PropertyModel* lost = nullptr;
        /// A field that was set to what its type cannot hold: a variant without one alternative, or a key twice.
        std::size_t unsound = no_column;
    };

    /// Lets the columns that were not set keep their values.
    Faults complete() {
        Faults faults;
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            faults.lost = !is_given_[i] && !fill_in(i) ? &entity_->columns[i] : faults.lost;
            require_parallel(i);
        }
        faults.unsound = StructureCheck(*entity_).first_unsound([this](std::size_t column) {
            return was_given_within(entity_->outermost(column)) ? cells_[column] : null_cell;
        });
        return faults;
    }

    /// After `complete`. Sorts a set that was given as a plain list of type `wide`. Otherwise the next put of the
    /// object would sort it, and so change a list that nobody has edited. False if it has an element twice.
    bool sort_as_set(std::size_t column, ValueType wide) {
        const unsigned levels = lost_set_levels(entity_->columns[column].type, wide);
        if (levels == 0 || !is_given_[column]) {
            return true;
        }
        ListAsSet set(*entity_, column, levels, [this](std::size_t other) { return cells_[other]; });
        for (std::size_t i = 0; i < set.columns.size(); ++i) {
            cells_[set.columns[i]] = keep(std::move(set.cells[i]));
        }
        return !set.has_repeats;
    }

    /// After `complete`.
    void write() {
        RecordWriter writer(entity_->layout, record_);
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            writer.put(i, cells_[i]);
        }
        if (is_new_ || std::string_view(record_).substr(sizeof(LayoutNumber)) !=
                           std::string_view(old_).substr(sizeof(LayoutNumber))) {
            if (record_.size() > old_.size()) {
                require_room(context_, record_.size());
            }
            const ObjectTable objects(context_, *entity_);
            objects.update_indexes(id_, is_new_ ? std::nullopt : std::optional<Record>(old_), record_);
            objects.write_record(id_, record_);
            if (std::ranges::any_of(entity_->indexes, is_unique)) {
                to_check_.emplace_back(entity_, id_);
            }
        }
    }

    /// Throws `UniqueViolation` for a duplicate, unless that may be replaced.
    void settle_unique_values(bool may_replace) {
        for (const auto& [entity, id] : std::exchange(to_check_, {})) {
            for (const Index& index : entity->indexes) {
                if (is_unique(index)) {
                    settle(*entity, index, id, may_replace && index.uniqueness == Uniqueness::replace);
                }
            }
        }
    }

private:
    static bool is_unique(const Index& index) { return index.uniqueness != Uniqueness::none; }

    [[nodiscard]] bool was_given_within(std::size_t field) const {
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            if (is_given_[i] && entity_->is_within(i, field)) {
                return true;
            }
        }
        return false;
    }

    Cell keep(OwnedCell cell) { return owned_.emplace_back(std::move(cell)).view(); }
    [[nodiscard]] Cell old_cell(std::size_t column) const { return entity_->view(old_).cell(column); }

    /// False if values are lost by it.
    bool fill_in(std::size_t column) {
        std::size_t around = entity_->parent_of(column);
        while (around != no_column && !is_given_[around]) {
            around = entity_->parent_of(around);
        }
        if (!is_new_ && (around == no_column || !has_changed_shape(around))) {
            cells_[column] = old_cell(column);
            return true;
        }
        cells_[column] = keep(default_of(column, around, [this](std::size_t other) { return cells_[other]; }));
        return is_new_ || !entity_->columns[around].type.is_list() || cells_[around].bytes.empty() ||
               default_of(column, around, [this](std::size_t other) { return old_cell(other); }).view() ==
                   old_cell(column);
    }

    [[nodiscard]] bool has_changed_shape(std::size_t around) const {
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            if (entity_->reshapes(i, around) && is_given_[i] && cells_[i] != old_cell(i)) {
                return true;
            }
        }
        return false;
    }

    [[nodiscard]] OwnedCell default_of(std::size_t column, std::size_t around,
                                       FunctionRef<Cell(std::size_t)> cell_at) const {
        const PropertyModel& property = entity_->columns[column];
        if (around != no_column && entity_->columns[around].type.meaning == Meaning::variant) {
            return spread(entity_->columns[around].type, cell_at(around), property.type, null_cell);
        }
        if (const std::size_t within = entity_->column_of(property.default_value.within); within != no_column) {
            return spread(entity_->columns[within].type, cell_at(within), property.type,
                          property.default_value.cell.view());
        }
        const ValueType outer = around == no_column ? ValueType{} : entity_->columns[around].type;
        if (!outer.is_list() && !outer.is_optional()) {
            return property.default_value.cell;
        }
        const ValueType type = property.type.element(outer.depth);
        return spread(outer, cell_at(around), property.type,
                      OwnedCell::blank(type.as_optional(type.is_optional() && outer.is_list())).view());
    }

    void require_parallel(std::size_t column) const {
        const std::size_t outer = entity_->parent_of(column);
        if (outer != no_column && !runs_parallel(entity_->columns[outer].type, cells_[outer],
                                                 entity_->columns[column].type, cells_[column])) {
            fail<ConstraintViolation>(
                {entity_->name, ".", entity_->columns[column].name, " does not match the list that it is a part of"});
        }
    }

    void settle(const EntitySchema& entity, const Index& index, Id id, bool replaces) const {
        for (ObjectTable objects(context_, entity); objects.contains(id);) {
            const OwnedRecord record(objects.get(id));
            const Id other = objects.find_duplicate(index, id, entity.view(record));
            if (other == 0) {
                return;
            }
            if (!replaces) {
                const bool has_ids = std::ranges::any_of( // They would mean nothing in another store.
                    index.columns, [&](std::size_t column) { return entity.columns[column].type.kind == Kind::link; });
                fail<UniqueViolation>(
                    {index.name, " is unique, and another ", entity.name, " has ",
                     has_ids ? "the same values" : describe_values(entity, index, entity.view(record))});
            }
            Removal(context_).remove(entity, {&other, 1});
        }
    }

    TransactionContext context_;
    const GlobalIds& ids_;
    const EntitySchema* entity_ = nullptr;
    Id id_ = 0;
    bool is_new_ = false;
    std::string old_;
    std::string record_;
    std::vector<Cell> cells_;
    std::vector<bool> is_given_;
    std::deque<OwnedCell> owned_;
    std::vector<std::pair<const EntitySchema*, Id>> to_check_;
};

} // namespace hanabox::detail
