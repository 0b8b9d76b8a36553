#pragma once

#include <hanabox/core/sort_strings.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/execution/id_collector.hpp>
#include <hanabox/engine/execution/path_finder.hpp>

#include <algorithm>
#include <memory>

namespace hanabox::detail {

/// Whether all objects that meet the condition have the same value in the column, with case ignored or not.
[[gnu::noinline]] inline bool has_one_value(const ConditionNode& condition, std::size_t column, bool ignore_case) {
    return std::ranges::any_of(terms_of(condition), [&](const ConditionNode& term) {
        const bool is_equality =
            term.op == ConditionNode::Op::is_null || (term.op == ConditionNode::Op::in && term.values.size() == 1);
        return is_equality && term.column == column && (ignore_case || !term.ignore_case);
    });
}

/// Gives a query a form that has the same results and is easier to plan. It copies the query only if it changes it.
class Rewriter {
public:
    Rewriter(const TransactionContext& context, const QuerySpec& query) : context_(context), query_(&query) {}

    [[nodiscard]] const QuerySpec& query() const { return *query_; }

    /// The result holds for any state of the store. The matcher needs this step, since it does not know `after`.
    [[gnu::noinline]] void simplify() {
        if (query_->condition.make_evaluator != nullptr) {
            replace_terms([this](const ConditionNode& term, ConditionNode& replacement) {
                if (term.op == Op::after) {
                    replacement = Matcher(context_).evaluator(term).spell_out(term, *query_);
                }
                return term.op == Op::after;
            });
        }
        if (has_chain(query_->condition)) {
            merge_chains(own().condition);
        }
        if (query_->condition.op == Op::all && query_->condition.children.size() > 1 && is_contradictory()) {
            own().condition = ConditionNode{.op = Op::any};
        }
        drop_idle_orders();
    }

    /// Where few related objects meet a link's condition now, it names them by their IDs. An index on the to-one, or
    /// the links themselves, can then give the first results in order.
    [[gnu::noinline, gnu::cold]] void name_few_targets() {
        if (std::ranges::any_of(terms_of(query_->condition), &ConditionNode::follows_relation)) {
            replace_terms(
                [this](const ConditionNode& term, ConditionNode& named) { return name_targets(term, named); });
            drop_idle_orders();
        }
    }

private:
    using Op = ConditionNode::Op;

    [[gnu::noinline]] QuerySpec& own() {
        if (!copy_) {
            copy_ = std::make_unique<QuerySpec>(*query_);
            query_ = copy_.get();
        }
        return *copy_;
    }

    /// Whether a term gives a column one value, for which another term on that column alone fails.
    [[nodiscard, gnu::cold]] bool is_contradictory() const {
        constexpr std::size_t few = 16; // It keeps the work linear in the condition's size.
        const std::span terms = terms_of(query_->condition);
        for (const ConditionNode& equality : terms.first(std::min(terms.size(), few))) {
            const Value value = equality.values.size() == 1 ? equality.values[0].view() : Value{};
            const Kind kind = equality.type.kind;
            // In these types, equal values have equal bytes.
            const bool is_text = value.sort == Value::Sort::text && kind == Kind::string && !equality.ignore_case;
            const bool is_whole = value.sort == Value::Sort::integer && (is_integer(kind) || kind == Kind::link);
            if (equality.op != Op::in || !(is_text || is_whole)) {
                continue;
            }
            const Cell cell{.bytes = is_text ? value.bytes : bytes_of(value.bits).substr(0, facts_of(kind).size)};
            for (const ConditionNode& term : terms) {
                if (&term != &equality && reads_only(term, equality.column) && fails_for(term, cell)) {
                    return true;
                }
            }
        }
        return false;
    }

    [[gnu::cold]] static bool reads_only(const ConditionNode& node, std::size_t column) {
        for (const ConditionNode& child : node.children) {
            const bool tests_a_result = node.op == Op::computed && &child == &node.children[1];
            if (!tests_a_result && !reads_only(child, column)) {
                return false;
            }
        }
        if (node.op == Op::field || (node.op >= Op::is_null && node.op <= Op::contains)) {
            return node.column == column;
        }
        return node.op <= Op::negate || node.op == Op::computed || node.op == Op::constant || node.op >= Op::convert;
    }

    [[nodiscard, gnu::cold]] bool fails_for(const ConditionNode& term, Cell cell) const {
        try {
            return !Matcher(context_).matches(term, [cell](std::size_t /*column*/) { return cell; });
        } catch (const UsageError&) { // An overflow is an error only if an object has that value.
            return false;
        }
    }

