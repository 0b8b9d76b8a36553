# Writes the source file that defines page_file(), and sets page_files_source to its path.
file(GLOB pages CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/pages/*")
find_file(HANABOX_DAGRE dagre.min.js PATHS /usr/share/nodejs/dagre/dist /usr/lib/node_modules/dagre/dist)
if(HANABOX_DAGRE)
    list(APPEND pages "${HANABOX_DAGRE}")
else()
    message(STATUS "Without node-dagre-layout, the admin pages will lack the model's diagram")
endif()
set(cases "")
foreach(page IN LISTS pages)
    get_filename_component(name "${page}" NAME)
    _hanabox_string_arguments("${page}" arguments)
    string(APPEND cases "    if (name == \"${name}\") return std::string(${arguments});\n")
endforeach()
set(page_files_source "${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp")
file(CONFIGURE OUTPUT "${page_files_source}" @ONLY CONTENT [[
#include <optional>
#include <string>
namespace hanabox::tool {
std::optional<std::string> page_file(std::string_view name) {
@cases@    return std::nullopt;
}
}
]])
