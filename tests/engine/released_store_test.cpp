// The guard of the promise that what a release stored opens in every later one. Never rewrite a released store.
#include "support/encryption.hpp"
#include "support/everything.hpp"
#include "support/old_blocks.hpp"
#include "support/storage.hpp"

#include <sstream>

namespace released_store_test {

using namespace everything;
using namespace std::chrono_literals;
using namespace std::string_literals;

namespace {

struct ColumnarPiece : old_blocks::Piece {
    std::optional<int> added;
};
HANABOX_ENTITY((ColumnarPiece, hb::stored_as("Piece")), (id, hb::assignable), (rank, hb::columnar), text,
               (added, hb::columnar));

struct Wide {
    hb::Id id = 0;
    std::array<std::uint8_t, 5000> bytes{};
    std::string text;
};
HANABOX_ENTITY(Wide, id, bytes, text);

constexpr hb::Id far_id = 1ULL << 40U;

Thing full_thing() {
    const Address address{.city = "Oslo", .place = Place{.latitude = 59.9}, .doors = {{.label = ""}, {1, "back"}}};
    return {.id = 1,
            .flag = true,
            .i8 = INT8_MIN,
            .i16 = INT16_MIN,
            .i32 = INT32_MIN,
            .i64 = INT64_MIN,
            .u8 = UINT8_MAX,
            .u16 = UINT16_MAX,
            .u32 = UINT32_MAX,
            .u64 = UINT64_MAX,
            .single = NAN,
            .real = -2.5,
            .text = "a\0b\xff"s + std::string(5000, 'x'),
            .date = hb::Date(-1ms),
            .instant = hb::DateNano::max(),
            .colour = Colour::blue,
            .bytes = {0, 255},
            .triple = {1, 2, 3},
            .uuid = hb::Uuid::parse("123e4567-e89b-12d3-a456-426614174000"),
            .any = 42,
            .maybe = hb::Any(hb::Date(5ms)),
            .words = {"a", std::nullopt, ""},
            .matrix = {{{1.5, -0.0}, {}}},
            .home = address,
            .earlier = {address, std::nullopt},
            .favourite = far_id};
}

std::string exported(const hb::Store& store, bool retired) {
    std::ostringstream text;
    hb::export_json(store, text, {.retired = retired});
    return text.str();
}

hb::Migration first_migration(int& runs) {
    return hb::migration<Thing>("first", [&runs](const hb::OldObject&, Thing&) { ++runs; });
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a store with old and new blocks, large values and a columnar copy opens whole",
                 "[engine][plain]") {
    install_data_file(released_file(2, "blocks.mdb"), store_path);
    const hb::Store store = open<ColumnarPiece, Wide>();
    const auto fields = [](const old_blocks::Piece& it) { return std::tie(it.id, it.rank, it.text); };
    CHECK(store.migration().empty());
    CHECK(std::ranges::equal(store.box<ColumnarPiece>().all(), old_blocks::pieces(), {}, fields, fields));
    CHECK(store.box<ColumnarPiece>().query(ColumnarPiece_::added == 9).find_ids() == Ids{3, 400, 100'000});
    CHECK(store.box<Wide>().get(1)->bytes[0] == 7);
    CHECK(store.box<Wide>().get(1)->text == std::string(5000, 'w'));
}

TEST_CASE_METHOD(Sandbox, "an encrypted store opens whole, and stays sound when it is written", "[engine][plain]") {
    fs::create_directory(store_path);
    fs::copy(released_file(2, "encrypted.mdb"), store_path / "data.mdb");
    fs::copy(released_file(2, "model.json"), model_file);
    key = guard_passphrase();
    const hb::Store store = verify<All>({.encryption = key});
    CHECK(store.check().empty());
    CHECK(exported(store, false) + exported(store, true) == read_file(released_file(2, "export.jsonl")));
    store.box<Tag>().put(Tag{.name = "new"});
    Thing thing = store.box<Thing>().get(1).value();
    thing.text += "more";
    store.box<Thing>().put(thing);
    CHECK(store.box<Thing>().remove(1));
    CHECK(store.check().empty());
}

// The store has had an earlier model, which has left a retired field and a retired entity with one value each.
TEST_CASE_METHOD(Sandbox, "a store of each format opens whole", "[engine][plain]") {
    const int format = GENERATE(1, 2);
    fs::create_directory(store_path);
    fs::copy(released_file(format, "data.mdb"), store_path / "data.mdb");
    fs::copy(released_file(format, "model.json"), model_file);
    int runs = 0;
    const hb::Store store = verify<All>({.migrations = {first_migration(runs)}});
    const auto things = store.box<Thing>();
    const auto tags = store.box<Tag>();
    CHECK(store.migration().empty());
    CHECK(runs == 0);
    CHECK(store.model_versions().size() == 2);
    CHECK(store.check().empty());
    CHECK(exported(store, false) + exported(store, true) == read_file(released_file(format, "export.jsonl")));

    const Thing full = full_thing();
    CHECK(bits_of(*things.get(1)) == bits_of(full));
    CHECK(bits_of(*things.get(40)) == bits_of(Thing{.id = 40}));
    CHECK(bits_of(*tags.get_by_key("early")) == bits_of(Tag{.id = 1, .name = "early", .rank = -5}));
    CHECK(ids_of(things.get(1)->tags) == Ids{1, far_id});
    CHECK(ids_of(tags.get(far_id)->things) == Ids{1});
    for (const hb::Condition<Thing>& condition : std::vector<hb::Condition<Thing>>{
             Thing_::u64 > 0U, Thing_::real < 0, Thing_::text == full.text, Thing_::date == full.date,
             Thing_::bytes == full.bytes, Thing_::uuid == full.uuid, Thing_::any == 42.0,
             Thing_::flag == true && Thing_::i64 < 0}) {
        CHECK(has(things.query(condition).explain(), "index"));
        CHECK(things.query(condition).find_ids() == Ids{1});
    }

    CHECK(things.put(Thing{}) == 42);
    fails_with<hb::UniqueViolation>([&] { return tags.put(Tag{.name = "other", .rank = -5}); });
    fails_with<hb::ConstraintViolation>([&] { return things.remove(2); });
    CHECK(tags.remove(1));
    CHECK(!tags.contains(far_id));
    CHECK(things.get(1)->favourite.id() == 0);
}

} // namespace released_store_test