    [[gnu::noinline]] void drop_idle_orders() {
        const auto decides_nothing = [this](const Order& order) {
            return order.is_by_column() && has_one_value(query_->condition, order.column, order.ignore_case);
        };
        // A ranking knows its place among the orders by their number.
        if (!query_->ranking && std::ranges::any_of(query_->orders, decides_nothing)) {
            own().orders.erase_if(decides_nothing);
        }
    }

    [[gnu::cold]] void replace_terms(FunctionRef<bool(const ConditionNode&, ConditionNode&)> replace) {
        ConditionNode all;
        bool is_changed = false;
        for (const ConditionNode& term : terms_of(query_->condition)) {
            ConditionNode replacement;
            const bool is_replaced = replace(term, replacement);
            is_changed = is_changed || is_replaced;
            all = combine(Op::all, std::move(all), is_replaced ? std::move(replacement) : ConditionNode(term));
        }
        if (is_changed) {
            own().condition = std::move(all);
        }
    }

    [[gnu::cold]] bool name_targets(const ConditionNode& term, ConditionNode& named) {
        const EntitySchema& entity = context_.entity(query_->entity);
        Matcher matcher(context_); // It remembers nodes by their addresses, which these are about to lose.
        PathFinder finder(context_, matcher, entity, term);
        const bool is_named = term.op == Op::link && term.children[0].op == Op::in &&
                              term.children[0].type.kind == Kind::id &&
                              entity.declared_relations[term.column].has_pairs();
        if (is_named || !finder.needs_a_target(term)) {
            return false;
        }
        AccessPath path = finder.link_path(term);
        std::vector<Id> targets;
        std::uint64_t steps = 64;
        if (!IdCollector(context_, matcher)
                 .collect_matches(path.parts[0], *path.filter, *path.entity, steps, targets)) {
            return false;
        }
        const bool is_to_one = path.relation->form == RelationEnd::Form::to_one;
        named.op = Op::in;
        named.column = is_to_one ? path.relation->column : path.entity->id_column();
        named.type.kind = is_to_one ? Kind::link : Kind::id;
        for (const Id target : targets) {
            named.values.push_back(Value::of_unsigned(target));
        }
        if (!is_to_one) {
            named = wrap({.op = Op::link, .column = term.column}, std::move(named));
        }
        return true;
    }

    /// The list of values that a child of `||` tests, or that one of `&&` rules out. Null for any other child.
    template <class Node>
    static Node* list_in(const ConditionNode& chain, Node& child) {
        Node* list = chain.op == Op::all && child.op == Op::negate ? child.children.data() : &child;
        return list->op == Op::in && chain.op == (list == &child ? Op::any : Op::all) ? list : nullptr;
    }

    [[gnu::noinline]] static bool has_chain(const ConditionNode& node) {
        std::size_t lists = 0;
        for (const ConditionNode& child : node.children) {
            if ((list_in(node, child) != nullptr && ++lists > 1) || has_chain(child)) {
                return true;
            }
        }
        return false;
    }

    /// Makes `a == 1 || a == 2` one `in`, and `a != 1 && a != 2` its opposite.
    [[gnu::cold]] static void merge_chains(ConditionNode& node) {
        Vector<ConditionNode*> lists;
        for (ConditionNode& child : node.children) {
            merge_chains(child);
            ConditionNode* list = list_in(node, child);
            if (list == nullptr) {
                continue;
            }
            ConditionNode** first = std::ranges::find_if(lists, [list](const ConditionNode* other) {
                return other->column == list->column && other->ignore_case == list->ignore_case;
            });
            if (first == lists.end()) {
                lists.push_back(list);
            } else {
                (*first)->values.append(list->values);
                child.depth = 0;
            }
        }
        for (ConditionNode* list : lists) {
            sort_values(list->values);
        }
        node.children.erase_if([](const ConditionNode& child) { return child.depth == 0; });
        if (!lists.empty() && node.children.size() == 1) {
            node = ConditionNode(std::move(node.children[0]));
        }
    }

    /// By their keys, whose sort the engine has anyway.
    [[gnu::cold]] static void sort_values(Vector<OwnedValue>& values) {
        std::vector<std::string> keys;
        for (const OwnedValue& value : values) {
            std::string key;
            append_key(key, Kind::any, value.view());
            keys.push_back(concat({key, bytes_of(value.view().between_ticks), BigEndian(keys.size()).bytes()}));
        }
        sort_strings(keys);
        Vector<OwnedValue> sorted;
        for (const std::string_view key : keys) {
            sorted.push_back(
                std::move(values[static_cast<std::size_t>(BigEndian::read(key.substr(key.size() - sizeof(Id))))]));
        }
        values = std::move(sorted);
    }

    TransactionContext context_;
    const QuerySpec* query_;
    std::unique_ptr<QuerySpec> copy_;
};

} // namespace hanabox::detail
