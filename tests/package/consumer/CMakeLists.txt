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

add_executable(app EXCLUDE_FROM_ALL app.cpp)
target_link_libraries(app PRIVATE hanabox::compiled)

add_library(header_only OBJECT second.cpp)
target_link_libraries(header_only PRIVATE hanabox::hanabox)

foreach(library compiled compiled_sync)
    add_executable(client_${library} EXCLUDE_FROM_ALL client.cpp)
    target_link_libraries(client_${library} PRIVATE hanabox::${library})
endforeach()

foreach(library compiled compiled_search)
    add_executable(searcher_${library} EXCLUDE_FROM_ALL searcher.cpp)
    target_link_libraries(searcher_${library} PRIVATE hanabox::${library})
endforeach()

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_library(plugin SHARED EXCLUDE_FROM_ALL plugin.cpp)
target_link_libraries(plugin PUBLIC hanabox::hanabox)
hanabox_embed_model(plugin embedded.json notes_model)

add_executable(consumer EXCLUDE_FROM_ALL main.cpp second.cpp)
target_link_libraries(consumer PRIVATE plugin)
hanabox_embed_model(consumer embedded.json notes_model)
