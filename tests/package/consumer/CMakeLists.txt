cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(HANABOX_CHECKOUT)
    add_subdirectory("${HANABOX_CHECKOUT}" hanabox)
else()
    find_package(hanabox 0.1 REQUIRED)
endif()

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_library(plugin SHARED plugin.cpp)
target_link_libraries(plugin PUBLIC hanabox::hanabox)
hanabox_embed_model(plugin ../../../model/notes.json notes_model)

add_executable(consumer main.cpp second.cpp)
target_link_libraries(consumer PRIVATE plugin)
hanabox_embed_model(consumer ../../../model/notes.json notes_model)
