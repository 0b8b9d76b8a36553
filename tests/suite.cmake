# The program hanabox_tests, for this machine and for other targets alike. `test_tool` is the path of the hanabox tool.
find_package(OpenSSL 3.0 REQUIRED)
find_package(SQLite3 REQUIRED)
set(tests "${CMAKE_CURRENT_LIST_DIR}")

set(floors core platform codec storage encryption model entity engine query store search sync fuzz)
list(TRANSFORM floors APPEND "/*_test.cpp" OUTPUT_VARIABLE patterns)
list(TRANSFORM patterns PREPEND "${tests}/")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
if(WIN32) # These are about what only a POSIX system lets happen to a process or its files.
    list(FILTER sources EXCLUDE REGEX "/storage/(capacity|fault|file_events)_test.cpp")
endif()
if(HANABOX_TEST_ONLY_FILES_WITH) # A regular expression, to spare a build that runs just those tests the rest.
    foreach(source IN LISTS sources)
        file(READ "${source}" text)
        if(NOT text MATCHES "${HANABOX_TEST_ONLY_FILES_WITH}")
            list(REMOVE_ITEM sources "${source}")
        endif()
    endforeach()
endif()
if(sources MATCHES "/fault_test.cpp")
    list(APPEND sources ${tests}/support/faulty_disk.cpp) # It hides calls that ThreadSanitizer must see.
endif()
add_executable(hanabox_tests ${tests}/support/processes.cpp ${tests}/support/sandbox.cpp ${sources})
# Files that are compiled together share their template instances. Each has a namespace of its own for that.
set_target_properties(hanabox_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 10)
target_link_libraries(hanabox_tests PRIVATE hanabox_own_search Catch2::Catch2 OpenSSL::Crypto SQLite::SQLite3)
if(sources MATCHES "/tests/sync/")
    target_link_libraries(hanabox_tests PRIVATE hanabox_own_sync)
endif()
target_include_directories(hanabox_tests PRIVATE ${tests})
set(test_paths
    HANABOX_SOURCE_DIR="${hanabox_SOURCE_DIR}" HANABOX_TOOL="${test_tool}")
target_compile_definitions(hanabox_tests PRIVATE ${test_paths})
target_precompile_headers(hanabox_tests PRIVATE ${tests}/support/test.hpp)

# These need the engine's classes, which they parse together.
add_library(hanabox_test_insides OBJECT ${tests}/support/encryption.cpp ${tests}/support/engine.cpp ${tests}/support/storage.cpp)
if(sources MATCHES "/tests/fuzz/")
    target_sources(hanabox_test_insides PRIVATE ${tests}/fuzz/targets.cpp)
    target_sources(hanabox_tests PRIVATE ${tests}/fuzz/text_targets.cpp)
endif()
if(sources MATCHES "/tests/sync/")
    target_sources(hanabox_test_insides PRIVATE ${tests}/support/sync_wire.cpp)
endif()
set_target_properties(hanabox_test_insides PROPERTIES UNITY_BUILD ON)
target_include_directories(hanabox_test_insides PRIVATE ${tests})
target_compile_definitions(hanabox_test_insides PRIVATE ${test_paths})
target_link_libraries(hanabox_test_insides PRIVATE hanabox_own hanabox_flatbuffers Catch2::Catch2 OpenSSL::Crypto)
target_link_libraries(hanabox_tests PRIVATE hanabox_test_insides)

if(NOT TARGET Catch2::Catch2WithMain)
    target_sources(hanabox_tests PRIVATE ${tests}/support/main.cpp)
    set_source_files_properties(${tests}/support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
else()
    target_link_libraries(hanabox_tests PRIVATE Catch2::Catch2WithMain)
endif()

if(CMAKE_CXX_FLAGS MATCHES "-stdlib=libc") # For std::jthread, which only the tests use.
    target_compile_options(hanabox_tests PRIVATE -fexperimental-library)
    target_link_options(hanabox_tests PRIVATE -fexperimental-library)
endif()
