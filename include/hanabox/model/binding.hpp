#pragma once

#include <hanabox/core/function_ref.hpp>
#include <hanabox/model/declaration.hpp>
#include <hanabox/model/model.hpp>

#include <tuple>
#include <vector>

namespace hanabox::detail {

/// The UIDs that the model has for one `EntityDeclaration`.
struct Binding {
    Uid entity = 0;
    std::vector<Uid> columns;
    std::vector<Uid> relations; ///< That of the relation for a to-many, and else 0.

    static auto members(auto& it) { return std::tie(it.entity, it.columns, it.relations); }
};

/// The default for a column that is being added. `exists` says which columns were there before it.
[[gnu::cold]] inline PropertyDefault declared_default(const EntityDeclaration& entity, const DeclaredValues& values,
                                                      const Binding& binding, std::size_t column,
                                                      FunctionRef<bool(Uid)> exists) {
    if (entity.columns[column].type.kind == Kind::link) {
        return {.cell = OwnedCell::blank(entity.columns[column].type)};
    }
    for (std::size_t at = entity.columns[column].parent; at != no_column; at = entity.columns[at].parent) {
        const ValueType around = entity.columns[at].type;
        if (exists(binding.columns[at]) && around.has_own_defaults()) {
            return {.cell = values.embedded_defaults[at][column - at], .within = binding.columns[at]};
        }
    }
    return {.cell = values.defaults[column]};
}

} // namespace hanabox::detail
