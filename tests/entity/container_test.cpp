// Containers, tuples, variants and the standard library's single values, as fields.
#include "support/everything.hpp"
#include "support/models.hpp"
#include "support/samples.hpp"
#include "support/storage.hpp"

#include <sstream>

namespace container_test {

using namespace samples;

TEST_CASE_METHOD(Sandbox, "seeded values survive the store, JSON, and a program without their types",
                 "[entity][json]") {
    write_file(model_file, read_file(HANABOX_SOURCE_DIR "/tests/tools/every_type.json"));
    const hb::Store store = verify<Sample>({.durability = hb::Durability::none});
    const auto box = store.box<Sample>();
    Maker make(1);
    std::vector<Sample> expected{Sample{}};
    std::generate_n(std::back_inserter(expected), seed_count(150), [&] { return make.sample(); });
    box.put(expected);
    CHECK(box.all() == expected);
    for (const Sample& sample : expected) {
        CAPTURE(hb::to_json(sample));
        REQUIRE(everything::bits_of(hb::from_json<Sample>(hb::to_json(sample))) == everything::bits_of(sample));
    }

    const fs::path other = folder / "other";
    {
        const hb::Store untyped = UntypedStore(other, read_file(model_file)).typed();
        std::stringstream text;
        hb::export_json(store, text);
        hb::import_json(untyped, text);
        CHECK(untyped.check().empty());
    }
    CHECK(open_store<Sample>(other, {.model_file = model_file}).box<Sample>().all() == expected);
    CHECK(hb::from_json<Sample>("{}") == Sample{});
}

struct Shelf {
    hb::Id id = 0;
    hb::ToOne<Sample> front;
    hb::ToMany<Sample> row;
};
HANABOX_ENTITY(Shelf, id, (front, hb::required), (row, hb::ordered));

TEST_CASE_METHOD(Sandbox, "a store of format 2 with these types opens whole", "[entity][plain]") {
    install_data_file(released_file(2, "types.mdb"), store_path);
    const hb::Store store = open<Sample, Shelf>();
    CHECK(store.migration().empty());
    CHECK(store.check().empty());
#ifdef _WIN32 // Some of its paths are not UTF-8.
    CHECK_THROWS_AS(store.box<Sample>().all(), fs::filesystem_error);
#else
    std::string lines;
    for (const Sample& sample : store.box<Sample>().all()) {
        lines += hb::to_json(sample) + '\n';
    }
    CHECK(lines == read_file(released_file(2, "types.jsonl")));
#endif
    CHECK(store.box<Shelf>().get(1)->row.ids() == Ids{5, 1, 9});
    fails_with<hb::ConstraintViolation>([&] { return store.box<Sample>().remove(2); });
}

TEST_CASE("equal containers have equal bytes, whatever their order in memory or in JSON", "[entity][json]") {
    Sample rising;
    Sample falling;
    falling.numbers.reserve(5000);
    for (int i = 0; i < 100; ++i) {
        rising.numbers.insert(i - 50);
        falling.numbers.insert(49 - i);
        rising.circles[i].radius = falling.circles[99 - i].radius = 7;
    }
    CHECK(everything::bits_of(rising) == everything::bits_of(falling));

    const auto read = hb::from_json<Sample>(R"({"tags": ["b", "a"], "scores": [["z", 1], ["y", 2]], "price": 1.980,
        "since": "1970-01-03", "due": "1970-01-01T00:01:00Z", "shape": {"circle": {"label": "o"}}, "extra": {"date": [1]}})");
    for (const char* part :
         {R"("tags":["a","b"])", R"("scores":{"y":2,"z":1})", R"("price":1.980)", R"("since":2)", R"("due":60)",
          R"("shape":{"Circle":{"radius":1,"label":"o"}})", R"("birthday":"2000-02-29")", R"("extra":{"date":[1]})"}) {
        CHECK(has(hb::to_json(read), part));
    }
}

