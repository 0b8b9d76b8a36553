#include "support/notes.hpp"

#include <boost/hana/at_key.hpp>
#include <boost/hana/concept/struct.hpp>
#include <boost/hana/keys.hpp>
#include <boost/hana/members.hpp>

namespace declaration_test {

using namespace notes;
using hb::detail::declaration_of;

namespace deeply::nested {

struct Legacy {
    std::int64_t key = 0;
    std::string label;
};
HANABOX_ENTITY((Legacy, hb::stored_as("OldName")), (key, hb::object_id, hb::assignable),
               (label, hb::stored_as("TITLE")));

} // namespace deeply::nested

namespace {

struct Typed {
    hb::EntityId<Typed> id;
    hb::EntityId<Note> remembered;
};
HANABOX_ENTITY(Typed, id, remembered);

struct Stamped {
    hb::Id id = 0;
};

struct Derived : Stamped {
    int extra = 0;
};
HANABOX_ENTITY(Derived, id, extra);

// clang-format off
#define TEN(x) x##0, x##1, x##2, x##3, x##4, x##5, x##6, x##7, x##8, x##9
#define FIFTY(x) TEN(x##0), TEN(x##1), TEN(x##2), TEN(x##3), TEN(x##4)
#define ALL_BUT_THE_ID FIFTY(a), FIFTY(b), FIFTY(c), TEN(d), TEN(e), TEN(f), TEN(g), h0, h1, h2, h3, h4, h5, h6, h7, last
// clang-format on

struct Wide {
    hb::Id id;
    int ALL_BUT_THE_ID;
};
HANABOX_ENTITY(Wide, id, ALL_BUT_THE_ID);

namespace renamed {
struct Note {
    hb::Id id = 0;
};
HANABOX_ENTITY(Note, id);
} // namespace renamed

} // namespace

TEST_CASE("what templates derive is known at compile time", "[entity]") {
    constexpr const hb::detail::EntityDeclaration& note = declaration_of<Note>;
    STATIC_REQUIRE(note.columns.size() == 5);
    STATIC_REQUIRE(note.columns[1].proposed_uid == hb::detail::propose_uid(note.proposed_uid, "text"));
    STATIC_REQUIRE(note.proposed_uid >= 256);
    STATIC_REQUIRE(note.proposed_uid < 1ULL << 63U);
    STATIC_REQUIRE(note.proposed_uid == declaration_of<renamed::Note>.proposed_uid);
    STATIC_REQUIRE(note.fingerprint != declaration_of<renamed::Note>.fingerprint);
    STATIC_REQUIRE(hb::detail::layout_of<Note>.column_slots[3].value_at == 10);
    CHECK(column_ref_of(Note_::stars).position == 3);
    STATIC_REQUIRE(std::same_as<decltype(Note_::text), const hb::Property<Note, std::string>>);
}

TEST_CASE("an entity is a Hana Struct over its listed fields", "[entity]") {
    namespace hana = boost::hana;
    STATIC_REQUIRE(hana::Struct<Note>::value);
    Note note{.text = "hello"};
    const Strings names = hana::unpack(hana::keys(note), [](auto... key) { return Strings{key.c_str()...}; });
    CHECK(names == Strings{"id", "text", "date", "stars", "author"});
    hana::at_key(note, BOOST_HANA_STRING("stars")) = 5;
    CHECK(note.stars == 5);
}

TEST_CASE_METHOD(Sandbox, "an entity can have 200 fields", "[entity]") {
    STATIC_REQUIRE(declaration_of<Wide>.columns.size() == 200);
    const auto box = open<Wide>().box<Wide>();
    box.put(Wide{.a00 = 1, .c49 = 2, .last = 3});
    const Wide read = box.query(Wide_::last == 3 && Wide_::c49 == 2).find_unique().value();
    CHECK(std::tuple(read.a00, read.a01, read.last) == std::tuple(1, 0, 3));
}

TEST_CASE_METHOD(Sandbox, "stored_as names the item in the model, and object_id marks the ID", "[entity]") {
    using deeply::nested::Legacy;
    const auto box = open<Legacy>().box<Legacy>();
    CHECK(has(read_file(model_file), R"("name": "OldName")"));
    CHECK(has(read_file(model_file), R"("name": "TITLE")"));
    CHECK(box.put(Legacy{.key = 40, .label = "chosen"}) == 40);
    CHECK(box.put(Legacy{.key = 7}) == 7);
    CHECK(box.put(Legacy{}) == 41);
    CHECK(box.query(deeply::nested::Legacy_::label == "chosen").find_first()->key == 40);
    CHECK(box.query().find_ids() == Ids{7, 40, 41});
    box.put(Legacy{.key = -1});
    fails_with<hb::StoreFull>([&] { return box.put(Legacy{}); }, {"highest ID"});
}

TEST_CASE_METHOD(Sandbox, "a typed ID belongs to one box", "[entity]") {
    const auto box = open<Typed>().box<Typed>();
    const hb::EntityId<Typed> id = box.put(Typed{.remembered = 9});
    CHECK(box.get(id)->remembered == 9U);
    CHECK(box.query(Typed_::id == id && Typed_::remembered == 9).count() == 1);
    STATIC_REQUIRE_FALSE(std::is_convertible_v<hb::EntityId<Note>, hb::EntityId<Typed>>);
    STATIC_REQUIRE_FALSE(std::equality_comparable_with<hb::EntityId<Note>, hb::EntityId<Typed>>);
}

TEST_CASE_METHOD(Sandbox, "fields may be inherited", "[entity]") {
    const auto box = open<Derived>().box<Derived>();
    CHECK(box.get(box.put(Derived{{}, 4}))->extra == 4);
}

TEST_CASE_METHOD(Sandbox, "modules nest and overlap, and only listed entities have boxes", "[entity]") {
    struct Library : hb::Module<All, Typed> {};
    const hb::Store store = open<Library, Note, hb::Module<>>();
    CHECK(store.migration().changes.size() == 3);
    CHECK(store.box<Typed>().empty());
    fails_with<hb::UsageError>([&] { return store.box<Derived>(); }, {"Derived", "Store::open"});
    fails_with<hb::UsageError>([&] { return store.box<renamed::Note>(); }, {"Note"});
}

} // namespace declaration_test
