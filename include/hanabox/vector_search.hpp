#pragma once
// The library, with `hb::vector_indexed` and `Query::nearest`. It needs no further library.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/hanabox.hpp>
#include <hanabox/search/vector_calls.hpp>
#include <hanabox/search/vector_option.hpp>

#include <hanabox/core/restore_macros.inc>

#define HANABOX_DETAIL_HAS_VECTOR_HEADER // For implementation.hpp.
