#pragma once

#include <hanabox/engine/execution/matcher.hpp>
#include <hanabox/engine/expression/aggregate_column.hpp>
#include <hanabox/engine/expression/keyset.hpp>
#include <hanabox/engine/expression/target_cache.hpp>

#include <algorithm>
#include <iterator>
#include <map>
#include <span>

namespace hanabox::detail {

/// The groups that some rows stand for. Each row is its group's first object.
struct GroupRows {
    std::span<const AggregateColumn> aggregates;
    std::span<const Id> numbers; ///< Of each row's group.
};

/// Computes expressions, one node for many rows at a time. The transaction must be flushed, and must not write while
/// this lasts. The cells that it gives last as long as their rows do, and the `Scratch::Scope` around the call.
class BatchEvaluator final : public Evaluator {
public:
    /// What an expression is computed for: rows, which may stand for groups, or else the fields of an embedded value.
    struct Source {
        Rows* rows = nullptr;
        const GroupRows* groups = nullptr;
        const CellReader* fields = nullptr;
    };

    BatchEvaluator(const TransactionContext& context, Matcher& matcher) : context_(context), matcher_(matcher) {}

    [[nodiscard]] Scratch& scratch() { return scratch_; }

    Cells evaluate(const ExpressionNode& node, const Source& source, const Picks& picks) {
        switch (node.op) {
        case Op::field:
            return source.rows != nullptr ? source.rows->column(node.column, picks, scratch_)
                                          : Cells{(*source.fields)(node.column)};
        case Op::look_up: return look_up(node, source, picks);
        case Op::constant:
            return filled(picks, {.bytes = node.values[0].view().bytes, .null = node.values[0].view().is_null()});
        case Op::when: return when(node, source, picks);
        case Op::through: return through(node, *source.rows, picks);
        case Op::related: return related(node, *source.rows, picks);
        default: break;
        }
        if (is_aggregate(node)) {
            return of_groups(node, *source.groups, picks);
        }
        return node.children.size() == 1 ? unary(node, source, picks) : binary(node, source, picks);
    }

    Cells evaluate(const Order& order, const Source& source, const Picks& picks) {
        if (!order.computed.empty()) {
            return evaluate(order.computed[0], source, picks);
        }
        return source.rows->read(picks, scratch_, [&order](const RecordView& view) {
            return cell_through(order.lookup.get(), view, order.column);
        });
    }

    /// Keeps the picks that meet the condition. As in C++, a term is not tested where those before it have decided.
    [[gnu::noinline]] void keep(const ConditionNode& node, const Source& source, Picks& picks) {
        if (node.op == Op::computed) {
            keep_computed(node, source, picks);
        } else if (node.make_evaluator == nullptr || node.op > Op::negate) {
            std::erase_if(picks, [&](std::uint32_t row) {
                Rows* rows = source.rows;
                return rows != nullptr ? !matcher_.matches(node, rows->entity(), rows->id(row), rows->record(row))
                                       : !matcher_.matches(node, *source.fields);
            });
        } else if (node.op == Op::all) {
            for (const ConditionNode& child : node.children) {
                keep(child, source, picks);
            }
        } else {
            Picks failing = picks;
            for (const ConditionNode& child : node.children) {
                Picks meeting = failing;
                keep(child, source, meeting);
                failing = without(failing, meeting);
            }
            picks = node.op == Op::negate ? std::move(failing) : without(picks, failing);
        }
    }

    // These are cold only so that GCC does not guess them to be what a call of `Evaluator` reaches, and compile them
    // for every program.

    [[gnu::cold]] bool test(const ConditionNode& node, const EntitySchema& entity, Id id,
                            const Record& record) override {
        Rows rows(context_, entity, id, record);
        return holds(node, {.rows = &rows});
    }

    [[gnu::cold]] bool test(const ConditionNode& node, CellReader fields) override {
        return holds(node, {.fields = &fields});
    }

    [[gnu::cold]] void narrow(const ConditionNode& condition, const EntitySchema& entity, Batch& batch) override {
        Rows rows(context_, entity, batch);
        Picks picks = rows.all();
        keep(condition, {.rows = &rows}, picks);
        std::ranges::fill(batch.selection(), 0);
        for (const std::uint32_t row : picks) {
            batch.selection()[row] = 1;
        }
    }

    [[gnu::cold]] void read_orders(std::span<const Order> orders, const EntitySchema& entity, std::span<const Id> ids,
                                   FunctionRef<void(Id, CellReader)> sink) override {
        Rows rows(context_, entity, ids);
        for_each_row(orders, {.rows = &rows}, rows.all(),
                     [&](std::uint32_t row, CellReader cells) { sink(ids[row], cells); });
    }

