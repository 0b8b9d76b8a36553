#pragma once

#include "rule_parser.hpp"

#include <hanabox/codec/serialize.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/model/model.hpp>

namespace hanabox::tool {

/// A client is subscribed to one for each value of its claims, and an object is listed in those of its possible
/// readers.
using ChannelId = std::uint64_t;
inline constexpr ChannelId everyones_channel = 0;

inline ChannelId channel_of(const std::vector<std::string>& claim, std::string_view value) {
    return detail::Hasher().add(detail::packed(claim)).add(value).value() | 1U;
}

/// One step of a path: a to-one, or the field at its end.
struct Hop {
    detail::Uid entity = 0;
    detail::Uid property = 0;
};

using FieldPath = std::vector<Hop>;

/// A condition on the objects of one entity and on a user. It is evaluated in two stages. An object's *facts* hold all
/// that it needs of the object, and as little as can be, so that they can be kept and seldom change. Whether it holds
/// then depends on those and the user alone. As in SQL, a comparison with null is unknown, and unknown does not hold.
class Rule {
public:
    using FieldReader = detail::FunctionRef<RuleValues(const FieldPath&)>;

    /// It always holds, or never.
    explicit Rule(bool holds) : root_{.op = holds ? Op::all : Op::any}, hash_(holds ? 1 : 0) {}

    /// Throws `InputError`.
    Rule(std::string_view text, const detail::Model& model, const detail::EntityModel& entity)
        : root_(bind(RuleParser(text).parse(), model, entity)), hash_(hash_of(root_)) {
        if (paths_.empty() && claims_.empty()) {
            *this = Rule(holds("", {}));
        }
    }

    /// The same for rules that mean the same, however they are spaced and their fields are named.
    [[nodiscard]] std::uint64_t hash() const { return hash_; }
    [[nodiscard]] const std::vector<FieldPath>& paths() const { return paths_; }
    [[nodiscard]] const std::set<std::vector<std::string>>& claims() const { return claims_; }

    /// Empty if it has no paths.
    [[nodiscard]] std::string facts_of(FieldReader read) const {
        std::vector<RuleValues> facts(slots_);
        gather(root_, read, facts);
        return facts.empty() ? "" : detail::packed(facts);
    }

    [[nodiscard]] bool holds(std::string_view facts, const User& user) const {
        return evaluate(root_, unpack_facts(facts), user) == true;
    }

    /// Each user for whom it holds is subscribed to one of them.
    [[nodiscard]] std::vector<ChannelId> channels(std::string_view facts) const {
        return cover(root_, unpack_facts(facts));
    }

private:
    using Op = RuleNode::Op;
    using Form = RuleOperand::Form;
    using Facts = std::vector<RuleValues>;
    using Truth = std::optional<bool>;
    static constexpr std::size_t none = SIZE_MAX;

    struct Node {
        Op op = Op::all;
        std::vector<Node> parts{};
        std::array<RuleOperand, 2> sides{};
        std::array<std::size_t, 2> paths{none, none};
        bool uses_claims = false;
        /// The place in the facts of its truth or, if it compares a field with a claim, of that field's values.
        std::size_t slot = none;
    };

    /// What a side may be compared with, where that is known.
    struct Shape {
        std::optional<detail::Value::Sort> sort{};
        std::optional<bool> is_list{};
    };

    Node bind(const RuleNode& parsed, const detail::Model& model, const detail::EntityModel& entity) {
        Node node{.op = parsed.op, .sides = parsed.sides};
        const std::size_t paths_before = paths_.size();
        const std::size_t slots_before = slots_;
        for (const RuleNode& part : parsed.parts) {
            node.uses_claims = node.parts.emplace_back(bind(part, model, entity)).uses_claims || node.uses_claims;
        }
        if (parsed.parts.empty()) {
            bind_sides(node, model, entity);
        }
        if (paths_.size() > paths_before && (parsed.parts.empty() || !node.uses_claims)) {
            node.slot = slots_before;
            slots_ = slots_before + 1;
        }
        return node;
    }

