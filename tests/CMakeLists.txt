find_package(Catch2 REQUIRED)
find_package(OpenSSL 3.0 REQUIRED)
# The Python that has the packages which tools/scripts/test.sh installs.
find_program(Python3_EXECUTABLE python3 PATHS "${PROJECT_SOURCE_DIR}/build/venv/bin" /usr/bin NO_DEFAULT_PATH)
if(NOT Python3_EXECUTABLE)
    unset(Python3_EXECUTABLE CACHE)
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

add_subdirectory(fuzz)

set(test_tool "${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/hanabox")
include(suite.cmake)
if(sources MATCHES "/tests/sync/")
    add_dependencies(hanabox_tests hanabox_tool)
endif()

add_executable(hanabox_traveller targets/traveller.cpp)
target_link_libraries(hanabox_traveller PRIVATE hanabox_own_search hanabox_own_sync)

foreach(floor IN LISTS floors ITEMS blocks index objects scan execution expression changes migration maintenance json)
    add_test(NAME ${floor} COMMAND hanabox_tests "[${floor}]~[shared]~[faults]~[nats]")
endforeach()
add_test(NAME faults COMMAND hanabox_tests "[faults]")
add_test(NAME when_encrypted COMMAND hanabox_tests "[both]")
set_tests_properties(when_encrypted PROPERTIES ENVIRONMENT HANABOX_TEST_ENCRYPTED=40000 COST 90)
add_test(NAME nats COMMAND hanabox_tests "[nats]")
add_test(NAME long COMMAND hanabox_tests "[long]")
add_test(NAME real_objectbox_files COMMAND hanabox_tests "[shared]")
set_tests_properties(real_objectbox_files PROPERTIES SKIP_REGULAR_EXPRESSION "Skipped, since")

# Tests of whole programs, and of what compilers say. Those labelled "compiles" run the compiler themselves.
set(environment
    "HANABOX_BUILD_DIR=${PROJECT_BINARY_DIR}" "HANABOX_CMAKE=${CMAKE_COMMAND}" "HANABOX_CXX=${CMAKE_CXX_COMPILER}"
    "HANABOX_CXX_FLAGS=${CMAKE_CXX_FLAGS}" PYTHONDONTWRITEBYTECODE=1)
foreach(script
         tools/admin tools/cli tools/cpp tools/csv tools/encrypted tools/login tools/objectbox tools/operations
         tools/server tools/sqlite tools/stream tools/text tools/transfer tools/vectors
         targets/targets examples/examples docs/manual docs/tutorial values/decimal entity/compile_errors
         package/layout package/budget package/foreign_macros)
    get_filename_component(name ${script} NAME)
    add_test(NAME ${name} COMMAND Python3::Interpreter -m unittest -v ${script}_test.py
        WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
endforeach()
foreach(part Headers Archives Sources)
    string(TOLOWER package_${part} name)
    add_test(NAME ${name} COMMAND Python3::Interpreter -m unittest -v package.package_test.${part}
        WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}")
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS compiles COST 100)
endforeach()
set_tests_properties(budget PROPERTIES SKIP_REGULAR_EXPRESSION "OK \\(skipped=")
set_tests_properties(cpp decimal compile_errors budget foreign_macros tutorial PROPERTIES LABELS compiles COST 100)
# These compile the engine anew, or do the work of other tests at length or encrypted, so they are left to CI.
if(NOT HANABOX_TEST_EVERY_ROUTE)
    set_tests_properties(package_archives package_headers package_sources tutorial foreign_macros long when_encrypted
        PROPERTIES DISABLED ON)
endif()

file(GLOB pages CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/docs/*.md")
list(FILTER pages EXCLUDE REGEX "/tutorial.md$") # It shows whole files, which its own test builds.
add_custom_command(OUTPUT docs.cpp DEPENDS docs/extract.py ${pages} VERBATIM
    COMMAND Python3::Interpreter "${CMAKE_CURRENT_SOURCE_DIR}/docs/extract.py" docs.cpp ${pages})
add_executable(hanabox_docs docs.cpp)
target_link_libraries(hanabox_docs PRIVATE hanabox_own_sync hanabox_own_search OpenSSL::Crypto)
add_test(NAME docs COMMAND hanabox_docs)

if(HANABOX_TEST_EVERY_ROUTE)
    add_subdirectory(release)
endif()
