#pragma once

/// Marks a body that a program with a separate engine compiles only once. See implementation.hpp.
#ifdef HANABOX_SEPARATE_ENGINE
#define HANABOX_DETAIL_ENTRY_POINT
#else
#define HANABOX_DETAIL_ENTRY_POINT inline
#endif