    void bind_sides(Node& node, const detail::Model& model, const detail::EntityModel& entity) {
        std::array<Shape, 2> shapes;
        for (std::size_t i = 0; i < 2; ++i) {
            const RuleOperand& side = node.sides.at(i);
            if (side.form == Form::field) {
                node.paths.at(i) = paths_.size();
                shapes.at(i) = resolve(side.path, model, entity, paths_.emplace_back(), node.op == Op::is_null);
            } else if (side.form == Form::claim) {
                node.uses_claims = true;
                claims_.insert(side.path);
            } else {
                const auto sort = detail::decode_any(side.literal.empty() ? "" : side.literal[0]).sort;
                shapes.at(i) = {.sort =
                                    sort == detail::Value::Sort::null ? std::nullopt : std::optional(as_compared(sort)),
                                .is_list = side.is_list};
            }
        }
        if (node.op != Op::is_null && (shapes[0].is_list == true || shapes[1].is_list == (node.op != Op::member))) {
            throw InputError("a list may stand after `in`, and nothing else may");
        }
        if (const auto left = shapes[0].sort, right = shapes[1].sort; left && right && left != right) {
            detail::fail<InputError>({"it compares ", in_words(*left), " with ", in_words(*right)});
        }
    }

    static detail::Value::Sort as_compared(detail::Value::Sort sort) {
        return sort == detail::Value::Sort::real ? detail::Value::Sort::integer : sort;
    }

    static const char* in_words(detail::Value::Sort sort) {
        return std::array{"", "a bool", "a number", "", "a string"}.at(static_cast<std::size_t>(sort));
    }

    /// A path that ends in a to-one goes on to the target's ID, which stands for its being there.
    static Shape resolve(std::span<const std::string> names, const detail::Model& model,
                         const detail::EntityModel& entity, FieldPath& path, bool only_for_null) {
        std::string name;
        for (std::size_t i = 0; i < names.size(); ++i) {
            name += (i == 0 ? "" : ".") + names[i];
            const detail::PropertyModel* property = find_by_name(entity.properties, name);
            if (property == nullptr || (property->type.kind != detail::Kind::link && i + 1 < names.size())) {
                continue;
            }
            path.push_back({.entity = entity.id.uid, .property = property->id.uid});
            const detail::EntityModel* target =
                property->target == 0 ? nullptr : find_by_uid(model.entities, property->target);
            if (target != nullptr && i + 1 < names.size()) {
                return resolve(names.subspan(i + 1), model, *target, path, only_for_null);
            }
            if (target != nullptr) {
                const auto* id =
                    std::ranges::find(target->properties, detail::Kind::id, [](auto& it) { return it.type.kind; });
                path.push_back({.entity = target->id.uid, .property = id->id.uid});
            }
            return target != nullptr && only_for_null ? Shape{} : shape_of(entity, *property);
        }
        detail::fail<InputError>({entity.name, " has no field ", detail::in_quotes(name)});
    }

    static Shape shape_of(const detail::EntityModel& entity, const detail::PropertyModel& property) {
        using detail::Kind;
        using Sort = detail::Value::Sort;
        const Kind kind = property.type.kind;
        if (property.type.depth > 1 || (kind > Kind::string && kind != Kind::uuid)) {
            detail::fail<InputError>(
                {entity.name, ".", property.name, " is a ", to_string(property.type),
                 ", and only bools, numbers, dates, strings, UUIDs and lists of those can be compared"});
        }
        const Sort other = kind == Kind::boolean ? Sort::boolean : Sort::integer;
        return {.sort = kind >= Kind::string ? Sort::text : other, .is_list = property.type.is_list()};
    }

    [[nodiscard]] std::uint64_t hash_of(const Node& node) const {
        detail::Hasher hasher;
        hasher.add(node.op);
        std::ranges::for_each(node.parts, [&](const Node& part) { hasher.add(hash_of(part)); });
        for (std::size_t i = 0; i < 2; ++i) {
            const RuleOperand& side = node.sides.at(i);
            hasher.add(side.form).add(detail::packed(side.form == Form::claim ? side.path : side.literal));
            for (const Hop hop : side.form == Form::field ? paths_[node.paths.at(i)] : FieldPath{}) {
                hasher.add(hop.property);
            }
        }
        return hasher.value();
    }

    [[nodiscard]] Facts unpack_facts(std::string_view bytes) const {
        Facts facts = bytes.empty() ? Facts{} : detail::unpacked<Facts>(bytes);
        facts.resize(slots_, null_values);
        return facts;
    }

