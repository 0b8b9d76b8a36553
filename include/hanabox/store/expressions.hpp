// What queries gain in a file that includes hanabox.hpp, and box.hpp leaves out to compile faster.
#pragma once

#include <hanabox/engine/engine.hpp>
#include <hanabox/query/assignment.hpp>
#include <hanabox/query/functions.hpp>
#include <hanabox/query/operators.hpp>
#include <hanabox/store/query_iterator.hpp>
#include <hanabox/store/select_query.hpp>

namespace hanabox::detail {

template <class T>
inline constexpr bool has_query_calls<T*> = true;

} // namespace hanabox::detail
