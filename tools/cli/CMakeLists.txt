find_package(CLI11 2.1 QUIET)
if(NOT CLI11_FOUND)
    message(FATAL_ERROR "The hanabox tool needs CLI11 (libcli11-dev). For the headers alone, configure with "
                        "-DHANABOX_BUILD_TOOLS=OFF -DHANABOX_BUILD_TESTS=OFF")
endif()

add_executable(hanabox_tool main.cpp model_commands.cpp store_commands.cpp)
set_target_properties(hanabox_tool PROPERTIES OUTPUT_NAME hanabox)
target_link_libraries(hanabox_tool PRIVATE hanabox_own CLI11::CLI11)
target_compile_definitions(hanabox_tool PRIVATE HANABOX_VERSION="${PROJECT_VERSION}")
