#pragma once
// Where a property is: at a column of its entity, at what a chain of `at` calls picks from one, or computed.

#include <hanabox/codec/flex_parts.hpp>
#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/entity/columns.hpp>

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

namespace hanabox::detail {

struct LookupAt {
    static constexpr bool is_id = false;
    std::size_t column = 0;
    std::shared_ptr<const Lookup> chain;

    [[nodiscard]] LookupAt further(std::size_t columns) const { return {.column = column + columns, .chain = chain}; }
    [[nodiscard]] std::shared_ptr<const Lookup> lookup() const { return chain; }
    [[nodiscard]] LookupAt with(std::shared_ptr<const Lookup> longer) const { return {column, std::move(longer)}; }

    /// Makes a condition on the columns one on what is looked up in them.
    [[nodiscard]] ConditionNode finish(ConditionNode node) const {
        return wrap({.op = ConditionNode::Op::look_up, .lookup = chain}, std::move(node));
    }
};

struct ColumnAt {
    std::size_t column = 0;
    bool is_id = false;

    [[nodiscard]] constexpr ColumnAt further(std::size_t columns) const { return {.column = column + columns}; }
    static std::shared_ptr<const Lookup> lookup() { return nullptr; }
    [[nodiscard]] LookupAt with(std::shared_ptr<const Lookup> chain) const { return {column, std::move(chain)}; }
    static ConditionNode&& finish(ConditionNode&& node) { return std::move(node); }
};

/// Either of those, or a computed value, of the object or of one that its to-ones lead to.
struct ComputedAt {
    using Op = ConditionNode::Op;

    std::size_t column = 0;
    bool is_id = false;
    std::shared_ptr<const Lookup> chain{};
    Vector<ExpressionNode> value{};                    ///< Empty, or the one expression that stands in for the columns.
    Vector<std::size_t> path{};                        ///< The positions of the to-ones, the last first.
    const ColumnDeclaration* target_columns = nullptr; ///< Of the entity that those lead to.

    static ComputedAt of(ComputedAt place) { return place; }
    static ComputedAt of(const auto& place) {
        return {.column = place.column, .is_id = place.is_id, .chain = place.lookup()};
    }

    [[nodiscard]] ComputedAt further(std::size_t columns) const {
        return {column + columns, false, chain, value, path, target_columns};
    }
    [[nodiscard]] std::shared_ptr<const Lookup> lookup() const { return chain; }
    [[nodiscard]] ComputedAt with(std::shared_ptr<const Lookup> longer) const {
        return {column, false, std::move(longer), value, path, target_columns};
    }

    [[nodiscard]] ConditionNode finish(ConditionNode node) const {
        if (chain) {
            node = wrap({.op = Op::look_up, .lookup = chain}, std::move(node));
        }
        if (!value.empty()) {
            node = wrap(wrap({.op = Op::computed}, value[0]), std::move(node));
        }
        return along_path(Op::follow, std::move(node));
    }

    /// For one of the value's columns, which has that type.
    [[nodiscard]] ExpressionNode expression(ValueType type, std::size_t offset) const {
        ExpressionNode node = value.empty() || chain
                                  ? ExpressionNode{.op = Op::field, .column = column + offset, .type = type}
                                  : value[0];
        if (chain) {
            node = wrap({.op = Op::look_up, .type = type, .lookup = chain}, std::move(node));
            node.children.append(value);
        }
        return along_path(Op::through, std::move(node));
    }

private:
    [[nodiscard]] ConditionNode along_path(Op op, ConditionNode node) const {
        for (const std::size_t relation : path) {
            const ValueType type = node.type;
            node =
                wrap({.op = op, .column = relation, .type = op == Op::through ? type : ValueType{}}, std::move(node));
        }
        return node;
    }
};

template <class Place>
inline constexpr bool is_computed = std::is_same_v<Place, ComputedAt>;

/// What to pick: the element at `position`, or else the one with `key`, which has a value for each of its columns.
struct Pick {
    std::shared_ptr<const Lookup> outer;
    std::size_t position = SIZE_MAX;
    Vector<OwnedValue> key{};

    [[nodiscard]] Cell outer_cell(CellReader object, std::size_t column) const {
        return outer ? outer->cell(object, column) : object(column);
    }
};

/// Picks from the list or the map whose columns have these types, which must last.
class ElementLookup final : public Lookup {
public:
    ElementLookup(Pick pick, std::size_t first_column, std::span<const ValueType> types)
        : pick_(std::move(pick)), first_column_(first_column), types_(types) {}

    [[nodiscard]] Cell cell(CellReader object, std::size_t column) const override {
        const std::size_t wanted = pick_.key.empty() ? pick_.position : find_key(object);
        const ValueType type = types_[column - first_column_].element();
        ByteReader elements(pick_.outer_cell(object, column).bytes);
        for (std::size_t position = 0; wanted != SIZE_MAX && !elements.done(); ++position) {
            if (const Cell element = take_element(elements, type); position == wanted) {
                return element;
            }
        }
        return null_cell;
    }

private:
    [[nodiscard]] std::size_t find_key(CellReader object) const {
        Vector<std::pair<ByteReader, ValueType>> lists;
        for (std::size_t i = 1; i <= pick_.key.size(); ++i) {
            lists.emplace_back(ByteReader(pick_.outer_cell(object, first_column_ + i).bytes), types_[i].element());
        }
        for (std::size_t position = 0; !lists[0].first.done(); ++position) {
            bool is_it = true;
            for (const OwnedValue* wanted = pick_.key.begin(); auto& [list, type] : lists) {
                is_it = std::is_eq(compare(value_in(type, take_element(list, type)), wanted++->view())) && is_it;
            }
            if (is_it) {
                return position;
            }
        }
        return SIZE_MAX;
    }

    Pick pick_;
    std::size_t first_column_;
    std::span<const ValueType> types_;
};

class FlexLookup final : public Lookup {
public:
    explicit FlexLookup(Pick pick) : pick_(std::move(pick)) {}

    [[nodiscard]] Cell cell(CellReader object, std::size_t column) const override {
        const Value whole = decode_any(pick_.outer_cell(object, column).bytes);
        FlexParts parts(whole.sort == (pick_.key.empty() ? Value::Sort::list : Value::Sort::map) ? whole : Value{});
        for (std::size_t position = 0; parts.next(); ++position) {
            if (pick_.key.empty() ? position == pick_.position : parts.key == pick_.key[0].view().bytes) {
                return {.bytes = parts.bytes};
            }
        }
        return {};
    }

private:
    Pick pick_;
};

/// Throws `UsageError` unless the field at that column can be changed by itself.
template <class T>
void require_settable(std::size_t column) {
    constexpr std::string_view name = description_of<T>.facts.code_name;
    const ColumnDeclaration& field = columns_of<T>[column];
    if (field.type.kind == Kind::id) {
        fail<UsageError>({"The ID of a stored ", name, " cannot change"});
    }
    if (field.parent != no_column && columns_of<T>[field.parent].type.has_own_defaults()) {
        fail<UsageError>({"The field ", field.facts.code_name, " of ", name,
                          " is inside an optional, a list or a variant. Change it with update"});
    }
}

} // namespace hanabox::detail
