#pragma once
// Types as messages and the model file spell them, such as `optional<list<int32>>` and `duration<int64,1/1000>`.

#include <hanabox/codec/value_type.hpp>
#include <hanabox/core/text.hpp>

#include <string>

namespace hanabox::detail {

[[gnu::cold]] inline std::string to_string(ValueType type) {
    if (type.is_optional()) {
        return concat({"optional<", to_string(type.as_optional(false)), ">"});
    }
    if (type.array_size() != 0) {
        return concat({"array<", to_string(type.element()), ",", type.array_size(), ">"});
    }
    if (type.is_list() && !type.is_map()) {
        return concat({type.is_set() ? "set<" : "list<", to_string(type.element()), ">"});
    }
    if (type.has_ticks()) {
        const Tick tick = Tick::of(type);
        return concat({name_of_leaf(type), "<", facts_of(type.kind).name, ",", tick.seconds, "/", tick.parts, ">"});
    }
    const bool has_size = type.kind == Kind::fixed_bytes || type.meaning == Meaning::tuple;
    return has_size ? concat({name_of_leaf(type), "<", type.parameter, ">"}) : std::string(name_of_leaf(type));
}

} // namespace hanabox::detail
