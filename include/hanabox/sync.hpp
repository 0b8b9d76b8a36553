#pragma once
// The library and its sync client. It needs Boost.Beast, which comes with Hana, and no further library.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/hanabox.hpp>
#include <hanabox/sync/client.hpp>

#include <hanabox/core/restore_macros.inc>

#define HANABOX_DETAIL_HAS_SYNC_HEADER // For implementation.hpp.
