#pragma once
// The library and its sync client. It needs Boost.Beast, which comes with Hana, and no further library.

#include <hanabox/hanabox.hpp>
#include <hanabox/sync/client.hpp>