    void gather(const Node& node, FieldReader read, Facts& facts) const {
        if (node.slot == none) {
            std::ranges::for_each(node.parts, [&](const Node& part) { gather(part, read, facts); });
        } else if (node.uses_claims) {
            facts[node.slot] = read(paths_[std::min(node.paths[0], node.paths[1])]);
        } else {
            const Truth truth = evaluate_on_object(node, read);
            facts[node.slot] = {truth ? std::string(1, *truth ? 'y' : 'n') : ""};
        }
    }

    [[nodiscard]] Truth evaluate_on_object(const Node& node, FieldReader read) const {
        if (node.op <= Op::negation) {
            return combine(node, [&](const Node& part) { return evaluate_on_object(part, read); });
        }
        const auto side = [&](std::size_t i) {
            return node.paths.at(i) == none ? node.sides.at(i).literal : read(paths_[node.paths.at(i)]);
        };
        return compare(node.op, side(0), side(1));
    }

    static const RuleValues& side_of(const Node& node, std::size_t i, const Facts& facts, const User& user) {
        const RuleOperand& side = node.sides.at(i);
        if (side.form == Form::field) {
            return facts[node.slot];
        }
        return side.form == Form::claim ? user.claim(side.path) : side.literal;
    }

    static Truth evaluate(const Node& node, const Facts& facts, const User& user) {
        if (node.slot != none && !node.uses_claims) {
            return facts[node.slot] == null_values ? Truth() : Truth(facts[node.slot] == RuleValues{"y"});
        }
        if (node.op <= Op::negation) {
            return combine(node, [&](const Node& part) { return evaluate(part, facts, user); });
        }
        return compare(node.op, side_of(node, 0, facts, user), side_of(node, 1, facts, user));
    }

    static Truth combine(const Node& node, detail::FunctionRef<Truth(const Node&)> truth_of) {
        if (node.op == Op::negation) {
            const Truth inner = truth_of(node.parts[0]);
            return inner ? Truth(!*inner) : inner;
        }
        const bool deciding = node.op == Op::any;
        Truth result = !deciding;
        for (const Node& part : node.parts) {
            const Truth one = truth_of(part);
            if (one == deciding) {
                return deciding;
            }
            result = one ? result : one;
        }
        return result;
    }

    /// A claim may be a list anywhere, and then any of its elements counts.
    static Truth compare(Op op, const RuleValues& left, const RuleValues& right) {
        if (op == Op::is_null) {
            return left == null_values;
        }
        Truth result = false;
        for (const std::string& a : left) {
            for (const std::string& b : right) {
                const std::partial_ordering order = detail::compare(detail::decode_any(a), detail::decode_any(b));
                if (a.empty() || order == std::partial_ordering::unordered) {
                    result.reset();
                } else if (op >= Op::less ? std::is_lt(order) || (op == Op::less_equal && a == b) : a == b) {
                    return true;
                }
            }
        }
        return left == null_values ? Truth() : result;
    }

    static std::vector<ChannelId> cover(const Node& node, const Facts& facts) {
        const std::vector<ChannelId> everyone{everyones_channel};
        std::vector<ChannelId> channels;
        if (!node.uses_claims) {
            return evaluate(node, facts, {}) == true ? everyone : channels;
        }
        const std::size_t claim = node.sides[0].form == Form::claim ? 0 : 1;
        if ((node.op == Op::equal || node.op == Op::member) && node.sides.at(1 - claim).form != Form::claim) {
            const User nobody{};
            for (const std::string& value : side_of(node, 1 - claim, facts, nobody)) {
                channels.insert(channels.end(), value.empty() ? 0 : 1, channel_of(node.sides.at(claim).path, value));
            }
            return channels;
        }
        channels = node.op == Op::any ? channels : everyone;
        for (const Node& part : node.op == Op::negation ? std::span<const Node>() : node.parts) {
            const std::vector<ChannelId> some = cover(part, facts);
            if (node.op == Op::any) {
                channels.insert(channels.end(), some.begin(), some.end());
            } else if (!is_everyone(some) && (is_everyone(channels) || some.size() < channels.size())) {
                channels = some;
            }
        }
        return is_everyone(channels) ? everyone : channels;
    }

    static bool is_everyone(const std::vector<ChannelId>& channels) {
        return std::ranges::count(channels, everyones_channel) > 0;
    }

    std::vector<FieldPath> paths_;
    std::set<std::vector<std::string>> claims_;
    std::size_t slots_ = 0;
    Node root_;
    std::uint64_t hash_;
};

} // namespace hanabox::tool