    [[gnu::cold]] ConditionNode spell_out(const ConditionNode& after, const QuerySpec& query) override {
        const EntitySchema& entity = context_.entity(query.entity);
        const ResultOrder order = ResultOrder::of(entity, query);
        const Id id = after.values[0].view().bits;
        std::string bytes(after.values[1].view().bytes);
        widen(entity, bytes, std::nullopt);
        OwnedRecord buffer;
        const Record record = with_valid_choices(entity, bytes, buffer);
        Rows rows(context_, entity, id, record);
        ConditionNode later;
        for_each_row(order.orders, {.rows = &rows}, {0}, [&](std::uint32_t /*row*/, CellReader cells) {
            later = keyset_condition(entity, order, matcher_, id, cells);
        });
        return later;
    }

    /// Hands over each pick with a cell for each of the `columns`, which are expressions or orders.
    template <class Columns>
    [[gnu::noinline]] void for_each_row(const Columns& columns, const Source& source, const Picks& picks,
                                        FunctionRef<void(std::uint32_t, CellReader)> sink) {
        const Scratch::Scope scope(scratch_);
        Vector<Cells> all;
        for (const auto& column : columns) {
            all.push_back(evaluate(column, source, picks));
        }
        for (std::size_t i = 0; i < picks.size(); ++i) {
            sink(picks[i], [&](std::size_t column) { return all[column][i]; });
        }
    }

private:
    using Op = ConditionNode::Op;

    static Cells filled(const Picks& picks, Cell cell) {
        Cells cells;
        cells.assign(picks.size(), cell);
        return cells;
    }

    static Picks without(const Picks& all, const Picks& some) {
        Picks rest;
        std::ranges::set_difference(all, some, std::back_inserter(rest));
        return rest;
    }

    [[gnu::noinline]] bool holds(const ConditionNode& node, const Source& source) {
        Picks only{0};
        keep_computed(node, source, only);
        return !only.empty();
    }

    void keep_computed(const ConditionNode& node, const Source& source, Picks& picks) {
        const Scratch::Scope scope(scratch_);
        const Cells cells = evaluate(node.children[0], source, picks);
        const bool has_operand = node.children.size() == 3;
        const Cells operands = has_operand ? evaluate(node.children[2], source, picks) : Cells();
        ConditionNode with_operand = has_operand ? node.children[1] : ConditionNode();
        with_operand.values.resize(has_operand ? 1 : 0);
        std::size_t kept = 0;
        for (std::size_t i = 0; i < picks.size(); ++i) {
            if (has_operand) {
                with_operand.values[0] = with_operand.folded(value_of(node.children[2].type.kind, operands[i]));
            }
            picks[kept] = picks[i];
            kept += matcher_.matches(has_operand ? with_operand : node.children[1],
                                     [&](std::size_t /*column*/) { return cells[i]; })
                        ? 1U
                        : 0U;
        }
        picks.resize(kept);
    }

    Cells look_up(const ExpressionNode& node, const Source& source, const Picks& picks) {
        const auto shown = [&node](const auto& cell_at) {
            return node.lookup->cell([&](std::size_t column) { return cell_at(node.column + column); },
                                     node.children[0].column);
        };
        if (node.children.size() == 2) {
            Cells cells = evaluate(node.children[1], source, picks);
            for (Cell& cell : cells) {
                cell = shown([cell](std::size_t /*column*/) { return cell; });
            }
            return cells;
        }
        if (source.rows == nullptr) {
            return {shown(*source.fields)};
        }
        return source.rows->read(picks, scratch_, [&](const RecordView& view) {
            return shown([&view](std::size_t column) { return view.cell(column); });
        });
    }

    Cells when(const ExpressionNode& node, const Source& source, const Picks& picks) {
        Picks meeting = picks;
        keep(node.children[0], source, meeting);
        Cells cells = filled(picks, null_cell);
        for (std::size_t i = 0, next = 0; next < meeting.size(); ++i) {
            if (picks[i] == meeting[next]) {
                cells[i] = presence_cell;
                ++next;
            }
        }
        return cells;
    }

    /// From one batch of rows to the next. See `ReadWindow`.
    [[nodiscard]] bool do_bytes_last() const { return context_.transaction().sealed() == nullptr; }

    Rows targets_of(const RelationEnd& relation, std::span<const Id> ids) {
        return {context_, context_.entity(relation.target), ids, do_bytes_last() ? &blocks_[relation.target] : nullptr};
    }

