// A vector index through schema changes, other programs, maintenance and kills.
#include "support/models.hpp"
#include "support/storage.hpp"
#include "support/vectors.hpp"

#ifndef _WIN32
#include <sys/mman.h>
#endif

#include <thread>

namespace vector_index_test {

using namespace vectors;

struct Bare : Spot {};
HANABOX_ENTITY((Bare, hb::stored_as("Spot")), id, (group, hb::indexed), at);

/// As a program without the header declares it.
struct Unaware : Spot {};
HANABOX_ENTITY((Unaware, hb::stored_as("Spot")), id, (group, hb::indexed), (at, hb::indexed));

struct Widened {
    hb::Id id = 0;
    int group = 0;
    std::vector<double> at;
};
HANABOX_ENTITY((Widened, hb::stored_as("Spot")), id, (group, hb::indexed), (at, hb::indexed));

struct Map {
    hb::Id id = 0;
    int scale = 0;
};
HANABOX_ENTITY(Map, id, scale);

struct Pin : Spot {
    hb::ToOne<Map> map;
};
HANABOX_ENTITY(Pin, id, (map, hb::cascade), (at, hb::vector_indexed(4)));

struct UnawarePin : Pin {};
HANABOX_ENTITY((UnawarePin, hb::stored_as("Pin")), id, (map, hb::cascade), (at, hb::indexed));

/// Its records have another layout, and its index other settings.
struct Later : Spot {
    std::string note;
};
HANABOX_ENTITY((Later, hb::stored_as("Spot")), id, note, (group, hb::indexed),
               (at, hb::vector_indexed(4, hb::Distance::cosine).quantized().max_links(16).build_effort(40)));

namespace {

constexpr const char* objectbox_file = R"({
  "entities": [{"id": "1:100", "lastPropertyId": "3:103", "name": "Spot", "properties": [
    {"id": "1:101", "name": "id", "type": 6, "flags": 1},
    {"id": "2:102", "name": "group", "indexId": "1:104", "type": 5, "flags": 8},
    {"id": "3:103", "name": "at", "indexId": "2:105", "type": 28, "flags": 8, "hnswParams": {"dimensions": 4, "flags": 1}}]}],
  "lastEntityId": "1:100", "lastIndexId": "2:105", "modelVersion": 5, "modelVersionParserMinimum": 5, "version": 1
})";

struct Unindexed : Sandbox {
    Unindexed() { open<Bare>().box<Bare>().put(random_spots<Bare>(random, 300)); }

    Random random{1};
};

void check_graph(const hb::Store& store) {
    CHECK(has(store.box<Spot>().query().nearest(Spot_::at, {0, 0, 0, 0}, 10).explain(), "vector index"));
    CHECK(recall_of(store.box<Spot>().query(), Spot_::at) >= 0.95);
    CHECK(store.check() == Strings{});
}

} // namespace

TEST_CASE_METHOD(Unindexed, "a vector index is added with progress, changed and dropped", "[search]") {
    std::pair<std::uint64_t, std::uint64_t> last;
    const hb::Options options{
        .on_index_progress = [&last](std::uint64_t done, std::uint64_t total) { last = {done, total}; }};
    CHECK(open<Spot>(options).migration().changes == Strings{"add hnsw(4, Euclidean, 30, 100) index on Spot.at"});
    CHECK(last == std::pair<std::uint64_t, std::uint64_t>(300, 300));
    last = {};
    check_graph(verify<Spot>(options));
    CHECK(last.first == 0);

    {
        const hb::Store store = open<Later>();
        store.box<Later>().put(random_spots<Later>(random, 50));
        store.box<Later>().query(Later_::group < 20).remove();
        CHECK(recall_of(store.box<Later>().query(), Later_::at, hb::Distance::cosine) >= 0.95);
        CHECK(store.check() == Strings{});
    }
    const std::string file = read_file(model_file);
    for (const char* part : {R"("dimensions": 4)", R"("distance-type": "Cosine")", R"("neighbors-per-node": 16)",
                             R"("indexing-search-count": 40)", R"("indexType": "hnsw8")"}) {
        CHECK(has(file, part));
    }
    CHECK(text_of(load(file)) == file);
    CHECK(has(recovered(store_path), R"("neighbors-per-node": 16)"));
    fails_with<hb::Error>([this] { return verify<Spot>(); }, {"Spot.at"});

    const std::uint64_t with_graph = verify<Later>().info().entities.at(0).index_bytes;
    CHECK(open<Bare>().info().entities.at(0).index_bytes < with_graph);
    CHECK(!has(read_file(model_file), "hnsw"));
}

