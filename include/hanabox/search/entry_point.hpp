// The `_engine` headers here declare the calls by which typed code enters the engine's search, and the `_definitions`
// headers have their bodies.
#pragma once

// Search is compiled with a separate engine, but for that of hanabox::compiled, which spares it to most programs.
#if defined(HANABOX_SEPARATE_ENGINE) && !defined(HANABOX_DETAIL_ENGINE_LACKS_SEARCH) &&                                \
    !defined(HANABOX_DETAIL_SEPARATE_SEARCH)
#define HANABOX_DETAIL_SEPARATE_SEARCH
#endif

#ifdef HANABOX_DETAIL_SEPARATE_SEARCH
#define HANABOX_DETAIL_SEARCH_ENTRY_POINT
#else
#define HANABOX_DETAIL_SEARCH_ENTRY_POINT inline
#endif
