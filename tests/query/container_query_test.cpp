// Queries on containers, tuples, variants, times and decimals, against loops over the same objects.
#include "support/samples.hpp"
#include "support/test.hpp"

namespace container_query_test {
namespace {

using namespace samples;

template <class Map>
std::optional<typename Map::mapped_type> find_in(const Map& map, const typename Map::key_type& key) {
    return map.contains(key) ? std::optional(map.at(key)) : std::nullopt;
}

hb::Flex member_of(const hb::Flex& flex, const std::string& key) {
    const auto* map = std::get_if<hb::Flex::Map>(&flex);
    return map != nullptr ? find_in(*map, key).value_or(hb::Flex{}) : hb::Flex{};
}

hb::Flex first_of(const hb::Flex& flex) {
    const auto* list = std::get_if<hb::Flex::List>(&flex);
    return list != nullptr && !list->empty() ? list->front() : hb::Flex{};
}

/// A box whose objects have been inserted, changed and removed in a seeded order.
struct Filled {
    explicit Filled(unsigned seed) : make(seed) {
        for (int step = 0; step < 200; ++step) {
            Sample sample = make.sample();
            sample.id = objects.empty() || !make.random.one_in(3) ? 0 : make.random.pick(objects).first;
            if (sample.id != 0 && make.random.one_in(3)) {
                box.remove(sample.id);
                objects.erase(sample.id);
            } else {
                const hb::Id id = box.put(sample);
                objects[id] = sample;
            }
        }
    }

    void expect(const hb::Condition<Sample>& condition, hb::detail::FunctionRef<bool(const Sample&)> holds,
                std::source_location where = std::source_location::current()) const {
        Ids wanted;
        for (const auto& [id, sample] : objects) {
            wanted.insert(wanted.end(), holds(sample) ? 1 : 0, id);
        }
        CAPTURE(where.line());
        CHECK(box.query(condition).find_ids() == wanted);
        CHECK(box.query(!condition).count() == objects.size() - wanted.size());
    }

    void expect_order(const hb::Query<Sample>& query, const auto& key) const {
        Ids wanted;
        std::ranges::copy(objects | std::views::keys, std::back_inserter(wanted));
        std::ranges::stable_sort(wanted, {}, [&](hb::Id id) { return key(objects.at(id)); });
        CHECK(query.find_ids() == wanted);
        CHECK(query.limit(5).find_ids() == Ids(wanted.begin(), wanted.begin() + 5));
    }

