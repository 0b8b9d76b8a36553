#include "support/everything.hpp"
#include "support/random.hpp"
#include "support/test.hpp"

#include <sstream>

namespace json_test {

using namespace everything;
using namespace std::chrono_literals;

namespace {

class Maker : public Random {
public:
    using Random::Random;

    template <class Number>
    Number number() {
        const auto raw = one_of<std::uint64_t>({bits(), bits(), below(3), UINT64_MAX, 1ULL << 63U, 0x7ffULL << 52U});
        return hb::detail::load<Number>(hb::detail::bytes_of(raw).data());
    }

    std::string text() {
        std::string made;
        for (std::size_t left = below(5); left > 0; --left) {
            made += one_of<std::string>({"a", "\"", "\\", "\n", {'\0'}, "\xc3\xa4", "\xf0\x9f\x98\x80", "\xff", "{"});
        }
        return made;
    }

    template <class Make>
    auto maybe(Make make) {
        return one_in(3) ? std::nullopt : std::optional(make());
    }

    template <class Make>
    auto list(Make make) {
        std::vector<decltype(make())> made(below(3));
        std::ranges::generate(made, make);
        return made;
    }

    hb::Bytes bytes() {
        return list([this] { return number<std::uint8_t>(); });
    }

    hb::Any any() {
        return one_of<hb::Any>({nullptr, one_in(2), number<std::int64_t>(), number<double>(), 2.0, text(), bytes(),
                                hb::Date(number<std::int64_t>() * 1ms)});
    }

    Address address() {
        const auto place = [this] { return Place{number<double>(), maybe([this] { return text(); })}; };
        return {text(), maybe(place), list(place)};
    }

    Thing thing() {
        Thing it{0,
                 one_in(2),
                 number<std::int8_t>(),
                 number<std::int16_t>(),
                 number<std::int32_t>(),
                 number<std::int64_t>(),
                 number<std::uint8_t>(),
                 number<std::uint16_t>(),
                 number<std::uint32_t>(),
                 number<std::uint64_t>(),
                 number<float>(),
                 number<double>(),
                 text(),
                 hb::Date(number<std::int64_t>() * 1ms),
                 hb::DateNano(number<std::int64_t>() * 1ns),
                 number<Colour>(),
                 bytes(),
                 number<std::array<std::uint8_t, 3>>(),
                 hb::Uuid{{number<std::uint8_t>()}},
                 any()};
        it.maybe = maybe([this] { return any(); });
        it.words = list([this] { return maybe([this] { return text(); }); });
        it.matrix = maybe([this] { return list([this] { return list([this] { return number<double>(); }); }); });
        it.home = address();
        it.earlier = list([this] { return maybe([this] { return address(); }); });
        return it;
    }
};

Strings contents_of(const hb::Store& store) {
    Strings all;
    for (const Thing& thing : store.box<Thing>().all()) {
        all.push_back(bits_of(thing));
        std::ranges::transform(thing.tags, std::back_inserter(all), bits_of<Tag>);
    }
    std::ranges::transform(store.box<Tag>().all(), std::back_inserter(all), bits_of<Tag>);
    return all;
}

struct Things : Sandbox {
    hb::Store store = open<All>({.durability = hb::Durability::none});
    hb::Box<Thing> things = store.box<Thing>();
    hb::Box<Tag> tags = store.box<Tag>();

    template <class Target>
    static std::uint64_t load(const Target& target, const std::string& text, const hb::ImportOptions& options = {}) {
        std::istringstream in(text);
        return hb::import_json(target, in, options);
    }
};

} // namespace

TEST_CASE_METHOD(Things, "a whole store comes back from its export bit for bit", "[json]") {
    Maker make(GENERATE(range(0U, seed_count(3))));
    const Ids tag_ids{1, 5, UINT64_MAX};
    for (const hb::Id id : tag_ids) {
        tags.put(Tag{.id = id, .name = make.text() + std::to_string(id)});
    }
    for (int i = 0; i < 100; ++i) {
        Thing thing = make.thing();
        thing.favourite = make.pick(tag_ids);
        for (const hb::Id id : make.list([&] { return make.pick(tag_ids); })) {
            thing.tags.add(id);
        }
        things.put(thing);
        const auto copy = hb::from_json<Thing>(hb::to_json(thing));
        CHECK(bits_of(copy) == bits_of(thing));
        CHECK(hb::to_json(copy) == hb::to_json(thing));
    }
    tags.live(1).set(Tag_::keeper, hb::Id{50});
    tags.live(1).set(Tag_::parent, hb::Id{5});
    things.remove(Ids{3, 100});

    std::stringstream text;
    CHECK(hb::export_json(store, text) == 101);
    const Things other;
    CHECK(hb::import_json(other.store, text) == 101);
    CHECK(contents_of(other.store) == contents_of(store));
    CHECK(other.things.put(Thing{}) == 101);
}

TEST_CASE("from_json reads values as people write them, and keeps defaults", "[json]") {
    const auto thing = hb::from_json<Thing>(R"({"I64": "-9007199254740993", "u8": 1.2e1, "Flag": "TRUE",
        "date": "2024-03-01T17:30:00.25+01:00", "instant": "1970-01-02", "bytes": [1, 2], "earlier": [{}]})");
    CHECK(thing.i64 == -9007199254740993);
    CHECK(thing.u8 == 12);
    CHECK(thing.flag);
    CHECK(thing.i32 == 3);
    CHECK(thing.date == std::chrono::sys_days(2024y / 3 / 1) + 16h + 30min + 250ms);
    CHECK(thing.instant == hb::DateNano(24h));
    CHECK(thing.bytes == hb::Bytes{1, 2});
    CHECK(thing.earlier.at(0)->city == "Nowhere");
    CHECK(hb::from_json<Thing>(R"({"date": "1970-01-01 02:00"})", {.utc_offset = 1h}).date == hb::Date(1h));
    CHECK(hb::from_json<Thing>(R"({"_id": {"a": [1]}, "u8": 1})", {.ignored_keys = {"_ID"}}).u8 == 1);
    fails_with<hb::UsageError>([] { return hb::to_json(Thing{.favourite = Tag{}}); }, {"Thing.favourite", "no ID"});
}

