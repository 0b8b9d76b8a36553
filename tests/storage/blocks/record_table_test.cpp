// Records are packed into blocks. Whatever the IDs and sizes, a box must behave as a map, and waste little room.
#include "support/random.hpp"
#include "support/storage.hpp"

namespace record_table_test {
namespace {

struct Blob {
    hb::Id id = 0;
    std::string bytes;
};
HANABOX_ENTITY(Blob, (id, hb::assignable), bytes);

struct Trial : Sandbox {
    explicit Trial(std::uint32_t its_page_size = 4096) : page_size(its_page_size), store(open_with_pages()) {}

    [[nodiscard]] hb::Store open_with_pages() const {
        make_store_with_pages(store_path, page_size);
        return open<Blob>({.durability = hb::Durability::none});
    }

    std::uint32_t page_size;
    hb::Store store;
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
        const auto size =
            random.one_of<std::size_t>({0, 10, 10, 100, 100, 1000, 2028, 2036, 4022, page_size - 74, 20'000});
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

    /// An object's bytes are its ID and its values. A table's tree and its last block may be nearly empty.
    void require_little_waste() const {
        std::uint64_t bytes = 0;
        for (const auto& [id, text] : expected) {
            bytes += sizeof id + text.size();
        }
        REQUIRE(store.info().entities.at(0).object_bytes <= (bytes * 5 / 2) + (2 * std::uint64_t{page_size}));
    }

    /// Each step is a transaction of its own, unless `batch` is larger.
    void apply(const Ids& ids, std::size_t batch, hb::detail::FunctionRef<void(hb::Id)> step) const {
        for (std::size_t start = 0; start < ids.size(); start += batch) {
            store.write([&] {
                std::ranges::for_each(std::span(ids).subspan(start, std::min(batch, ids.size() - start)), step);
            });
        }
        require_little_waste();
    }

    void require_all_as_expected() const {
        std::map<hb::Id, std::string> found;
        blobs.visit([&](const Blob& blob) { found[blob.id] = blob.bytes; });
        REQUIRE((found == expected));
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

TEST_CASE("dense and sparse IDs, with records that grow and shrink, agree with a map", "[blocks][both]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    Trial trial(seed % 2 == 0 ? 4096 : 16'384);
    trial.random = Random(seed);
    for (int round = 0; round < 25; ++round) {
        trial.store.write([&] { trial.changes(0); });
        trial.require_all_as_expected();
        trial.require_little_waste();
    }
}

TEST_CASE("in any order of inserts, growth, shrinkage and removal, objects take at most 2.5 times their bytes",
          "[blocks]") {
    const unsigned seed = GENERATE(range(0U, seed_count(18)));
    CAPTURE(seed);
    Trial trial(seed % 5 == 4 ? 16'384 : 4096);
    Random& random = trial.random = Random(seed);
    const std::size_t batch = seed / 3 % 2 == 0 ? SIZE_MAX / 2 : random.one_of<std::size_t>({1, 7});
    const std::size_t size = std::array<std::size_t, 3>{12, 150, trial.page_size}.at(seed / 6 % 3);
    Ids ids(size > 1000 ? 150 : 1500);
    for (hb::Id next = 0; hb::Id & id : ids) {
        id = seed % 3 == 0 ? random.bits() | 1U : next += seed % 3 == 1 ? 1 : 70'000;
    }
    const auto reorder = [&] {
        if (random.one_in(3)) {
            std::ranges::sort(ids, std::greater{});
            return;
        }
        for (hb::Id& id : ids) {
            std::swap(id, random.pick(ids));
        }
    };
    for (const std::size_t most : {size / 4, size * 2, size / 8}) {
        reorder();
        trial.apply(ids, batch, [&](hb::Id id) {
            trial.blobs.put(Blob{id, trial.expected[id] = std::string(random.below(most + 1), 'x')});
        });
    }
    trial.apply(ids, SIZE_MAX / 2,
                [&](hb::Id id) { trial.blobs.put(Blob{id, trial.expected[id] = std::string(size, 'y')}); });
    for (; ids.size() > 20; ids.resize(ids.size() / 3)) {
        reorder();
        trial.apply({ids.begin() + std::ssize(ids) / 3, ids.end()}, batch,
                    [&](hb::Id id) { REQUIRE(trial.blobs.remove(id) == (trial.expected.erase(id) == 1)); });
    }
    trial.require_all_as_expected();
}

TEST_CASE("a block fills one page of any size, and small objects leave none nearly empty", "[blocks][plain]") {
    Trial trial(GENERATE(4096U, 16'384U, 32'768U));
    const Ids ids = trial.blobs.put(std::vector(6000, Blob{.bytes = std::string(60, 'x')}));
    const std::size_t blocks = pieces_in(trial.store_path).size();
    CHECK(trial.store.info().entities.at(0).object_bytes <= (blocks + 3) * trial.page_size);
    CHECK((blocks - 1) * trial.page_size < ids.size() * 66);
    for (hb::Id id = 100; id < 6000; id += 1000) {
        trial.blobs.query(Blob_::id.between(id, id + (trial.page_size / 70))).remove();
        trial.blobs.put(Blob{id + 800, std::string(300, 'x')});
    }
    std::vector<StoredPiece> pieces = pieces_in(trial.store_path);
    pieces.pop_back();
    CHECK(std::ranges::min(pieces, {}, &StoredPiece::size).size > trial.page_size / 4);
}

TEST_CASE_METHOD(Trial, "shuffled changes in one transaction write each block once", "[blocks][plain]") {
    Ids ids = blobs.put(std::vector(5000, Blob{.bytes = std::string(50, 'x')}));
    for (hb::Id& id : ids) {
        std::swap(id, random.pick(ids));
    }
    const StorageWork work = work_in(store, [&] {
        store.write([&] { std::ranges::for_each(ids, [&](hb::Id id) { blobs.put(Blob{id, std::string(60, 'y')}); }); });
    });
    CHECK(work.blocks_written == pieces_in(store_path).size());
}

TEST_CASE_METHOD(Trial, "rewriting all objects many times in one transaction does not bloat the file", "[blocks]") {
    const Ids ids = blobs.put(std::vector<Blob>(2000));
    store.write([&] {
        for (int round = 0; round < 20; ++round) {
            std::ranges::for_each(ids, [&](hb::Id id) { blobs.put(Blob{id, std::string(random.below(200), 'y')}); });
            REQUIRE(blobs.query(Blob_::bytes == "z").count() == 0);
        }
    });
    CHECK(store.info().file_bytes < 5 * ids.size() * 108);
}

TEST_CASE_METHOD(Trial, "an object of 64 MiB sits between small ones", "[blocks]") {
    blobs.put({Blob{}, Blob{.bytes = std::string(64U << 20U, 'x')}, Blob{.bytes = "after"}});
    CHECK(blobs.get(2)->bytes.size() == 64U << 20U);
    CHECK(blobs.get(3)->bytes == "after");
}

} // namespace record_table_test
