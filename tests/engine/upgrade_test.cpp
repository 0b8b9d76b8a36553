// From format 1 to format 2, on a store that release 1.0 has written.
#include "support/old_blocks.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

namespace upgrade_test {

using old_blocks::Piece;
using old_blocks::Piece_;

namespace {

struct OldStore : Sandbox {
    OldStore() {
        install_data_file(released_file(1, "blocks.mdb"), store_path);
        for (const Piece& piece : old_blocks::pieces()) {
            expected[piece.id] = piece;
        }
    }

    [[nodiscard]] std::ptrdiff_t count_old_blocks() const {
        return std::ranges::count(pieces_in(store_path), StoredPiece::Kind::old_block, &StoredPiece::kind);
    }

    void require_as_expected(const hb::Store& store) const {
        const auto fields = [](const Piece& it) { return std::tie(it.id, it.rank, it.text); };
        const auto all = store.box<Piece>().query();
        REQUIRE(std::ranges::equal(all.find(), expected | std::views::values, {}, fields, fields));
        REQUIRE(std::ranges::equal(all.order_by(Piece_::id, hb::descending).find_ids(),
                                   expected | std::views::keys | std::views::reverse));
        REQUIRE(store.box<Piece>().query(Piece_::rank == 3).count() ==
                static_cast<std::uint64_t>(std::ranges::count(expected | std::views::values, 3, &Piece::rank)));
    }

    std::map<hb::Id, Piece> expected;
};

} // namespace

TEST_CASE_METHOD(OldStore, "reading, checking and backing up leave format 1 as it is", "[engine][plain]") {
    const std::string before = read_file(store_path / "data.mdb");
    const hb::Store store = open<Piece>({.read_only = true});
    require_as_expected(store);
    CHECK(store.check() == Strings{});
    store.backup(folder / "copy");
    CHECK((read_file(store_path / "data.mdb") == before));
    CHECK(format_of(folder / "copy") == 1);
    CHECK(std::ranges::count(pieces_in(folder / "copy"), StoredPiece::Kind::old_block, &StoredPiece::kind) ==
          count_old_blocks());
    CHECK(salvaged(folder / "copy", folder / "new").empty());
    require_as_expected(open_store<Piece>(folder / "new", {.model_file = {}, .model_mode = hb::ModelMode::update}));
}

TEST_CASE_METHOD(OldStore, "a writing open upgrades without rewriting a block, and stops only release 1.0",
                 "[engine][plain]") {
    // That release refuses a store whose "format" is not 1, and stops once its "generation" has changed.
    const auto generation = [this] {
        hb::Store(open_without_types(store_path)).backup(folder / "copy");
        const std::string file = read_file(folder / "copy" / "data.mdb");
        fs::remove_all(folder / "copy");
        return file.substr(file.find("generation") + 10, 8);
    };
    const std::string generation_before = generation();
    const std::ptrdiff_t blocks = count_old_blocks();
    const hb::Store reader = open<Piece>({.read_only = true});
    const hb::Store writer = open<Piece>();
    CHECK(writer.migration().empty());
    CHECK(format_of(store_path) == 2);
    CHECK(generation() != generation_before);
    CHECK(count_old_blocks() == blocks);
    writer.box<Piece>().put(expected[5] = Piece{5, 3, "new"});
    CHECK(count_old_blocks() >= blocks - 2);
    require_as_expected(reader);
}

TEST_CASE_METHOD(OldStore, "compaction converts every block", "[engine][plain]") {
    if (GENERATE(false, true)) {
        open<Piece>().box<Piece>().put(expected[300] = Piece{300, 3, "new"});
    }
    compact_test_store(store_path);
    CHECK(format_of(store_path) == 2);
    CHECK(count_old_blocks() == 0);
    require_as_expected(open<Piece>());
}

TEST_CASE_METHOD(OldStore, "blocks of both formats together agree with a map", "[engine][plain]") {
    Random random(GENERATE(range(0U, seed_count(4))));
    const hb::Store store = open<Piece>({.durability = hb::Durability::none});
    const auto box = store.box<Piece>();
    for (int step = 0; step < 40; ++step) {
        const auto around = random.one_of<hb::Id>(
            {random.pick(expected).first, 200, 400, 600, 100'000 * (1 + random.below(21)), 2'000'000});
        const hb::Id id = std::max<hb::Id>(1, around - 1 + random.below(3));
        if (random.one_in(3)) {
            const hb::Id last = id + random.one_of<hb::Id>({0, 0, 30});
            box.query(Piece_::id.between(id, last)).remove();
            expected.erase(expected.lower_bound(id), expected.upper_bound(last));
        } else if (random.one_in(2) && expected.contains(id)) {
            box.live(id).set(Piece_::rank, expected[id].rank = 3);
        } else {
            box.put(expected[id] = Piece{id, 1, std::string(random.one_of<std::size_t>({0, 50, 5000}), 'n')});
        }
        require_as_expected(store);
    }
}

} // namespace upgrade_test
