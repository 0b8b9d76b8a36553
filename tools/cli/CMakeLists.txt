# Its headers are all that import-objectbox needs. Those before 2.0.8 cannot verify a FlexBuffer.
add_library(hanabox_flatbuffers INTERFACE)
find_path(HANABOX_FLATBUFFERS_DIR flatbuffers/verifier.h)
if(HANABOX_FLATBUFFERS_DIR)
    target_include_directories(hanabox_flatbuffers SYSTEM INTERFACE "${HANABOX_FLATBUFFERS_DIR}")
    target_compile_definitions(hanabox_flatbuffers INTERFACE HANABOX_HAS_FLATBUFFERS FLATBUFFERS_LOCALE_INDEPENDENT=0)
else()
    message(STATUS "Without libflatbuffers-dev 2.0.8 or later, the hanabox tool will lack import-objectbox")
endif()

find_package(CLI11 2.1 QUIET)
if(NOT CLI11_FOUND)
    message(FATAL_ERROR "The hanabox tool needs CLI11 (libcli11-dev). For the headers alone, configure with "
                        "-DHANABOX_BUILD_TOOLS=OFF -DHANABOX_BUILD_TESTS=OFF")
endif()

add_executable(hanabox_tool main.cpp model_commands.cpp objectbox_command.cpp store_commands.cpp transfer_commands.cpp)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(hanabox_tool PROPERTIES OUTPUT_NAME hanabox UNITY_BUILD ON)
target_link_libraries(hanabox_tool PRIVATE hanabox_own hanabox_flatbuffers CLI11::CLI11)
target_compile_definitions(hanabox_tool PRIVATE HANABOX_VERSION="${PROJECT_VERSION}")
