#pragma once
// The whole library. Only a file that opens or compacts a store, or uses JSON or expressions, needs it; see box.hpp and
// entity.hpp.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/box.hpp>
#include <hanabox/store/expressions.hpp>
#include <hanabox/store/json.hpp>
#include <hanabox/store/open.hpp>

#include <hanabox/core/restore_macros.inc>
