#pragma once
// All that a file needs to use a store that another file has opened. It compiles far faster than hanabox.hpp.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/entity.hpp>
#include <hanabox/store/store.hpp>

#include <hanabox/core/restore_macros.inc>
