// Paths find their targets however the IDs of those are spread over blocks.
#include "support/random.hpp"
#include "support/storage.hpp"

namespace targets_test {

namespace {

struct Town {
    hb::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Town, (id, hb::assignable), name);

struct Visit {
    hb::Id id = 0;
    hb::ToOne<Town> town;
};
HANABOX_ENTITY(Visit, id, town);

} // namespace

TEST_CASE("paths reach targets whose IDs are dense, sparse or the highest, in any order", "[expression][both]") {
    for (unsigned seed = 0; seed < seed_count(8); ++seed) {
        INFO("seed " << seed);
        Random random(seed);
        const auto store = hb::Store::in_memory<Town, Visit>();
        const std::size_t widest_gap = std::array<std::size_t, 4>{1, 3, 1000, SIZE_MAX >> 16U}.at(seed % 4);
        std::vector<Town> towns(2000);
        for (hb::Id gaps = 0; Town & town : towns) {
            town.id = seed % 8 < 4 ? 1 + gaps : UINT64_MAX - gaps;
            town.name = std::to_string(town.id) + std::string(random.one_in(200) ? 5000 : random.below(60), '.');
            gaps += random.one_in(20) ? 1 + random.below(widest_gap) : 1;
        }
        std::vector<std::tuple<std::optional<std::string>>> expected;
        store.write([&] {
            store.box<Town>().put(towns);
            for (std::size_t at = 0; expected.size() < 6000;) {
                at = random.one_in(3) ? (at + 1) % towns.size() : random.below(towns.size());
                store.box<Visit>().put(Visit{.town = towns[at].id});
                expected.emplace_back(towns[at].name);
            }
        });
        const bool are_equal = store.box<Visit>().query().select(Visit_::town[Town_::name]).find() == expected;
        CHECK(are_equal);
    }
}

} // namespace targets_test
