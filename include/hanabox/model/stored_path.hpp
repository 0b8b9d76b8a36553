#pragma once

#include <hanabox/model/declaration.hpp>

#include <string>

namespace hanabox::detail {

/// Such as `address.city`.
[[gnu::cold]] inline std::string stored_path(const EntityDeclaration& entity, std::size_t column) {
    const ColumnDeclaration& declared = entity.columns[column];
    const std::string prefix = declared.parent == no_column ? "" : stored_path(entity, declared.parent) + ".";
    return prefix + std::string(declared.facts.stored_name);
}

} // namespace hanabox::detail
