# Defines hanabox::compiled, compiled_sync and compiled_search, for the source tree and for an installed copy alike.
# They are compiled in the user's own build, with its flags, and only if something links them.
if(TARGET hanabox::compiled OR NOT CMAKE_CXX_COMPILER_LOADED)
    return()
endif()

add_library(hanabox-compiled STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/hanabox-engine.cpp")
add_library(hanabox::compiled ALIAS hanabox-compiled)
target_link_libraries(hanabox-compiled PUBLIC hanabox::hanabox)
target_compile_definitions(hanabox-compiled PUBLIC
    HANABOX_SEPARATE_ENGINE HANABOX_DETAIL_ENGINE_LACKS_SYNC HANABOX_DETAIL_ENGINE_LACKS_SEARCH)

add_library(hanabox-compiled-sync STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/hanabox-sync.cpp")
add_library(hanabox::compiled_sync ALIAS hanabox-compiled-sync)
target_link_libraries(hanabox-compiled-sync PUBLIC hanabox-compiled)
target_compile_definitions(hanabox-compiled-sync PUBLIC HANABOX_DETAIL_SEPARATE_SYNC)
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU") # Unoptimised, it has more names than an object file can hold.
    target_compile_options(hanabox-compiled-sync PRIVATE $<$<CONFIG:,Debug>:-Og>)
endif()

add_library(hanabox-compiled-search STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/hanabox-search.cpp")
add_library(hanabox::compiled_search ALIAS hanabox-compiled-search)
target_link_libraries(hanabox-compiled-search PUBLIC hanabox-compiled)
target_compile_definitions(hanabox-compiled-search PUBLIC HANABOX_DETAIL_SEPARATE_SEARCH)

# So that a shared library can link them.
set_target_properties(hanabox-compiled hanabox-compiled-sync hanabox-compiled-search
    PROPERTIES POSITION_INDEPENDENT_CODE ON)
