// Each kind of vector index against an exact search, under random puts, removals and rollbacks.
#include "support/storage.hpp"
#include "support/vectors.hpp"

namespace reference_test {

using namespace vectors;
using hb::Distance;

struct Item {
    hb::Id id = 0;
    int group = 0;
    hb::ToOne<Item> parent;
    std::optional<Floats> straight;
    Floats angle;
    std::array<float, 3> product{};
    std::optional<std::array<float, 2>> place;
    Floats rough;
    Floats unindexed;
};
HANABOX_ENTITY(Item, id, (group, hb::indexed), parent, (straight, hb::vector_indexed(3).max_links(8).build_effort(12)),
               (angle, hb::vector_indexed(4, Distance::cosine).max_links(10).build_effort(12)),
               (product, hb::vector_indexed(3, Distance::dot_product).max_links(12).build_effort(12)),
               (place, hb::vector_indexed(2, Distance::geo).max_links(8).build_effort(12)),
               (rough, hb::vector_indexed(4).quantized().max_links(10).build_effort(12)), unindexed);

using Items = std::map<hb::Id, Item>;

namespace {

/// A store, and what it should hold.
class Life : public Sandbox {
public:
    explicit Life(unsigned seed) : random_(seed), is_portable_(seed % 3 == 2) {
        store_ =
            open<Item>({.durability = hb::Durability::none, .vector_cache_size = seed % 3 == 1 ? 30'000U : 1U << 26U});
        store_->write([this] { repeat(200, [this] { put(0); }); });
    }

    void take_step(int depth = 0) {
        const std::size_t choice = random_.below(depth < 2 ? 12 : 9);
        if (choice < 4) {
            put(choice < 2 ? 0 : some_id());
        } else if (choice < 6) {
            remove(some_id());
        } else if (choice < 9) {
            search();
        } else if (choice < 11) {
            store_->write([&] { repeat(random_.below(8), [&] { take_step(depth + 1); }); });
        } else {
            const Items before = items_;
            roll_back(*store_, [&] {
                if (random_.one_in(8)) {
                    box().remove_all();
                    items_.clear();
                }
                repeat(random_.below(8), [&] { take_step(depth + 1); });
            });
            items_ = before;
        }
    }

    [[nodiscard]] Strings faults() const { return store_->check(); }

    Judge judge;
    std::map<std::string, int> plans;

private:
    static void repeat(std::size_t times, const std::function<void()>& step) {
        for (; times > 0; --times) {
            step();
        }
    }

    [[nodiscard]] hb::Box<Item> box() const { return store_->box<Item>(); }
    hb::Id some_id() { return items_.empty() ? 0 : random_.pick(items_).first; }

    Floats random_place() {
        const Floats unit = random_floats(random_, 2);
        return {90 * unit[0], 180 * unit[1]};
    }

    /// Some objects get another's vectors, and some updates keep theirs.
    void put(hb::Id id) {
        const hb::Id own = random_.one_in(4) ? id : 0;
        const hb::Id model = random_.one_in(6) ? some_id() : own;
        Item item = model == 0 ? Item{} : items_.at(model);
        if (model == 0) {
            item.straight = random_.one_in(5) ? std::nullopt : std::optional(random_floats(random_, 3));
            item.angle = random_floats(random_, 4);
            std::ranges::copy(random_floats(random_, 3), item.product.begin());
            if (!random_.one_in(5)) {
                std::ranges::copy(random_place(), item.place.emplace().begin());
            }
            item.rough = random_floats(random_, 4);
            item.unindexed = random_floats(random_, random_.one_of<std::size_t>({0, 3, 3, 3, 5}));
        }
        item.id = id;
        item.group = static_cast<int>(random_.below(20));
        item.parent = hb::ToOne<Item>(some_id());
        box().put(item);
        items_[item.id] = item;
    }

    void remove(hb::Id id) {
        box().remove(id);
        items_.erase(id);
        for (auto& [other, item] : items_) {
            item.parent = hb::ToOne<Item>(item.parent.id() == id ? 0 : item.parent.id());
        }
    }

    void search() {
        const auto list = [](const auto& floats) { return Floats(floats.begin(), floats.end()); };
        const Floats three = random_floats(random_, 3);
        const Floats four = random_floats(random_, 4);
        switch (random_.below(6)) {
        case 0:
            search(Item_::straight, three, Distance::euclidean,
                   [](const Item& it) { return it.straight.value_or(Floats{}); });
            break;
        case 1: search(Item_::angle, four, Distance::cosine, &Item::angle); break;
        case 2:
            search(Item_::product, three, Distance::dot_product, [&](const Item& it) { return list(it.product); });
            break;
        case 3:
            search(Item_::place, random_place(), Distance::geo,
                   [&](const Item& it) { return it.place ? list(*it.place) : Floats{}; });
            break;
        case 4: search(Item_::rough, four, Distance::euclidean, &Item::rough); break;
        default: search(Item_::unindexed, three, Distance::euclidean, &Item::unindexed); break;
        }
    }

    void search(const auto& field, const Floats& target, Distance distance,
                const std::function<Floats(const Item&)>& floats_in) {
        const int least = random_.one_of({0, 0, 1, 3, 10, 19, 20});
        const bool asks_parent = random_.one_in(4);
        const hb::Condition<Item> own = least == 0 ? hb::Condition<Item>() : Item_::group >= least;
        const auto query = box().query(asks_parent ? Item_::parent.link(own) : own);
        FloatsById all;
        for (const auto& [id, item] : items_) {
            const hb::Id judged = asks_parent ? item.parent.id() : id;
            if (judged != 0 && items_.at(judged).group >= least && floats_in(item).size() == target.size()) {
                all[id] = floats_in(item);
            }
        }
        const auto count = random_.one_of<std::size_t>({0, 1, 1, 3, 5, 5, 8, 1000});
        const auto nearest = query.nearest(field, target, count).effort(10);
        const Scored found = nearest.find_ids_with_scores();
        const std::string plan = nearest.explain();
        CAPTURE(least, asks_parent, count, distance, plan);
        Judge exact;
        (has(plan, "vector index") ? judge : exact).misses_in(found, all, target, count, distance);
        REQUIRE(exact.misses_in(nearest.exact().find_ids_with_scores(), all, target, count, distance) == 0);
        REQUIRE(!(exact.recall() < 1));
        REQUIRE(nearest.count() == found.size());
        const char* kind_of_graph = has(plan, "with a filter") ? "filtered graph" : "graph";
        ++plans[has(plan, "vector index") ? kind_of_graph : "exact"];
    }

    Random random_;
    PortableCode is_portable_;
    std::optional<hb::Store> store_;
    Items items_;
};

} // namespace

TEST_CASE("nearest agrees with an exact search under random puts, removals and rollbacks", "[search][both]") {
    for (unsigned seed = 0; seed < seed_count(3); ++seed) {
        Life life(seed);
        for (int step = 1; step <= 400; ++step) {
            CAPTURE(seed, step);
            life.take_step();
            REQUIRE((step % 50 != 0 || life.faults() == Strings{}));
        }
        CAPTURE(seed);
        CHECK(life.judge.recall() >= 0.95);
        CHECK(life.plans.size() == 3);
    }
}

} // namespace reference_test
