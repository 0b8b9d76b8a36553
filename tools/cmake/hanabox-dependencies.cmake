# Finds the library's packages, for the source tree and for an installed copy alike. It defines hanabox::dependencies,
# or else sets HANABOX_MISSING to a message. LMDB ships no CMake package, so all three are found by their files.
unset(HANABOX_MISSING)
if(TARGET hanabox::dependencies)
    return()
endif()

find_package(Threads REQUIRED)
find_path(HANABOX_HANA_INCLUDE_DIR boost/hana.hpp)
find_path(HANABOX_LMDB_INCLUDE_DIR lmdb.h)
find_library(HANABOX_LMDB_LIBRARY lmdb)
find_path(HANABOX_SIMDJSON_INCLUDE_DIR simdjson.h)
find_library(HANABOX_SIMDJSON_LIBRARY simdjson)

if(NOT HANABOX_HANA_INCLUDE_DIR)
    list(APPEND HANABOX_MISSING "Boost.Hana (libboost-dev)")
endif()
if(NOT HANABOX_LMDB_INCLUDE_DIR OR NOT HANABOX_LMDB_LIBRARY)
    list(APPEND HANABOX_MISSING "LMDB (liblmdb-dev)")
endif()
if(NOT HANABOX_SIMDJSON_INCLUDE_DIR OR NOT HANABOX_SIMDJSON_LIBRARY)
    list(APPEND HANABOX_MISSING "simdjson (libsimdjson-dev)")
endif()
if(HANABOX_MISSING)
    list(JOIN HANABOX_MISSING ", " HANABOX_MISSING)
    set(HANABOX_MISSING "hanabox needs ${HANABOX_MISSING}. Install that, or add its prefix to CMAKE_PREFIX_PATH")
    return()
endif()

add_library(hanabox::dependencies INTERFACE IMPORTED GLOBAL)
target_include_directories(hanabox::dependencies INTERFACE
    "${HANABOX_HANA_INCLUDE_DIR}" "${HANABOX_LMDB_INCLUDE_DIR}" "${HANABOX_SIMDJSON_INCLUDE_DIR}")
target_link_libraries(hanabox::dependencies INTERFACE
    "${HANABOX_LMDB_LIBRARY}" "${HANABOX_SIMDJSON_LIBRARY}" ${CMAKE_THREAD_LIBS_INIT})
if(WIN32) # Sockets, for the sync client.
    target_link_libraries(hanabox::dependencies INTERFACE ws2_32 mswsock)
endif()
