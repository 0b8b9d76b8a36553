#pragma once
// The library, with `hb::text_indexed`, `search` and `Query::order_by_relevance`. It needs no further library.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/hanabox.hpp>
#include <hanabox/search/text_functions.hpp>
#include <hanabox/search/text_option.hpp>

#include <hanabox/core/restore_macros.inc>

#define HANABOX_DETAIL_HAS_TEXT_HEADER // For implementation.hpp.
