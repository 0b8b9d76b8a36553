cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(ROUTE STREQUAL "add_subdirectory")
    add_subdirectory(hanabox)
elseif(ROUTE STREQUAL "FetchContent")
    include(FetchContent)
    FetchContent_Declare(hanabox GIT_REPOSITORY "${URL}" GIT_TAG main)
    FetchContent_MakeAvailable(hanabox)
else()
    find_package(hanabox 1.0 REQUIRED)
endif()

add_executable(app app.cpp)
target_link_libraries(app PRIVATE hanabox::hanabox)

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_library(plugin SHARED EXCLUDE_FROM_ALL plugin.cpp)
target_link_libraries(plugin PUBLIC hanabox::hanabox)
hanabox_embed_model(plugin embedded.json notes_model)

add_executable(consumer EXCLUDE_FROM_ALL main.cpp second.cpp)
target_link_libraries(consumer PRIVATE plugin)
hanabox_embed_model(consumer embedded.json notes_model)
