#pragma once

#include <hanabox/core/entry_point.hpp>
#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/engine/api/condition_node.hpp>

// NOLINTBEGIN(misc-definitions-in-headers): see entry_point.hpp.
namespace hanabox::detail {

HANABOX_DETAIL_ENTRY_POINT std::string_view fold_operand(std::string_view text, std::string& out) {
    return fold_case(text, out);
}

} // namespace hanabox::detail
// NOLINTEND(misc-definitions-in-headers)
