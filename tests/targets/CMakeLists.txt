# The programs that tools/scripts/test-on.sh runs on a target. The tool, whose server they sync with, is the one that
# HANABOX_HOST_BUILD has for this machine.
cmake_minimum_required(VERSION 3.22)
project(hanabox_on_a_target LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
if(MINGW) # Its own takes minutes.
    set(CMAKE_AR llvm-ar-19)
    set(CMAKE_RANLIB llvm-ranlib-19)
endif()
get_filename_component(hanabox_SOURCE_DIR ../.. ABSOLUTE)
add_subdirectory("${hanabox_SOURCE_DIR}" hanabox)

add_executable(hanabox_traveller traveller.cpp)
if(HANABOX_PART STREQUAL "short")
    target_link_libraries(hanabox_traveller PRIVATE hanabox::hanabox)
    target_compile_definitions(hanabox_traveller PRIVATE TRAVELLER_WITHOUT_SYNC) # It would triple the time.
    set(warnings -Werror -Wall -Wextra -Wpedantic -Wconversion -Wno-missing-field-initializers)
    target_compile_options(hanabox_traveller PRIVATE ${warnings})
    if(WIN32 OR CMAKE_SIZEOF_VOID_P EQUAL 4) # These differ most from this machine.
        add_library(hanabox_optional_headers OBJECT optional_headers.cpp)
        target_link_libraries(hanabox_optional_headers PRIVATE hanabox::hanabox)
        target_compile_options(hanabox_optional_headers PRIVATE ${warnings})
    endif()
    return()
endif()

set(HANABOX_BUILD_TESTS ON)
include("${hanabox_SOURCE_DIR}/tools/cmake/own-programs.cmake")
# The short part answers for the library's conversions. The tests' own take a size to have 64 bits.
target_compile_options(hanabox_own PUBLIC -Wno-conversion)
if(CMAKE_CROSSCOMPILING AND NOT WIN32) # Unoptimised, the engine would take hours in an emulator.
    target_compile_options(hanabox_own PRIVATE -O1)
    target_compile_options(hanabox_own_search PRIVATE -O1)
endif()
target_link_libraries(hanabox_traveller PRIVATE hanabox_own_search hanabox_own_sync)

set(test_tool "${HANABOX_HOST_BUILD}/bin/hanabox")
add_library(Catch2::Catch2 INTERFACE IMPORTED)
include(../suite.cmake)
if(MINGW) # Its object files hold only 10 MB of names.
    set_target_properties(hanabox_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 4)
    set_target_properties(hanabox_test_insides PROPERTIES UNITY_BUILD OFF)
    target_compile_options(hanabox_own_sync PRIVATE -Og)
endif()