TEST_CASE("JSON that a field cannot hold is refused by the field's name", "[entity][json]") {
    const auto nested = [](std::size_t depth) { return std::string(depth, '[') + std::string(depth, ']'); };
    const std::vector<Strings> cases{
        {R"({"shape": {"7": 1}})", "Sample.shape", "none, int32, string, Circle, list_double, tuple"},
        {R"({"shape": {"int32": 1, "string": ""}})", "Sample.shape", "second key"},
        {R"({"shape": {}})", "Sample.shape", "an empty one"},
        {R"({"shapes": [{"int32": null}]})", "Sample.shapes[0]", "null"},
        {R"({"triple": [true, ""]})", "Sample.triple", "expected 3 elements, and found 2"},
        {R"({"position": [1, 2, 3, 4]})", "Sample.position", "expected 3 elements, and found 4"},
        {R"({"tags": ["a", "b", "a"]})", "Sample.tags", "same element twice"},
        {R"({"scores": {"a": 1, "a": 2}})", "Sample.scores", "same key twice"},
        {R"({"scores": {"a": "x"}})", "Sample.scores.a", "whole number"},
        {R"({"price": 1.2345678901234567890123456789012345})", "Sample.price", "34 digits"},
        {R"({"price": "NaN"})", "Sample.price", "a decimal"},
        {R"({"birthday": "2023-02-29"})", "Sample.birthday", "no day of the calendar"},
        {R"({"since": "2024-01-01T12:00Z"})", "Sample.since", "finer"},
        {R"({"frames": 3000000000})", "Sample.frames", "2147483647"},
        {R"({"extra": {"$date": 1, "b": 2}})", "Sample.extra", "alone"},
        {R"({"extra": {"$map": ["a"]}})", "Sample.extra", "in turns"},
        {R"({"extra": )" + nested(65) + "}", "Sample.extra", "64 deep"},
        {R"({"extra": )" + nested(100'000) + "}", R"("extra")", "64 levels"}};
    for (const Strings& one : cases) {
        fails_with<hb::InputError>([&] { return hb::from_json<Sample>(one[0]); }, {one[1], one[2]});
    }
}

TEST_CASE("a Flex nests 64 deep, and no deeper", "[entity][json]") {
    const auto box = hb::Store::in_memory<Sample>().box<Sample>();
    Sample sample;
    for (int depth = 0; depth < 64; ++depth) {
        sample.extra = hb::Flex::Map{{"$map", sample.extra}};
    }
    CHECK(box.get(box.put(sample)) == sample);
    CHECK(hb::from_json<Sample>(hb::to_json(sample)) == sample);
    CHECK(sample.extra.at("$map").index() == sample.extra.index());
    fails_with<hb::NotFound>([&] { return sample.extra.at(0); }, {"no list"});

    sample.extra = hb::Flex::List{sample.extra};
    fails_with<hb::UsageError>([&] { return box.put(sample); }, {"Sample.extra", "64 deep"});
    fails_with<hb::UsageError>([&] { box.live(1).set(Sample_::extra, sample.extra); }, {"Sample.extra", "64 deep"});
}

TEST_CASE("views, live objects and observers see the values", "[entity]") {
    const hb::Store store = hb::Store::in_memory<Sample>();
    const auto box = store.box<Sample>();
    const auto live = box.live(Sample{.tags = {"b", "a"}, .position = {1, 2, 3}, .file = "a/b"});
    int calls = 0;
    const hb::Subscription subscription =
        box.query(Sample_::scores.at("x") > 1).observe([&](const hb::Changes&) { ++calls; });

    live.set(Sample_::scores, {{"x", 1}});
    live.set(Sample_::scores, {{"x", 2}, {"y", 3}});
    live.set(Sample_::shape, Shape(std::string("text")));
    live.set(Sample_::shape, Shape(std::string("text")));
    store.flush();
    CHECK(calls == 2);
    CHECK(live.get(Sample_::shape) == Shape(std::string("text")));
    CHECK(live.get(Sample_::scores.at("y")) == 3);
    CHECK(box.query(Sample_::scores.contains_key("y")).count() == 1);
    fails_with<hb::UsageError>([&] { live.set(Sample_::shape.get<int>(), 1); }, {"variant"});

    box.visit([](const hb::View<Sample>& it) {
        CHECK(std::ranges::equal(it[Sample_::tags], Strings{"a", "b"}));
        CHECK(it[Sample_::position.at(2)] == 3.0F);
        CHECK(it[Sample_::shape.get<std::string>()] == "text");
        CHECK(it[Sample_::scores].size() == 2);
        CHECK(it[Sample_::file] == "a/b");
        CHECK(it[Sample_::timeout] == 30s);
        CHECK(it[Sample_::price].to_string() == "1.50");
    });
    CHECK(store.check().empty());
}

struct Positive {
    int value = 1;
};
HANABOX_EMBEDDED(Positive, (value, hb::validate([](int it) { return it > 0; })));

struct IgnoringCase {
    bool operator()(const std::string& a, const std::string& b) const { return !hb::detail::same_name(a, b) && a < b; }
};

struct Holder {
    hb::Id id = 0;
    std::unique_ptr<std::string> note;
    std::vector<std::unique_ptr<Positive>> boxes;
    std::map<int, std::variant<int, std::pair<int, Positive>>> deep;
    std::set<std::string, IgnoringCase> names;
    hb::ToOne<Holder> next;
};
HANABOX_ENTITY(Holder, id, (note, hb::indexed), boxes, deep, names, next);

TEST_CASE("a pointer is stored as an optional, and validators reach into everything", "[entity]") {
    const auto box = hb::Store::in_memory<Holder>().box<Holder>();
    Holder holder{.note = std::make_unique<std::string>("mine"), .next = Holder{}};
    holder.boxes.resize(2);
    holder.boxes[1] = std::make_unique<Positive>(Positive{5});
    box.put(holder);
    const Holder read = *box.query(Holder_::note == "mine").find_unique();
    CHECK(read.boxes[0] == nullptr);
    CHECK(read.boxes[1]->value == 5);
    CHECK(read.next->note == nullptr);
    CHECK(box.query().property(Holder_::note).max() == "mine");

    holder.deep[1] = std::pair(1, Positive{0});
    fails_with<hb::ConstraintViolation>([&] { return box.put(holder); }, {"Holder.deep.value"});
    fails_with<hb::SchemaConflict>([] { return hb::from_json<Holder>(R"({"names": ["a", "A"]})"); },
                                   {"Holder.names", "2 elements"});
}

class Account {
public:
    explicit Account(std::string owner) : owner_(std::move(owner)) {}
    [[nodiscard]] const std::string& owner() const { return owner_; }

private:
    HANABOX_FRIEND(Account);
    Account() = default;

    hb::Id id_ = 0;
    std::string owner_;
    hb::ToOne<Account> parent_;
};
HANABOX_ENTITY(Account, (id_, hb::object_id), (owner_, hb::stored_as("owner")), parent_);

TEST_CASE("HANABOX_FRIEND opens private members and a private constructor", "[entity]") {
    const auto box = hb::Store::in_memory<Account>().box<Account>();
    CHECK(box.get(box.put(Account("Ada")))->owner() == "Ada");
    CHECK(box.query(Account_::owner_ == "Ada").find().at(0).owner() == "Ada");
    CHECK(hb::from_json<Account>(hb::to_json(box.live(1).object())).owner() == "Ada");
    STATIC_REQUIRE_FALSE(std::is_default_constructible_v<Account>);
}

struct Ranked {
    hb::EntityId<Ranked> id;
    hb::ToOne<Ranked> rival;
    friend auto operator<=>(const Ranked&, const Ranked&) = default;
};
HANABOX_ENTITY(Ranked, id, rival);

TEST_CASE("entities with to-ones compare, values print, and now is a Date", "[entity]") {
    CHECK(Ranked{1, 2} < Ranked{1, 3});
    CHECK(Ranked{1, nullptr} != Ranked{1, Ranked{}});
    CHECK(std::is_neq(Ranked{1, nullptr} <=> Ranked{1, Ranked{}}));

    std::ostringstream out;
    out << hb::EntityId<Ranked>(7) << ' ' << hb::Uuid{} << ' ' << hb::Decimal("-0.50");
    CHECK(out.str() == "7 00000000-0000-0000-0000-000000000000 -0.50");

    const hb::Date now = hb::now();
    CHECK(now <= std::chrono::system_clock::now());
    CHECK(now > std::chrono::sys_days(std::chrono::year(2020) / 1 / 1));
}

} // namespace container_test
