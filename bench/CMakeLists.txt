find_package(benchmark REQUIRED)
find_package(SQLite3 REQUIRED)

add_executable(hanabox_bench
    main.cpp comparisons.cpp scaling.cpp report.cpp hanabox_peer.cpp lmdb_peer.cpp sqlite_peer.cpp sync.cpp)
target_link_libraries(hanabox_bench PRIVATE hanabox_own_sync benchmark::benchmark SQLite::SQLite3)
target_compile_definitions(hanabox_bench PRIVATE HANABOX_TOOL="$<TARGET_FILE:hanabox_tool>")
add_dependencies(hanabox_bench hanabox_tool)
hanabox_embed_model(hanabox_bench ../model/bench.json bench_model)

if(HANABOX_BUILD_TESTS)
    add_test(NAME bench_smoke COMMAND hanabox_bench --objects=2000,4000 --benchmark_repetitions=1 --out=smoke)
endif()
