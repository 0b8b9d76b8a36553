# The guard of the promise that a program written against a release keeps working. Never rewrite a release's archive.
#
# 1.0.tar.gz is a part of that release, from `git archive`: its examples, its manual, and its own tests of those and of
# the tool. They are built and run unchanged, with today's headers and today's tool.
set(release "${CMAKE_CURRENT_BINARY_DIR}/1.0")
file(ARCHIVE_EXTRACT INPUT "${CMAKE_CURRENT_SOURCE_DIR}/1.0.tar.gz" DESTINATION "${release}")
file(MAKE_DIRECTORY "${release}/bin")
file(CREATE_LINK "${test_tool}" "${release}/bin/hanabox" SYMBOLIC)

foreach(example quick_start unicode countries tasks shopping)
    set(program hanabox_1_0_${example})
    add_executable(${program} "${release}/examples/${example}.cpp")
    set_target_properties(${program} PROPERTIES OUTPUT_NAME ${example} RUNTIME_OUTPUT_DIRECTORY "${release}/bin")
    target_link_libraries(${program} PRIVATE hanabox_own)
    if(NOT example STREQUAL "quick_start")
        hanabox_embed_model(${program} "${release}/model/${example}.json" ${example}_model)
    endif()
endforeach()
target_link_libraries(hanabox_1_0_shopping PRIVATE hanabox_own_sync OpenSSL::SSL)

add_test(NAME programs_of_1_0 WORKING_DIRECTORY "${release}/tests"
    COMMAND Python3::Interpreter -m unittest -v examples/examples_test.py
        tools/cli_test.py tools/operations_test.py tools/server_test.py tools/transfer_test.py)
set_tests_properties(programs_of_1_0 PROPERTIES
    ENVIRONMENT "HANABOX_BUILD_DIR=${release};HANABOX_CXX=${CMAKE_CXX_COMPILER};PYTHONDONTWRITEBYTECODE=1")

file(GLOB pages "${release}/docs/*.md")
add_custom_command(OUTPUT docs.cpp VERBATIM
    COMMAND Python3::Interpreter "${release}/tests/docs/extract.py" docs.cpp ${pages})
add_executable(hanabox_1_0_docs docs.cpp)
target_link_libraries(hanabox_1_0_docs PRIVATE hanabox_own_sync)
add_test(NAME docs_of_1_0 COMMAND hanabox_1_0_docs)
