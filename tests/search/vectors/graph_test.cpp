// The graph's recall and its work, on data that is hard for it.
#include "support/storage.hpp"
#include "support/vectors.hpp"

namespace graph_test {

using namespace vectors;

/// Too large for a block, and long enough for its sums to be made in stretches.
struct Wide {
    hb::Id id = 0;
    int group = 0;
    Floats at;
    Floats angle;
    Floats product;
    Floats rough;
};
HANABOX_ENTITY(Wide, id, group, (at, hb::vector_indexed(603).build_effort(10)),
               (angle, hb::vector_indexed(603, hb::Distance::cosine).build_effort(10)),
               (product, hb::vector_indexed(603, hb::Distance::dot_product).build_effort(10)),
               (rough, hb::vector_indexed(603, hb::Distance::cosine).quantized().build_effort(10)));

/// A search among these looks at many for each candidate.
struct Scattered : Spot {};
HANABOX_ENTITY(Scattered, id, group, (at, hb::vector_indexed(32).build_effort(16)));

namespace {

struct Spots : Sandbox {
    [[nodiscard]] std::uint64_t reads_of(const hb::Query<Spot>& query) const {
        return work_in(store, [&query] { REQUIRE(query.find_ids().size() == 10); }).reads();
    }

    hb::Store store = open<Spot>({.durability = hb::Durability::none});
    hb::Box<Spot> box = store.box<Spot>();
    Random random{1};
};

} // namespace

TEST_CASE_METHOD(Spots, "recall holds under filters, removals and replacements, at a cost that grows slowly",
                 "[search]") {
    const auto nearest = [this](int groups) {
        return box.query(Spot_::group < groups).nearest(Spot_::at, {0.1F, 0.2F, 0.3F, 0.4F}, 10).effort(16);
    };
    const auto unfiltered = box.query().nearest(Spot_::at, {0.1F, 0.2F, 0.3F, 0.4F}, 10).effort(16);
    const auto check_recall = [this] {
        for (const int groups : {1000, 500, 100, 10, 2}) {
            CAPTURE(groups);
            CHECK(recall_of(box.query(Spot_::group < groups), Spot_::at) >= 0.95);
        }
        CHECK(store.check() == Strings{});
    };
    box.put(random_spots(random, 400));
    const std::uint64_t among_few = reads_of(unfiltered);
    box.put(random_spots(random, 2800));
    const std::uint64_t inserting = work_in(store, [this] { box.put(random_spots(random, 800)); }).reads();
    check_recall();

    CHECK(reads_of(unfiltered) < 2 * among_few);
    CHECK(reads_of(unfiltered.exact()) >= 4000);
    CHECK(unfiltered.explain() == "vector index Spot.at, for the nearest 10 of 16 candidates");
    CHECK(nearest(800).explain() == "vector index Spot.at, with a filter, for the nearest 10 of 16 candidates");
    CHECK(nearest(4).explain() == "index Spot.group (1 range), then keep the nearest 10");
    CHECK(reads_of(nearest(800)) < 1000);
    CHECK(reads_of(nearest(4)) < 150);

    const auto remove_at_random = [this](int count) {
        Ids ids = box.query().find_ids();
        store.write([&] {
            for (; count > 0; --count) {
                box.remove(std::exchange(random.pick(ids), ids.back()));
                ids.pop_back();
            }
        });
    };
    CHECK(work_in(store, [&] { remove_at_random(800); }).reads() < inserting);
    remove_at_random(2000);
    check_recall();

    std::vector<Spot> left = box.all();
    std::ranges::for_each(left, [this](Spot& spot) { spot.at = random_floats(random, 4); });
    box.put(left);
    check_recall();
}

TEST_CASE_METHOD(Spots, "a filter that leaves only far objects still gives the nearest of those", "[search]") {
    std::vector<Spot> spots = random_spots(random, 1500);
    std::ranges::for_each(spots, [](Spot& spot) { spot.group = spot.at[0] > 0.2F ? 1 : 0; });
    box.put(spots);
    const Floats corner{-1, -1, -1, -1};
    const auto query = box.query(Spot_::group == 1);
    CHECK(Judge().misses_in(query.nearest(Spot_::at, corner, 10).effort(12).find_ids_with_scores(),
                            floats_of(query.find()), corner, 10) <= 1);
}

TEST_CASE_METHOD(Spots, "many equal vectors hide no other, and are found themselves", "[search]") {
    std::vector<Spot> spots = random_spots(random, 1200);
    const Floats zero(4);
    for (std::size_t i = 0; i < spots.size(); ++i) {
        spots[i].at = i % 4 == 3 ? spots[i].at : zero;
    }
    box.put(spots);
    for (const int removed : {0, 300}) {
        box.query(Spot_::group < removed).remove();
        CHECK(recall_of(box.query(), Spot_::at) >= 0.95);
        const auto twins = box.query().nearest(Spot_::at, zero, 40);
        CHECK(has(twins.explain(), "vector index"));
        CHECK(Judge().misses_in(twins.find_ids_with_scores(), floats_of(box.all()), zero, 40) == 0);
        CHECK(store.check() == Strings{});
    }
}

TEST_CASE_METHOD(Spots, "equal vectors never shut a search in, whichever of them come and go", "[search]") {
    random = Random(GENERATE(range(0U, 12U)));
    std::vector<Floats> palette;
    for (int step = 0; step < 120; ++step) {
        const Ids ids = box.query().find_ids();
        if (ids.size() > 5 && random.below(3) == 0) {
            box.remove(ids.at(random.below(1 + (ids.size() / 4))));
        } else {
            if (palette.size() < 3 || random.below(6) == 0) {
                palette.push_back(random_floats(random, 4));
            }
            box.put(Spot{.at = random.pick(palette)});
        }
        for (const auto& [id, floats] : floats_of(box.all())) {
            const auto query = box.query().nearest(Spot_::at, floats, 1).effort(palette.size());
            REQUIRE(query.find_ids_with_scores().at(0).second == 0);
        }
    }
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Spots, "a second import that replaces the first leaves the same graph", "[search]") {
    const std::vector<Spot> spots = random_spots(random, 1500);
    const auto query = box.query().nearest(Spot_::at, {0.9F, -0.9F, 0.9F, -0.9F}, 10).effort(16);
    box.put(std::vector(spots));
    const std::uint64_t at_first = reads_of(query);
    box.put(std::vector(spots));
    box.query(Spot_::id <= spots.size()).remove();
    CHECK(reads_of(query) == at_first);
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Spots, "a loop over a search uses the thread's cache", "[search]") {
    box.put(random_spots(random, 500));
    const auto query = box.query().nearest(Spot_::at, {0, 0, 0, 0}, 10);
    Ids looped;
    for (const Spot& spot : query) {
        looped.push_back(spot.id);
    }
    CHECK(work_in(store, [&] { CHECK(query.find_ids() == looped); }).objects_read <= 20);
}

TEST_CASE_METHOD(Sandbox, "a full cache does not turn a search into a scan", "[search]") {
    const hb::Store store = open<Scattered>({.durability = hb::Durability::none, .vector_cache_size = 1000});
    Random random(1);
    store.box<Scattered>().put(random_spots<Scattered>(random, 600, 32));
    for (int round = 0; round < 20; ++round) {
        const Floats target = random_floats(random, 32);
        const auto query = store.box<Scattered>().query().nearest(Scattered_::at, target, 2).effort(2);
        CHECK(has(query.explain(), "vector index"));
    }
}

TEST_CASE_METHOD(Sandbox, "max_size counts the links of the objects that one transaction puts", "[search][both]") {
    constexpr std::uint64_t max_size = 256 << 10;
    const hb::Store store = open<Spot>({.durability = hb::Durability::none, .max_size = max_size});
    Random random(1);
    store.write([&] {
        fails_with<hb::StoreFull>(
            [&] { std::ranges::for_each(random_spots(random, 9000), [&](Spot& it) { store.box<Spot>().put(it); }); },
            {"max_size"});
    });
    CHECK(store.box<Spot>().count() > 300);
    CHECK(read_file(store_path / "data.mdb").size() <= max_size);
}

TEST_CASE_METHOD(Spots, "vectors that come in order, and leave a stretch at a time, stay within reach", "[search]") {
    std::vector<Spot> spots = random_spots(random, 1000);
    for (Spot& spot : spots) {
        spot.at = {(static_cast<float>(spot.group) / 500) - 1, spot.at[1] / 100, 0, 0};
    }
    box.put(spots);
    CHECK(recall_of(box.query(), Spot_::at) >= 0.95);
    box.query(Spot_::group.between(200, 700)).remove();
    CHECK(recall_of(box.query(), Spot_::at) >= 0.95);
    box.query(Spot_::group > 0).remove();
    CHECK(box.query().nearest(Spot_::at, {1, 1, 1, 1}, 10).find_ids() == Ids{1});
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Spots, "puts and searches that take turns in one transaction cost little each", "[search]") {
    box.put(random_spots(random, 300));
    const StorageWork work = work_in(store, [this] {
        store.write([this] {
            for (Spot& spot : random_spots(random, 900)) {
                box.put(spot);
                REQUIRE(box.query().nearest(Spot_::at, spot.at, 1).effort(8).find_ids() == Ids{spot.id});
            }
        });
    });
    CHECK(work.objects_read / 900 < 250);
}

TEST_CASE_METHOD(Spots, "opening reads no vector, and a put that keeps its vector leaves the graph alone", "[search]") {
    box.put(random_spots(random, 500));
    store.close();
    store = verify<Spot>();
    box = store.box<Spot>();
    CHECK(work_in(store, [this] {
              REQUIRE(box.query().nearest(Spot_::at, {0, 0, 0, 0}, 1).effort(4).count() == 1);
          }).objects_read < 150);
    Spot spot = box.query().find_first().value();
    ++spot.group;
    CHECK(work_in(store, [&] { box.put(spot); }).reads() < 10);
}

TEST_CASE_METHOD(Sandbox, "long vectors are found by each distance, whatever the cache holds", "[search]") {
    const bool is_frugal = GENERATE(false, true);
    const hb::Store store =
        open<Wide>({.durability = hb::Durability::none, .vector_cache_size = is_frugal ? 20'000U : 1U << 26U});
    Random random(1);
    // Real vectors vary in far fewer ways than they have numbers.
    const std::array axes{random_floats(random, 603), random_floats(random, 603), random_floats(random, 603)};
    const auto next = [&] {
        const Floats weights = random_floats(random, 3);
        Floats floats(603);
        for (std::size_t i = 0; i < floats.size(); ++i) {
            floats[i] = (weights[0] * axes[0][i]) + (weights[1] * axes[1][i]) + (weights[2] * axes[2][i]);
        }
        return floats;
    };
    std::vector<Wide> objects(150);
    std::ranges::for_each(objects, [&](Wide& it) { it.at = it.angle = it.product = it.rough = next(); });
    store.box<Wide>().put(objects);
    store.box<Wide>().query(Wide_::id <= 20U).remove();
    const FloatsById all = floats_of(store.box<Wide>().all());
    const auto check = [&](const auto& field, hb::Distance distance) {
        Judge judge;
        for (int round = 0; round < 10; ++round) {
            const Floats target = next();
            const auto query = store.box<Wide>().query().nearest(field, target, 5).effort(8);
            judge.misses_in(query.find_ids_with_scores(), all, target, 5, distance);
            REQUIRE(has(query.explain(), "vector index"));
        }
        CHECK(judge.recall() >= 0.95);
    };
    check(Wide_::at, hb::Distance::euclidean);
    check(Wide_::angle, hb::Distance::cosine);
    check(Wide_::product, hb::Distance::dot_product);
    check(Wide_::rough, hb::Distance::cosine);
    CHECK(store.check() == Strings{});
}

} // namespace graph_test
