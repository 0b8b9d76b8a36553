# What hanabox's own examples, tests, tool and benchmarks link. Users' targets get none of these flags.
add_library(hanabox_own INTERFACE)
target_link_libraries(hanabox_own INTERFACE hanabox::hanabox)
target_compile_options(hanabox_own INTERFACE
    -Wall -Wextra -Wpedantic -Wconversion -Wshadow
    # Leaving out a field in a designated initialiser is how objects get their defaults.
    -Wno-missing-field-initializers
    $<$<BOOL:${HANABOX_WARNINGS_AS_ERRORS}>:-Werror>)

if(PROJECT_IS_TOP_LEVEL)
    set(CMAKE_CXX_STANDARD 20 CACHE STRING "The C++ standard of hanabox's own programs")
    set(CMAKE_CXX_EXTENSIONS OFF)
    set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
endif()
