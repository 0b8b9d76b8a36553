if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_CXX_STANDARD 20 CACHE STRING "The C++ standard of hanabox's own programs")
    set(CMAKE_CXX_EXTENSIONS OFF)
    set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endif()

# What hanabox's own examples, tests, tool and benchmarks link. Users' targets get none of these flags. They share one
# compiled copy of the engine; tests/package builds the way that users do.
if(HANABOX_BUILD_TOOLS OR HANABOX_BUILD_EXAMPLES OR HANABOX_BUILD_TESTS OR HANABOX_BUILD_BENCH)
    add_library(hanabox_own STATIC "${CMAKE_CURRENT_LIST_DIR}/hanabox-engine.cpp")
    target_link_libraries(hanabox_own PUBLIC hanabox::hanabox)
    add_library(hanabox_own_sync STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/hanabox-sync.cpp")
    target_link_libraries(hanabox_own_sync PUBLIC hanabox_own)
    add_library(hanabox_own_search STATIC EXCLUDE_FROM_ALL "${CMAKE_CURRENT_LIST_DIR}/hanabox-search.cpp")
    target_link_libraries(hanabox_own_search PUBLIC hanabox_own)
    target_compile_definitions(hanabox_own PUBLIC HANABOX_SEPARATE_ENGINE)
    target_compile_options(hanabox_own PUBLIC
        -Wall -Wextra -Wpedantic -Wconversion -Wshadow
        # Leaving out a field in a designated initialiser is how objects get their defaults.
        -Wno-missing-field-initializers
        $<$<BOOL:${HANABOX_WARNINGS_AS_ERRORS}>:-Werror>)

    # The headers of FlatBuffers are all that import-objectbox needs. Those before 2.0.8 cannot verify a FlexBuffer.
    add_library(hanabox_flatbuffers INTERFACE)
    find_path(HANABOX_FLATBUFFERS_DIR flatbuffers/verifier.h)
    if(HANABOX_FLATBUFFERS_DIR)
        target_include_directories(hanabox_flatbuffers SYSTEM INTERFACE "${HANABOX_FLATBUFFERS_DIR}")
        target_compile_definitions(hanabox_flatbuffers INTERFACE HANABOX_HAS_FLATBUFFERS FLATBUFFERS_LOCALE_INDEPENDENT=0)
    else()
        message(STATUS "Without libflatbuffers-dev 2.0.8 or later, the hanabox tool will lack import-objectbox")
    endif()
endif()
