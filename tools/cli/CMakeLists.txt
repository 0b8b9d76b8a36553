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

find_package(OpenSSL QUIET)
if(NOT OpenSSL_FOUND)
    message(FATAL_ERROR "The hanabox tool needs OpenSSL (libssl-dev)")
endif()

include(../admin/embed-pages.cmake)
set(compiled_alone main.cpp ../server/servers.cpp "${page_files_source}")
add_executable(hanabox_tool ${compiled_alone}
    model_commands.cpp objectbox_command.cpp schema_commands.cpp store_commands.cpp transfer_commands.cpp
    ../admin/routes.cpp ../server/config.cpp ../server/nats_log.cpp ../server/replica.cpp)
set_source_files_properties(${compiled_alone} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(hanabox_tool PROPERTIES OUTPUT_NAME hanabox UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(hanabox_tool PRIVATE hanabox_own hanabox_flatbuffers CLI11::CLI11 OpenSSL::SSL)

find_path(HANABOX_NATS_INCLUDE_DIR nats/nats.h)
find_library(HANABOX_NATS_LIBRARY nats)
if(HANABOX_NATS_INCLUDE_DIR AND HANABOX_NATS_LIBRARY)
    target_include_directories(hanabox_tool SYSTEM PRIVATE "${HANABOX_NATS_INCLUDE_DIR}")
    target_link_libraries(hanabox_tool PRIVATE "${HANABOX_NATS_LIBRARY}")
    target_compile_definitions(hanabox_tool PRIVATE HANABOX_HAS_NATS)
else()
    message(STATUS "Without libnats-dev, hanabox serve will have its embedded log alone")
endif()