    Maker make;
    hb::Store store = hb::Store::in_memory<Sample>();
    hb::Box<Sample> box = store.box<Sample>();
    std::map<hb::Id, Sample> objects;
};

using S = Sample_;
using It = const Sample&;

void check_containers(Filled& all) {
    const std::string word = all.make.word();
    const int number = all.make.number();
    const Circle circle = all.make.circle();
    const Sample& one = all.make.random.pick(all.objects).second;
    const std::pair place(number, 0);
    all.expect(S::tags.contains(word), [&](It it) { return it.tags.contains(word); });
    all.expect(S::tags.contains("a", hb::ignore_case),
               [&](It it) { return it.tags.contains("a") || it.tags.contains("A"); });
    all.expect(S::tags.contains(word) || S::numbers.contains(number),
               [&](It it) { return it.tags.contains(word) || it.numbers.contains(number); });
    all.expect(S::words.contains(circle.label), [&](It it) { return std::ranges::count(it.words, circle.label) > 0; });
    all.expect(S::rings.contains(circle), [&](It it) { return it.rings.contains(circle); });
    all.expect(S::groups.contains(std::set<std::uint8_t>{}),
               [&](It it) { return std::ranges::count(it.groups, std::set<std::uint8_t>{}) > 0; });
    all.expect(S::shapes.contains(one.shape), [&](It it) { return std::ranges::count(it.shapes, one.shape) > 0; });
    all.expect(S::scores.contains_key(word), [&](It it) { return it.scores.contains(word); });
    all.expect(S::scores.values().contains(number),
               [&](It it) { return std::ranges::count(it.scores | std::views::values, number) > 0; });
    all.expect(S::grid.contains_key(place), [&](It it) { return it.grid.contains(place); });
    all.expect(S::scores.at(word) >= number, [&](It it) { return find_in(it.scores, word) >= number; });
    all.expect(S::scores.at(word).is_null(), [&](It it) { return !it.scores.contains(word); });
    all.expect(S::circles.at(number).radius > 0,
               [&](It it) { return it.circles.contains(number) && it.circles.at(number).radius > 0; });
    all.expect(S::circles.at(number).matches(Circle_::label.is_null()),
               [&](It it) { return it.circles.contains(number) && !it.circles.at(number).label; });
    all.expect(S::grid.at(place).at(word) > 0, [&](It it) {
        return it.grid.contains(place) && find_in(it.grid.at(place), word).value_or(std::nullopt) > hb::Decimal(0);
    });
    all.expect(S::position.at(1) < 0, [&](It it) { return it.position[1] < 0; });
    all.expect(S::corners.at(1).at(0).radius == number, [&](It it) { return it.corners[1][0].radius == number; });
    all.expect(S::shape.holds<Circle>(), [&](It it) { return std::holds_alternative<Circle>(it.shape); });
    all.expect(S::shape.get<int>() == number, [&](It it) { return it.shape == Shape(number); });
    all.expect(S::shape == one.shape, [&](It it) { return it.shape == one.shape; });
    all.expect(S::triple == one.triple, [&](It it) { return it.triple == one.triple; });
    all.expect(S::triple.get<1>() == word, [&](It it) { return it.triple && std::get<1>(*it.triple) == word; });
    all.expect(S::rings == one.rings, [&](It it) { return it.rings == one.rings; });
    all.expect(S::corners != one.corners, [&](It it) { return it.corners != one.corners; });
    all.expect(S::circles.at(number) == circle, [&](It it) { return find_in(it.circles, number) == circle; });
    all.expect(S::grid == one.grid, [&](It it) { return it.grid == one.grid; });
    all.expect(S::numbers != one.numbers, [&](It it) { return it.numbers != one.numbers; });
    all.expect(S::extra.at(word).at(0) == true,
               [&](It it) { return first_of(member_of(it.extra, word)) == hb::Flex(true); });
    all.expect(S::extra.at(0).not_null(), [&](It it) { return !first_of(it.extra).is_null(); });
    all.expect(S::extra == hb::Flex::List{}, [&](It it) { return it.extra == hb::Flex(hb::Flex::List{}); });
    all.expect_order(all.box.query().order_by(S::scores.at(word)), [&](It it) { return find_in(it.scores, word); });
}

void check_single_values(Filled& all) {
    const Sample one = all.make.sample();
    const auto span = all.make.number() * 29'999ms;
    all.expect(S::timeout < span, [&](It it) { return it.timeout < span; });
    all.expect(S::timeout == all.make.number() * 0min + 1min, [&](It it) { return it.timeout == 60s; });
    all.expect(S::frames >= 0.51s, [&](It it) { return it.frames >= 0.51s; });
    all.expect(S::lap <= 250ms, [&](It it) { return it.lap <= 250ms; });
    all.expect(S::due > hb::Date(span), [&](It it) { return it.due > hb::Date(span); });
    all.expect(S::since >= hb::Date(span), [&](It it) { return it.since >= hb::Date(span); });
    all.expect(S::birthday <= one.birthday, [&](It it) { return it.birthday <= one.birthday; });
    all.expect(S::file == one.file, [&](It it) { return it.file == one.file; });
    all.expect(S::file.starts_with("a"), [&](It it) { return it.file.string().starts_with("a"); });
    all.expect(S::title == u8"größe", [&](It it) { return !it.title.empty(); });
    all.expect(S::price == one.price, [&](It it) { return it.price == one.price; });
    all.expect(S::price.between(-5, one.price), [&](It it) { return it.price >= -5 && it.price <= one.price; });
    all.expect_order(all.box.query().order_by(S::price), [](It it) { return it.price; });
    all.expect_order(all.box.query().order_by(S::birthday), [](It it) { return it.birthday; });
    all.expect_order(all.box.query().order_by(S::frames), [](It it) { return it.frames; });
}

} // namespace

TEST_CASE("seeded conditions and orders give what loops give", "[query]") {
    for (unsigned seed = 0; seed < seed_count(2); ++seed) {
        CAPTURE(seed);
        Filled all(seed);
        for (int round = 0; round < 8; ++round) {
            check_containers(all);
            check_single_values(all);
        }
        CHECK(all.store.check().empty());
    }
}

TEST_CASE("aggregates of decimals, durations and looked-up values are exact", "[query]") {
    const Filled all(7);
    hb::Decimal total;
    Frames frames{};
    std::map<std::optional<int>, hb::Decimal> by_score;
    std::set<hb::Decimal> prices;
    std::set<std::map<std::string, int>> maps;
    std::int64_t scores = 0;
    for (const auto& [id, it] : all.objects) {
        total += it.price;
        frames += it.frames;
        by_score[find_in(it.scores, "a")] += it.price;
        scores += find_in(it.scores, "a").value_or(0);
        prices.insert(it.price);
        maps.insert(it.scores);
    }
    const auto query = all.box.query();
    CHECK(query.property(S::price).sum() == total);
    CHECK(query.property(S::price).average() == total.to_double() / static_cast<double>(all.objects.size()));
    CHECK(query.property(S::price).min() == *prices.begin());
    CHECK(query.property(S::price).distinct().count() == prices.size());
    CHECK(query.property(S::frames).sum() == frames);
    CHECK(query.property(S::scores.at("a")).sum() == scores);
    CHECK(query.property(S::scores).distinct().count() == maps.size());
    CHECK(query.group_by(S::scores.at("a")).sum(S::price) == by_score);
    CHECK(query.group_by(S::price).count().size() == prices.size());
    CHECK(all.box.query(S::id == 0).property(S::price).sum() == 0);
}

TEST_CASE("containers are equal where their elements are, whatever their bytes", "[query]") {
    const auto box = hb::Store::in_memory<Sample>().box<Sample>();
    const auto priced = [](const char* price) { return decltype(Sample::grid){{{1, 1}, {{"a", hb::Decimal(price)}}}}; };
    box.put(
        {Sample{.grid = priced("1.0"), .position = {-0.0F}, .shapes = {std::vector{-0.0}}}, Sample{.position = {NAN}}});
    CHECK(box.query(S::grid == priced("1.00")).find_ids() == Ids{1});
    CHECK(box.query(S::grid == priced("1.01")).count() == 0);
    CHECK(box.query(S::position == std::array<float, 3>{}).find_ids() == Ids{1});
    CHECK(box.query(S::position == std::array<float, 3>{NAN}).count() == 0);
    CHECK(box.query(S::shapes.contains(Shape(std::vector{0.0}))).find_ids() == Ids{1});
}

TEST_CASE("an index serves contains and contains_key", "[query]") {
    const Filled all(1);
    CHECK(all.box.query(S::tags.contains("a")).explain() == "index Sample.tags (1 range)");
    CHECK(all.box.query(S::scores.contains_key("a")).explain() == "index Sample.scores.key (1 range)");
    CHECK(all.box.query(S::numbers.contains(1)).explain() == "index Sample.numbers (1 range), then filter");
}

} // namespace container_query_test
