// An entity with every container, product and sum, and seeded values of it. tests/tools/every_type.json is its model.
#pragma once

#include "random.hpp"

#include <hanabox/hanabox.hpp>

#include <deque>
#include <list>
#include <map>
#include <set>
#include <unordered_map>
#include <unordered_set>

namespace samples {

namespace hb = hanabox;
using namespace std::chrono_literals;

struct Circle {
    int radius = 1;
    std::optional<std::string> label;
    friend auto operator<=>(const Circle&, const Circle&) = default;
};
HANABOX_EMBEDDED(Circle, radius, label);

enum class Shade : std::uint8_t { dark, light };

using Shape = std::variant<std::monostate, int, std::string, Circle, std::vector<double>, std::pair<int, int>,
                           std::vector<Shade>, std::filesystem::path>;
using Days = std::chrono::duration<std::int64_t, std::chrono::days::period>; // With libc++, `days` has 32 bits.
using Frames = std::chrono::duration<std::int32_t, std::ratio<1, 60>>;

struct Sample {
    hb::Id id = 0;
    std::map<std::string, int> scores{{"start", 1}};
    std::unordered_map<int, Circle> circles;
    std::map<std::pair<int, int>, std::map<std::string, std::optional<hb::Decimal>>> grid;
    std::set<std::string> tags;
    std::unordered_set<std::int64_t> numbers;
    std::set<Circle, std::greater<>> rings;
    std::deque<std::optional<std::string>> words;
    std::list<std::set<std::uint8_t>> groups;
    std::array<float, 3> position{};
    std::array<std::array<Circle, 2>, 2> corners{};
    std::optional<std::tuple<bool, std::string, Shape>> triple;
    Shape shape = Circle{};
    std::vector<Shape> shapes;
    std::chrono::seconds timeout = 30s;
    Frames frames{};
    std::chrono::duration<double> lap{};
    std::optional<std::chrono::sys_seconds> due;
    std::chrono::sys_time<Days> since;
    std::chrono::year_month_day birthday = std::chrono::year(2000) / 2 / 29;
    std::filesystem::path file;
    std::u8string title;
    hb::Decimal price = hb::Decimal("1.50");
    hb::Flex extra;

    friend bool operator==(const Sample&, const Sample&) = default;
};
HANABOX_ENTITY((Sample, hb::synced), id, (scores, hb::indexed), circles, grid, (tags, hb::indexed),
               (numbers, hb::hash_indexed), rings, (words, hb::indexed), groups, position, corners, triple, shape,
               shapes, (timeout, hb::indexed), (frames, hb::columnar), lap, (due, hb::expires), since,
               (birthday, hb::indexed), (file, hb::indexed), title, (price, hb::indexed, hb::columnar),
               (extra, hb::indexed));

/// Small ranges, so that values and keys recur.
class Maker {
public:
    explicit Maker(std::uint64_t seed) : random(seed) {}

    int number() { return static_cast<int>(random.below(7)) - 3; }

    std::string word() {
        return random.one_of<std::string>({"", "a", "A", "b", "$date", "größe", "\xff", std::string("a\0b", 3),
                                           std::string(600, 'x'), std::string(600, 'x') + "y"});
    }

    Circle circle() { return {number(), random.one_in(2) ? std::nullopt : std::optional(word())}; }

    hb::Decimal decimal() {
        const std::string digits = random.one_in(9) ? "1234567890123456789012345" : std::to_string(random.below(30));
        return hb::Decimal((random.one_in(3) ? "-" : "") + digits + "e" + std::to_string(number() % 3));
    }

    Shape shape() {
        return random.one_of<Shape>({{},
                                     number(),
                                     word(),
                                     circle(),
                                     std::vector<double>(random.below(3), 0.5),
                                     std::pair(number(), 1),
                                     std::vector(random.below(2), Shade::light),
                                     std::filesystem::path(word())});
    }

    hb::Flex flex(int levels = 3) {
        if (levels == 0 || random.one_in(3)) {
            return random.one_of<hb::Flex>(
                {{}, true, number(), number() / 2.0, word(), hb::Bytes{1}, hb::Date(5ms), INFINITY});
        }
        if (random.one_in(2)) {
            return some<hb::Flex::List>([&] { return flex(levels - 1); });
        }
        return some<hb::Flex::Map>([&] { return std::pair{word(), flex(levels - 1)}; });
    }

    template <class Container>
    Container some(const auto& make) {
        Container all;
        for (std::size_t left = random.below(4); left > 0; --left) {
            all.insert(all.end(), make());
        }
        return all;
    }

    Sample sample() {
        Sample it;
        fill(it.scores, [&] { return std::pair{word(), number()}; });
        fill(it.circles, [&] { return std::pair{number(), circle()}; });
        fill(it.grid, [&] { return std::pair{std::pair{number(), 0}, prices()}; });
        fill(it.tags, [&] { return word(); });
        fill(it.numbers, [&] { return number(); });
        fill(it.rings, [&] { return circle(); });
        fill(it.words, [&] { return circle().label; });
        fill(it.groups,
             [&] { return some<std::set<std::uint8_t>>([&] { return static_cast<std::uint8_t>(number()); }); });
        fill(it.shapes, [&] { return shape(); });
        it.position.at(random.below(3)) = static_cast<float>(number());
        it.corners.at(random.below(2)).at(random.below(2)) = circle();
        it.triple = random.one_in(3) ? std::nullopt : std::optional(std::tuple{random.one_in(2), word(), shape()});
        it.shape = shape();
        it.timeout = std::chrono::seconds(30 * number());
        it.frames = Frames(30 * number());
        it.lap = number() * 0.25s;
        it.due = random.one_in(2) ? std::nullopt : std::optional(std::chrono::sys_seconds(number() * 24h));
        it.since = std::chrono::sys_days(std::chrono::days(number()));
        it.birthday = std::chrono::year(1500 * number()) / 2 / (28 + ((number() + 3) / 2));
        it.file = word();
        it.title = random.one_in(2) ? u8"größe" : u8"";
        it.price = decimal();
        it.extra = flex();
        return it;
    }

    Random random;

private:
    std::map<std::string, std::optional<hb::Decimal>> prices() {
        return some<std::map<std::string, std::optional<hb::Decimal>>>(
            [&] { return std::pair{word(), random.one_in(3) ? std::nullopt : std::optional(decimal())}; });
    }

    template <class Container>
    void fill(Container& container, const auto& make) {
        container = some<Container>(make);
    }
};

} // namespace samples