TEST_CASE_METHOD(Things, "a bad line is named with its property and cause, and nothing is imported", "[json]") {
    const std::vector<Strings> cases{
        {R"({"colour2": 1})", "\"colour2\"", "none of its properties"},
        {R"({"home": {"doors": [{}, {"x": 1}]}})", "Thing.home.doors[1]", "\"x\""},
        {R"({"i8": 128})", "Thing.i8", "-128 to 127"},
        {R"({"u64": 18446744073709551616})", "Thing.u64"},
        {R"({"i32": 1.5})", "Thing.i32", "whole number"},
        {R"({"i32": "1.000"})", "Thing.i32"},
        {R"({"i32": null})", "Thing.i32", "required"},
        {R"({"single": 1e39})", "Thing.single", "float"},
        {R"({"text": 5})", "Thing.text", "string"},
        {R"({"text": "a", "TEXT": "b"})", "Thing.text", "twice"},
        {R"({"date": "03/04/2024"})", "Thing.date", "ISO 8601"},
        {R"({"date": "2024-03-04T10:00"})", "Thing.date", "time zone"},
        {R"({"date": "2023-02-29"})", "Thing.date", "calendar"},
        {R"({"date": "2024-03-04T10:00:00.0001Z"})", "Thing.date", "finer"},
        {R"({"instant": "2300-01-01"})", "Thing.instant", "2262"},
        {R"({"bytes": "hello"})", "Thing.bytes", "base64"},
        {R"({"triple": [1]})", "Thing.triple", "3 bytes"},
        {R"({"uuid": "12"})", "Thing.uuid", "UUID"},
        {R"({"any": {"a": 1}})", "Thing.any"},
        {R"({"tags": [0]})", "Thing.tags[0]"},
        {R"({"flag": "perhaps"})", "Thing.flag", "true or false"},
        {R"({"home": 1})", "Thing.home", "expected an object"},
        {R"({"words": "a"})", "Thing.words", "expected an array"},
        {R"({"date": "2024-03-04T10:00+25:00"})", "Thing.date", "ISO 8601"},
        {R"({"i8": 1,})", "comma"},
        {R"({"i8": 1)", "cut short"},
        {"{\"text\": \"\xe4\"}", "UTF-8"},
        {"{\"any\": " + std::string(100'000, '['), "64 levels"},
        {"id,text", "expected an object"},
    };
    for (Strings parts : cases) {
        const std::string line = std::exchange(parts[0], "Line 3");
        CAPTURE(line.substr(0, 80));
        fails_with<hb::InputError>([&] { return load(things, "{\"id\": 9}\r\n\r\n" + line); }, parts);
    }
    fails_with<hb::InputError>([&] { return load(things, "[{\n\"i8\": 1,\n\"u8\": -1}]"); }, {"Line 3", "Thing.u8"});
    for (const Strings& file :
         {Strings{"[{}", "still open"}, Strings{"[{}] {}", "follows the end"}, Strings{"[{},]", "left over"},
          Strings{"[{} {}]", "comma is missing"}, Strings{{"\xff\xfe{\0}\0\n", 7}, "UTF-16"}}) {
        fails_with<hb::InputError>([&] { return load(things, file[0]); }, {file[1]});
    }
    fails_with<hb::InputError>([&] { return load(things, R"({"text": "long"})", {.max_object_bytes = 8}); }, {"limit"});
    CHECK(things.empty());
    CHECK(things.put(Thing{}) == 1);
}

TEST_CASE_METHOD(Things, "an import obeys IDs, constraints and links", "[json]") {
    CHECK(load(tags, R"([{"name": "new"}, {"id": 1, "name": "one", "parent": 2}, {"id": 2, "name": "two"}])") == 3);
    CHECK(tags.query().property(Tag_::name).find() == Strings{"one", "two", "new"});
    const Strings before = contents_of(store);
    fails_with<hb::UniqueViolation>([&] { return load(tags, R"({"id": 2})"); }, {"Line 1", "Tag 2", "--replace"});
    fails_with<hb::UniqueViolation>([&] { return load(tags, "{}\n{\"name\": \"two\"}"); }, {"Line 2", "Tag.name"});
    fails_with<hb::ConstraintViolation>([&] { return load(things, "{}\n{\"tags\": [1, 77]}"); }, {"Line 2", "Tag 77"});
    fails_with<hb::InputError>([&] { return load(store, R"({"name": "x"})"); }, {"name that entity"});
    fails_with<hb::InputError>([&] { return load(store, R"({"entity": "Tag"})"); }, {"whole store's export"});
    fails_with<hb::UniqueViolation>([&] { return load(tags, R"([{"id": 9}, {"id": 9}])", {.replace = true}); },
                                    {"twice"});
    CHECK(contents_of(store) == before);
    CHECK(load(store, R"({"object": {"name": "before its entity"}, "entity": "Tag"})") == 1);

    load(things, R"({"id": 1, "tags": [1, 2]})");
    load(things, R"({"id": 1, "i32": 8, "tags": [3]})", {.replace = true});
    CHECK(things.get(1)->i32 == 8);
    CHECK(ids_of(things.get(1)->tags) == Ids{3});
}

TEST_CASE_METHOD(Things, "renamed keys keep a file's IDs and links", "[json]") {
    const std::string file = R"([{"TagId": 7, "Label": "a", "parent_id": 5}, {"TagId": 5, "Label": "b"}])";
    fails_with<hb::InputError>([&] { return load(tags, file); }, {"with --rename TagId=id"});
    hb::ImportOptions options{.renamed_keys = {{"tagid", "id"}}};
    fails_with<hb::InputError>([&] { return load(tags, file, options); },
                               {"\"Label\"", "--rename KEY=PROPERTY", "--ignore"});
    options.renamed_keys["Label"] = "nmae";
    fails_with<hb::InputError>([&] { return load(tags, file, options); }, {"\"nmae\", which is no property of Tag"});
    options.renamed_keys["Label"] = "name";
    fails_with<hb::InputError>([&] { return load(tags, file, options); }, {"with --rename parent_id=parent"});
    options.renamed_keys["parent_id"] = "parent";
    options.on_warning = [](const std::string& warning) { FAIL(warning); };
    CHECK(load(tags, file, options) == 2);
    CHECK(tags.get(7)->parent->name == "b");
    fails_with<hb::InputError>([&] { return load(tags, R"({"id": 1, "TagId": 2})", options); }, {"twice"});
    CHECK(hb::from_json<Thing>(R"({"home": {"town": "Oslo"}})", {.renamed_keys = {{"town", "city"}}}).home.city ==
          "Oslo");
}

TEST_CASE_METHOD(Things, "an import warns where it changes an ID or a link", "[json]") {
    const auto warnings_of = [&](const std::string& file, Strings ignored = {}) {
        Strings warnings;
        roll_back(store, [&] {
            load(tags, file,
                 {.ignored_keys = ignored, .on_warning = [&](const std::string& it) { warnings.push_back(it); }});
        });
        return warnings;
    };
    CHECK(warnings_of(R"({"TagId": 1, "name": "a"} {"id": null, "name": "b", "parent": null})", {"TagId"}).empty());
    CHECK(
        warnings_of(R"({"id": 20, "name": "a", "OwnerId": 3} {"name": "b", "paid": 9})", {"OwnerId", "paid"}).empty());
    CHECK(warnings_of("{\"id\": 30, \"name\": \"a\", \"parent\": 0}\n{\"id\": 0, \"name\": \"b\", \"parent\": 0}") ==
          Strings{"Line 2: Tag has ID 0, which no object can have, and gets ID 31",
                  "Line 1: Tag.parent links to ID 0, which no object can have, and is left empty (and 1 more object)"});
    for (const std::string name : {"TagId", "id", "_id", "LabelID"}) {
        const Strings warnings = warnings_of("{\"" + name + "\": 900}", {name});
        CHECK(has(warnings, "its ignored key \"" + name + "\" is 900"));
        CHECK(has(warnings, "--rename " + name + "=id"));
    }
    fails_with<Rollback>(
        [&] { return load(tags, R"({"id": 0})", {.on_warning = [](const auto&) { throw Rollback(); }}); });
    CHECK(tags.empty());
}

TEST_CASE_METHOD(Things, "an export to a stream that fails throws, and progress can stop an import", "[json]") {
    things.put(std::vector<Thing>(3));
    std::ostringstream full;
    full.setstate(std::ios::badbit);
    fails_with<hb::StorageError>([&] { return hb::export_json(things, full); }, {"incomplete"});
    const auto stop = [](std::uint64_t done, std::uint64_t total) {
        CHECK(done == 2);
        CHECK(total == 2);
        throw Rollback();
    };
    fails_with<Rollback>([&] { return load(things, "{}", {.progress = stop}); });
    CHECK(things.count() == 3);
}

} // namespace json_test