TEST_CASE_METHOD(Unindexed, "an unfit vector keeps an index from being added, until a migration mends it", "[search]") {
    verify<Bare>().box<Bare>().put(Bare{{.id = 7, .at = {1, 2}}});
    const std::size_t before = files();
    fails_with<hb::ConstraintViolation>([this] { return open<Spot>(); }, {"Spot.at", "object 7", "has 2 numbers"});
    CHECK(files() == before);
    check_graph(
        open<Spot>({.migrations = {hb::migration<Spot>("pad", [](const auto&, Spot& it) { it.at.resize(4); })}}));
    check_graph(open<Spot>(
        {.migrations = {hb::migration<Spot>("turn", [](const auto&, Spot& it) { std::ranges::reverse(it.at); })}}));
}

TEST_CASE_METHOD(Unindexed, "a program without the header reads, and cannot leave the graph stale", "[search]") {
    open<Spot>();
    {
        const auto box = verify<Unaware>().box<Unaware>();
        Unaware spot = box.query().find_first().value();
        ++spot.group;
        box.put(spot);
        spot.at[0] += 1;
        fails_with<hb::SchemaConflict>([&] { box.put(spot); }, {"Spot.at", "hnsw"});
        fails_with<hb::SchemaConflict>([&] { box.remove(spot.id); }, {"Spot.at"});
    }
    check_graph(verify<Spot>());
}

TEST_CASE_METHOD(Unindexed, "a field that no longer holds floats gets an ordinary index for its graph", "[search]") {
    open<Spot>();
    const hb::Store store = open<Widened>();
    const hb::Id id = store.box<Widened>().put(Widened{.at = {7.5}});
    CHECK(store.box<Widened>().query(Widened_::at.contains(7.5)).find_ids() == Ids{id});
    CHECK(store.box<Widened>().count() == 301);
    CHECK(store.check() == Strings{});
    CHECK(!has(read_file(model_file), "hnsw"));
}

TEST_CASE_METHOD(Sandbox, "a cascade into a graph that the program lacks is refused before it writes", "[search]") {
    {
        const hb::Store store = open<Map, Pin>();
        store.box<Pin>().put(Pin{{.at = {1, 2, 3, 4}}, store.box<Map>().put(Map{})});
    }
    const hb::Store store = verify<Map, UnawarePin>();
    store.write([&] {
        fails_with<hb::SchemaConflict>([&] { store.box<Map>().remove(1); }, {"Pin.at"});
        store.box<Map>().put(Map{});
    });
    CHECK(store.box<Map>().count() == 2);
    CHECK(store.box<UnawarePin>().count() == 1);
}

TEST_CASE_METHOD(Sandbox, "the index in a file of ObjectBox's takes effect only where the code declares it",
                 "[search]") {
    const bool has_settings = GENERATE(true, false);
    const std::string file = has_settings
                                 ? objectbox_file
                                 : replaced(objectbox_file, R"(, "hnswParams": {"dimensions": 4, "flags": 1})", "");
    write_file(model_file, file);
    Random random(1);
    {
        const auto as_in_1_0 = verify<Bare>().box<Bare>();
        as_in_1_0.put(random_spots<Bare>(random, 200));
        as_in_1_0.remove(as_in_1_0.put(Bare{{.at = {NAN}}}));
    }
    check_graph(verify<Spot>());
    CHECK(read_file(model_file) == file);

    verify<Bare>().box<Bare>().put(random_spots<Bare>(random, 50));
    check_graph(verify<Spot>());
}

