// Records are packed into blocks. Whatever the IDs and sizes, a box must behave as a map.
#include "support/random.hpp"
#include "support/test.hpp"

namespace record_table_test {
namespace {

struct Blob {
    hb::Id id = 0;
    std::string bytes;
};
HANABOX_ENTITY(Blob, (id, hb::assignable), bytes);

struct Trial : Sandbox {
    hb::Store store = open<Blob>({.durability = hb::Durability::none});
    hb::Box<Blob> blobs = store.box<Blob>();
    Random random{0};
    std::map<hb::Id, std::string> expected;

    hb::Id some_id() {
        switch (random.below(8)) {
        case 0: return random.bits() | 1U;
        case 1: return UINT64_MAX - random.below(100);
        case 2: return 65'500 + random.below(100);
        default: return 1 + random.below(2000);
        }
    }

    /// A run of neighbouring IDs is removed, or put at a size that may overflow a block by a byte.
    void change() {
        const auto size = random.one_of<std::size_t>({0, 10, 10, 100, 100, 1000, 2028, 4060, 20'000});
        const bool removes = random.one_in(3);
        const auto step = random.one_of<hb::Id>({1, 1, 3, UINT64_MAX});
        hb::Id id = some_id();
        for (std::size_t left = 1 + random.below(size > 1000 ? 20 : 300); left > 0 && id != 0; --left, id += step) {
            if (removes) {
                REQUIRE(blobs.remove(id) == (expected.erase(id) == 1));
            } else {
                blobs.put(
                    Blob{id, expected[id] = std::string(size + random.below(8), static_cast<char>(random.bits()))});
            }
        }
    }

    void compare() {
        const hb::Id id = some_id();
        REQUIRE(
            (blobs.get(id).value_or(Blob{.bytes = "none"}).bytes == (expected.contains(id) ? expected[id] : "none")));
        REQUIRE(blobs.count() == expected.size());
        const auto [low, high] = std::ranges::minmax({some_id(), some_id()});
        Ids ids;
        std::transform(expected.lower_bound(low), expected.upper_bound(high), std::back_inserter(ids),
                       [](const auto& it) { return it.first; });
        REQUIRE(blobs.query(Blob_::id.between(low, high)).find_ids() == ids);
        std::ranges::reverse(ids);
        REQUIRE(blobs.query(Blob_::id.between(low, high)).order_by(Blob_::id, hb::descending).find_ids() == ids);
    }

    void changes(int depth) {
        for (std::size_t left = 1 + random.below(4); left > 0; --left) {
            if (depth < 2 && random.one_in(4)) {
                const auto before = expected;
                roll_back(store, [&] { changes(depth + 1); });
                expected = before;
            }
            store.write([&] { change(); });
            if (random.one_in(2)) {
                compare();
            }
        }
    }
};

} // namespace

TEST_CASE_METHOD(Trial, "dense and sparse IDs, with records that grow and shrink, agree with a map", "[storage]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    random = Random(seed);
    for (int round = 0; round < 25; ++round) {
        store.write([&] { changes(0); });
        std::map<hb::Id, std::string> found;
        blobs.visit([&](const Blob& blob) { found[blob.id] = blob.bytes; });
        REQUIRE((found == expected));
    }
}

TEST_CASE_METHOD(Trial, "an object of 64 MiB sits between small ones", "[storage]") {
    blobs.put({Blob{}, Blob{.bytes = std::string(64U << 20U, 'x')}, Blob{.bytes = "after"}});
    CHECK(blobs.get(2)->bytes.size() == 64U << 20U);
    CHECK(blobs.get(3)->bytes == "after");
}

} // namespace record_table_test
