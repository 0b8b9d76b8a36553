// hanabox beside SQLite, LMDB and DuckDB.
#include "harness.hpp"

namespace {

using namespace hanabox::bench;

void add_all(Folders& folders, const std::vector<std::size_t>& sizes) {
    const Peers peers{.table = "peers",
                      .openers = {{"hanabox", open_hanabox}, {"SQLite", open_sqlite}, {"LMDB", open_lmdb}}};
    add_schema_changes(folders, 1000);
    add_features(folders);
    add_sync(folders, std::min<std::size_t>(sizes.at(0), 100'000));
    for (const std::size_t objects : sizes) {
        add_comparisons(folders, objects, peers);
        add_columnar(folders, objects);
        add_chinook(folders, objects);
        add_scaling(folders, objects);
        add_schema_changes(folders, objects);
    }
}

} // namespace

int main(int argc, char** argv) try {
    if (argc == 4 && argv[1] == std::string_view("--join")) {
        hanabox::bench::join_as_device(argv[2], argv[3]);
        return 0;
    }
    return run_benchmarks({argv, argv + argc}, add_all, report);
} catch (const std::exception& error) {
    std::cerr << "hanabox_bench: " << error.what() << '\n';
    return 1;
}