    Cells through(const ExpressionNode& node, Rows& rows, const Picks& picks) {
        const RelationEnd& relation = rows.entity().declared_relations[node.column];
        const ExpressionNode& inner = node.children[0];
        return caches_[&node].values(rows.column(relation.column, picks, scratch_), inner.type, scratch_,
                                     do_bytes_last(), [&](std::span<const Id> ids) {
                                         Rows targets = targets_of(relation, ids);
                                         return evaluate(inner, {.rows = &targets}, targets.all());
                                     });
    }

    Cells count_links(const RelationEnd& relation, ValueType type, const Rows& rows, const Picks& picks) {
        LinkWalk links(context_.transaction(), relation);
        CellWriter out(type, picks.size(), scratch_);
        Cells cells(picks.size());
        ReadWindow window = context_.transaction().window();
        for (std::size_t i = 0; i < picks.size(); ++i, window.advance()) {
            std::uint64_t count = 0;
            links.run(rows.id(picks[i]), [&count](Id /*target*/) { return ++count > 0; });
            cells[i] = out.integer(count);
        }
        return cells;
    }

    /// The related objects of all the rows are taken in batches of their own.
    Cells related(const ExpressionNode& node, Rows& rows, const Picks& picks) {
        const RelationEnd& relation = rows.entity().declared_relations[node.column];
        const ExpressionNode& aggregate = node.children[0];
        if (aggregate.children.empty()) {
            return count_links(relation, aggregate.type, rows, picks);
        }
        AggregateColumn column(aggregate);
        column.grow_to(picks.size());
        std::vector<Id> ids;
        std::vector<std::uint32_t> owners;
        const auto add_batch = [&] {
            const Scratch::Scope scope(scratch_);
            Rows targets = targets_of(relation, ids);
            const Picks all = targets.all();
            column.add(evaluate(aggregate.children[0], {.rows = &targets}, all), owners, targets, all);
            ids.clear();
            owners.clear();
        };
        LinkWalk links(context_.transaction(), relation);
        ReadWindow window = context_.transaction().window();
        for (std::uint32_t i = 0; i < picks.size(); ++i, window.advance()) {
            links.run(rows.id(picks[i]), [&](Id target) {
                ids.push_back(target);
                owners.push_back(i);
                if (ids.size() == rows_at_once) {
                    add_batch();
                }
                return true;
            });
        }
        if (!ids.empty()) {
            add_batch();
            window.advance();
        }
        CellWriter out(aggregate.type, picks.size(), scratch_);
        Cells cells(picks.size());
        for (std::size_t i = 0; i < picks.size(); ++i) {
            cells[i] = column.result(i, out);
        }
        return cells;
    }

    Cells of_groups(const ExpressionNode& node, const GroupRows& groups, const Picks& picks) {
        const AggregateColumn& column = *std::ranges::find_if(
            groups.aggregates, [&node](const AggregateColumn& each) { return is_same_expression(each.node(), node); });
        CellWriter out(node.type, picks.size(), scratch_);
        Cells cells(picks.size());
        std::ranges::transform(picks, cells.begin(), [&](std::uint32_t row) {
            return column.result(static_cast<std::size_t>(groups.numbers[row]), out);
        });
        return cells;
    }

    Cells unary(const ExpressionNode& node, const Source& source, const Picks& picks) {
        Cells cells = evaluate(node.children[0], source, picks);
        CellWriter out(node.type, cells.size(), scratch_);
        for (Cell& cell : cells) {
            cell = apply_function(node, cell, out);
        }
        return cells;
    }

    Cells binary(const ExpressionNode& node, const Source& source, const Picks& picks) {
        Cells cells = evaluate(node.children[0], source, picks);
        const Cells others = evaluate(node.children[1], source, picks);
        const Kind left = node.children[0].type.kind;
        const Kind right = node.children[1].type.kind;
        CellWriter out(node.type, cells.size(), scratch_);
        for (std::size_t i = 0; i < cells.size(); ++i) {
            const Value value = value_of(left, cells[i]);
            if (node.op != Op::value_or) {
                cells[i] = calculate(node.op, value, value_of(right, others[i]), out);
            } else if (value.is_null()) {
                cells[i] = others[i];
            }
        }
        return cells;
    }

    TransactionContext context_;
    Matcher& matcher_;
    Scratch scratch_;
    std::map<const ExpressionNode*, TargetCache> caches_;
    std::map<std::size_t, BlockCache> blocks_; ///< By entity.
};

} // namespace hanabox::detail