TEST_CASE_METHOD(Unindexed, "a merge of model files takes a branch's settings for the index", "[search]") {
    open<Spot>();
    const std::string base = read_file(model_file);
    const std::string theirs = replaced(base, R"("neighbors-per-node": 30)", R"("neighbors-per-node": 20)");
    const std::string ours = replaced(base, R"("name": "group")", R"("name": "kind")");
    CHECK(merged(base, ours, theirs) == replaced(theirs, R"("name": "group")", R"("name": "kind")"));
    fails_with<hb::ModelError>([&] { return merged(base, replaced(base, "Euclidean", "Cosine"), theirs); },
                               {"Spot.at"});
}

TEST_CASE_METHOD(Unindexed, "a backup, a compaction and a salvage keep the graph's answers", "[search]") {
    open<Spot>().backup(folder / "copy");
    check_graph(open_store<Spot>(folder / "copy", {.model_file = model_file, .read_only = true}));
    verify<Spot>().box<Spot>().query(Spot_::group < 100).remove();
    compact_test_store(store_path);
    check_graph(verify<Spot>());
    CHECK(salvaged(store_path, folder / "saved") == Strings{});
    check_graph(open_store<Spot>(folder / "saved", {.model_file = model_file, .on_schema_change = [](const auto&) {}}));
}

TEST_CASE_METHOD(Unindexed, "damaged links are found by a check, and give an error instead of a result",
                 "[search][plain]") {
    const Floats target = open<Spot>().box<Spot>().get(200).value().at;
    compact_test_store(store_path);
    const std::string node_key = std::string("n\0\0\0\0\0\0\0\0\xc8", 10);
    const std::size_t place = read_file(store_path / "data.mdb").find(node_key);
    REQUIRE(place != std::string::npos);
    flip_bit(store_path, place + node_key.size());
    const hb::Store store = verify<Spot>();
    CHECK(has(store.check(), "the vector index of Spot.at has unsound links at object 200"));
    const auto query = store.box<Spot>().query().nearest(Spot_::at, target, 1);
    fails_with<hb::StorageError>([&] { return query.find_ids(); }, {"Spot.at", "object 200"});
    CHECK(query.exact().find_ids() == Ids{200});
}

#ifndef _WIN32
TEST_CASE_METHOD(Unindexed, "a kill leaves the graph in step with the objects", "[search][faults][kills][fork]") {
    enum class Work : std::uint8_t { write, build, compaction };
    const Work work = GENERATE(Work::write, Work::build, Work::compaction);
    verify<Bare>().box<Bare>().query(Bare_::group >= 100).remove();
    // Each step replaces the ten oldest of the hundred objects, so the highest ID tells the step.
    const auto take_step = [&] {
        if (work == Work::build) {
            open<Bare>();
        }
        const hb::Store store = open<Spot>();
        store.write([&] {
            const hb::Id newest = store.box<Spot>().query().property(Spot_::id).max().value();
            Random of_step(newest);
            store.box<Spot>().query().limit(10).remove();
            store.box<Spot>().put(random_spots(of_step, 10));
        });
        store.close();
        if (work == Work::compaction) {
            compact_test_store(store_path);
        }
    };
    auto* acknowledged = static_cast<std::atomic<hb::Id>*>(
        mmap(nullptr, sizeof(std::atomic<hb::Id>), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
    for (unsigned kill = 0; kill < seed_count(6); ++kill) {
        CAPTURE(work, kill);
        const auto start = std::chrono::steady_clock::now();
        take_step();
        const auto step_time = std::chrono::steady_clock::now() - start;
        *acknowledged = verify<Spot>().box<Spot>().query().property(Spot_::id).max().value();
        const ChildProcess child([&] {
            for (;; *acknowledged += 10) {
                take_step();
            }
            return false;
        });
        std::this_thread::sleep_for(step_time * static_cast<int>(random.below(300)) / 100);
        REQUIRE(child.kill());
        const hb::Store store = open<Spot>();
        const Ids ids = store.box<Spot>().query().find_ids();
        REQUIRE(ids.size() == 100);
        REQUIRE((ids.back() == *acknowledged || ids.back() == *acknowledged + 10));
        check_graph(store);
    }
    munmap(acknowledged, sizeof *acknowledged);
}
#endif

} // namespace vector_index_test
