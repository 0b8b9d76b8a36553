// What `hb::columnar` spares a query, and how its copy comes and goes.
#include "support/models.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

namespace columnar_test {

namespace {

struct Reading {
    hb::Id id = 0;
    std::int64_t time = 0;
    float value = 0;
    int sensor = 0;
    std::string note = std::string(100, 'n');
};
HANABOX_ENTITY(Reading, id, (time, hb::columnar), (value, hb::columnar), sensor, note);

struct PlainReading : Reading {};
HANABOX_ENTITY((PlainReading, hb::stored_as("Reading")), id, time, value, sensor, note);

struct IndexedReading : Reading {};
HANABOX_ENTITY((IndexedReading, hb::stored_as("Reading")), id, (time, hb::columnar, hb::indexed), (value, hb::columnar),
               sensor, note);

struct ReorderedReading : Reading {};
HANABOX_ENTITY((ReorderedReading, hb::stored_as("Reading")), id, note, (value, hb::columnar), sensor,
               (time, hb::columnar));

struct WiderReading {
    hb::Id id = 0;
    std::int64_t time = 0;
    std::optional<double> value;
    int added = 4;
};
HANABOX_ENTITY((WiderReading, hb::stored_as("Reading")), id, time, (value, hb::columnar), (added, hb::columnar));

template <class T>
std::vector<T> series(std::size_t size) {
    std::vector<T> all(size);
    for (std::size_t i = 0; i < size; ++i) {
        all[i].time = static_cast<std::int64_t>(i);
        all[i].value = 0.5;
        all[i].sensor = 1;
    }
    return all;
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a scan reads only the copy, and of a time series only the range", "[scan][plain]") {
    const hb::Store store = open<Reading>();
    const auto box = store.box<Reading>();
    box.put(series<Reading>(20'000));
    const auto recent = box.query(Reading_::time >= 19'900);
    const auto blocks_for = [&store](const auto& check) { return work_in(store, check).blocks_read; };
    const std::size_t blocks_of_copy = pieces_in(store_path, "columns/").size();
    CHECK(blocks_of_copy < pieces_in(store_path).size() / 8);
    CHECK(blocks_for([&] { CHECK(box.query().property(Reading_::value).sum() == 10'000); }) == blocks_of_copy);
    CHECK(blocks_for([&] { CHECK(recent.property(Reading_::value).sum() == 50); }) <= 2);
    CHECK(blocks_for([&] { CHECK(box.query(Reading_::time < 5 || !(Reading_::time < 19'995)).count() == 10); }) == 2);
    CHECK(blocks_for([&] { CHECK(recent.property(Reading_::sensor).sum() == 100); }) <= 9);
    CHECK(blocks_for([&] { CHECK(recent.find().size() == 100); }) <= 9);
    CHECK(blocks_for([&] { CHECK(box.query(Reading_::sensor == 1).find_first().has_value()); }) == 1);
    CHECK(recent.explain() == "scan Reading by its columnar copy, then filter");

    box.live(7).set(Reading_::time, 30'000);
    CHECK(recent.find_ids().front() == 7);
    CHECK(work_in(store, [&] { box.live(7).set(Reading_::sensor, 2); }).blocks_written == 1);
}

TEST_CASE_METHOD(Sandbox,
                 "a query after each put of one transaction does not bloat the file, and later ones still skip",
                 "[scan]") {
    const hb::Store store = open<Reading>();
    const auto box = store.box<Reading>();
    store.write([&] {
        for (const Reading& reading : series<Reading>(1500)) {
            box.put(reading);
            REQUIRE(box.query(Reading_::time >= reading.time).count() == 1);
        }
    });
    CHECK(store.info().file_bytes < 400'000);
    CHECK(work_in(store, [&] { CHECK(box.query(Reading_::time < 0).count() == 0); }).blocks_read == 0);
}

TEST_CASE_METHOD(Sandbox, "an aggregate over much of an index reads the copy instead", "[scan]") {
    const hb::Store store = open<IndexedReading>();
    store.box<IndexedReading>().put(series<IndexedReading>(5000));
    const auto values =
        store.box<IndexedReading>().query(IndexedReading_::time >= 1000).property(IndexedReading_::value);
    CHECK(work_in(store, [&] { CHECK(values.sum() == 2000); }).blocks_read < 20);
}

TEST_CASE_METHOD(Sandbox, "the copy comes and goes with the model, and follows every program's writes", "[scan]") {
    open<PlainReading>().box<PlainReading>().put(series<PlainReading>(1000));
    const std::string plain = read_file(model_file);
    const hb::Store store = open<Reading>();
    CHECK(store.migration().changes ==
          Strings{"add columnar copy of Reading.time", "add columnar copy of Reading.value"});
    const std::string columnar = read_file(model_file);
    CHECK(has(columnar, R"("columnar": true)"));
    CHECK(merged(plain, plain, columnar) == columnar);
    CHECK(merged(columnar, plain, columnar) == plain);

    verify<ReorderedReading>().box<ReorderedReading>().put(series<ReorderedReading>(10));
    store.write([&] {
        roll_back(store, [&] { store.box<Reading>().remove_all(); });
        store.box<Reading>().query(Reading_::time >= 500).remove();
    });
    std::istringstream line(R"({"time": 3, "value": 10})");
    hb::detail::import_objects(*open_without_types(store_path, {.writes = true}), "Reading", line, {});
    CHECK(store.box<Reading>().query().property(Reading_::value).sum() == 265);
    CHECK(store.check() == Strings{});
    store.close();

    compact_test_store(store_path);
    const hb::Store wider = open<WiderReading>();
    CHECK(wider.box<WiderReading>().query(WiderReading_::added == 4).property(WiderReading_::value).sum() == 265);
    CHECK(wider.check() == Strings{});
    wider.box<WiderReading>().remove_all();
    CHECK(pieces_in(store_path, "columns/").empty());
}

TEST_CASE_METHOD(Sandbox, "dropping the copy gives its room back, and a model file cannot ask for one of a string",
                 "[scan]") {
    open<Reading>().box<Reading>().put(series<Reading>(10));
    const std::string text =
        replaced(replaced(read_file(model_file), R"("type": 7)", R"("type": 9)"), "Reading", "Other");
    fails_with<hb::ModelError>([&] { return load(text); }, {"Other.value", "columnar"});
    CHECK(open<PlainReading>().migration().changes.size() == 2);
    CHECK(pieces_in(store_path, "columns/").empty());
}

} // namespace columnar_test
