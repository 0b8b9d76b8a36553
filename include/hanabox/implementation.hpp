#pragma once
// The engine's code, for a program that defines HANABOX_SEPARATE_ENGINE in all its files. One file includes the hanabox
// headers that the program uses, and then this. The CMake target hanabox::compiled is such a file.
// Without that macro this header adds nothing, so the file may stay in a build that is header-only.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/engine/engine_definitions.hpp>
#include <hanabox/engine/json_definitions.hpp>
#include <hanabox/engine/query_definitions.hpp>
#include <hanabox/hanabox.hpp>
#include <hanabox/query/entity_definitions.hpp>

#ifdef HANABOX_DETAIL_HAS_TEXT_HEADER
#include <hanabox/search/text_definitions.hpp>
#endif
#ifdef HANABOX_DETAIL_HAS_VECTOR_HEADER
#include <hanabox/search/vector_definitions.hpp>
#endif
#ifdef HANABOX_DETAIL_HAS_SYNC_HEADER
#include <hanabox/sync/session.hpp>
#endif

#include <hanabox/core/restore_macros.inc>
