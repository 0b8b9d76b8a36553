# Sets `result` to what makes a std::string of the file. Every byte is escaped, so nothing in it can end the literal.
function(_hanabox_string_arguments file result)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
    file(READ "${file}" bytes HEX)
    string(LENGTH "${bytes}" digits)
    math(EXPR size "${digits} / 2")
    string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
    set(${result} "\"${bytes}\", ${size}" PARENT_SCOPE)
endfunction()

# hanabox_embed_model(<target> <model file> <name>)
#
# Lets the target include <name.hpp>, which defines `std::string name()`: the file's text, for Options::model_json.
# The header is made again when the file changes.
function(hanabox_embed_model target model_file name)
    if(NOT name MATCHES "^[A-Za-z_][A-Za-z0-9_]*$")
        message(FATAL_ERROR "hanabox_embed_model: \"${name}\" is not a C++ identifier")
    endif()
    get_filename_component(model_file "${model_file}" ABSOLUTE)
    if(NOT EXISTS "${model_file}")
        message(FATAL_ERROR "hanabox_embed_model: ${model_file} does not exist. Open a store once with "
                            "hb::ModelMode::update to make it")
    endif()
    _hanabox_string_arguments("${model_file}" arguments)
    set(folder "${CMAKE_CURRENT_BINARY_DIR}/hanabox-models/${target}")
    file(CONFIGURE OUTPUT "${folder}/${name}.hpp" @ONLY CONTENT
        "#pragma once\n#include <string>\ninline std::string @name@() { return {@arguments@}; }\n")
    target_include_directories(${target} SYSTEM PRIVATE "${folder}")
endfunction()
