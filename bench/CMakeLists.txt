find_package(benchmark REQUIRED)
find_package(SQLite3 REQUIRED)

add_library(hanabox_bench_harness STATIC runner.cpp comparisons.cpp report.cpp hanabox_peer.cpp duckdb_peer.cpp)
target_link_libraries(hanabox_bench_harness PUBLIC hanabox_own benchmark::benchmark)
hanabox_embed_model(hanabox_bench_harness ../model/bench.json bench_model)

add_executable(hanabox_bench
    main.cpp chinook.cpp columnar.cpp features.cpp scaling.cpp sync.cpp lmdb_peer.cpp sqlite_peer.cpp)
target_link_libraries(hanabox_bench PRIVATE hanabox_bench_harness hanabox_own_sync SQLite::SQLite3)
target_compile_definitions(hanabox_bench PRIVATE HANABOX_TOOL="$<TARGET_FILE:hanabox_tool>")
add_dependencies(hanabox_bench hanabox_tool)

find_path(DUCKDB_INCLUDE_DIR duckdb.h)
find_library(DUCKDB_LIBRARY duckdb)
if(DUCKDB_INCLUDE_DIR AND DUCKDB_LIBRARY)
    set_source_files_properties(duckdb_peer.cpp PROPERTIES
        COMPILE_DEFINITIONS HANABOX_BENCH_HAS_DUCKDB COMPILE_OPTIONS "-isystem${DUCKDB_INCLUDE_DIR}")
    target_link_libraries(hanabox_bench_harness PUBLIC "${DUCKDB_LIBRARY}")
endif()

find_package(OpenSSL 3.0)
find_path(SQLCIPHER_INCLUDE_DIR sqlcipher/sqlite3.h)
find_library(SQLCIPHER_LIBRARY sqlcipher)
if(OpenSSL_FOUND AND SQLCIPHER_INCLUDE_DIR AND SQLCIPHER_LIBRARY)
    add_executable(hanabox_encryption_bench encryption.cpp sqlite_peer.cpp)
    target_include_directories(hanabox_encryption_bench SYSTEM PRIVATE "${SQLCIPHER_INCLUDE_DIR}/sqlcipher")
    target_link_libraries(hanabox_encryption_bench PRIVATE hanabox_bench_harness OpenSSL::Crypto "${SQLCIPHER_LIBRARY}")
    if(HANABOX_BUILD_TESTS)
        add_test(NAME encryption_bench_smoke COMMAND hanabox_encryption_bench
            --objects=2000 --benchmark_repetitions=1 "--benchmark_filter=/(get|insert,|load)" --out=encryption_smoke)
    endif()
endif()

find_package(ZLIB)
find_path(HNSWLIB_INCLUDE_DIR hnswlib/hnswlib.h)
if(ZLIB_FOUND AND HNSWLIB_INCLUDE_DIR)
    add_executable(hanabox_vector_bench search/vectors.cpp search/hanabox_images.cpp search/hnswlib_images.cpp)
    target_link_libraries(hanabox_vector_bench PRIVATE hanabox_own_search ZLIB::ZLIB)
    target_include_directories(hanabox_vector_bench SYSTEM PRIVATE "${HNSWLIB_INCLUDE_DIR}")
    # hnswlib has only the instructions that it is compiled for.
    set_source_files_properties(search/hnswlib_images.cpp PROPERTIES COMPILE_OPTIONS -march=native)
    if(HANABOX_BUILD_TESTS)
        add_test(NAME vector_bench_smoke COMMAND hanabox_vector_bench vector_smoke 150)
    endif()
endif()

add_executable(hanabox_text_bench search/text.cpp)
target_link_libraries(hanabox_text_bench PRIVATE hanabox_own_search SQLite::SQLite3)

if(HANABOX_BUILD_TESTS)
    add_test(NAME text_bench_smoke COMMAND hanabox_text_bench text_smoke 1000)
    add_test(NAME bench_smoke COMMAND hanabox_bench --objects=2000,4000 --benchmark_repetitions=1 --out=smoke)
endif()
