// Conditions across relations, and the rules of removal.
#include "support/random.hpp"
#include "support/test.hpp"

#include <set>

namespace link_test {

namespace {

struct Order;

struct Tag {
    hb::Id id = 0;
    int rank = 0;
    hb::Backlink<Order> orders;
};
HANABOX_ENTITY(Tag, id, rank, orders);

struct Customer {
    hb::Id id = 0;
    int city = 0;
    hb::Backlink<Order> orders;
};
HANABOX_ENTITY(Customer, (id, hb::assignable), (city, hb::indexed), (orders, hb::via("buyer")));

struct Order {
    hb::Id id = 0;
    int status = 0;
    hb::ToOne<Customer> buyer;
    hb::ToOne<Customer> referrer;
    hb::ToOne<Order> parent;
    hb::ToOne<Order> pinned;
    hb::ToMany<Tag> tags;
};
HANABOX_ENTITY(Order, id, (status, hb::indexed), (buyer, hb::cascade), referrer, (parent, hb::cascade),
               (pinned, hb::restrict_removal), tags);

struct Shop : Sandbox {
    hb::Store store = open<Tag, Customer, Order>({.durability = hb::Durability::none});
    hb::Box<Tag> tags = store.box<Tag>();
    hb::Box<Customer> customers = store.box<Customer>();
    hb::Box<Order> orders = store.box<Order>();
};

struct Link {
    hb::Id id = 0;
    hb::ToOne<Link> previous;
};
HANABOX_ENTITY(Link, id, (previous, hb::cascade));

} // namespace

TEST_CASE_METHOD(Shop, "a link condition binds like any other under && and ||", "[objects]") {
    customers.put({Customer{.city = 1}, Customer{.city = 2}});
    for (const int status : {1, 2, 3}) {
        orders.put({Order{.status = status, .buyer = 1}, Order{.status = status, .buyer = 2}, Order{.status = status}});
    }
    const auto in_city = Order_::buyer.link(Customer_::city == 1);
    CHECK(orders.query((Order_::status == 1 || Order_::status == 2) && in_city).find_ids() == Ids{1, 4});
    CHECK(orders.query(Order_::status == 3 || in_city).find_ids() == Ids{1, 4, 7, 8, 9});
    CHECK(orders.query(Order_::status == 1 && !in_city).find_ids() == Ids{2, 3});
    CHECK(orders.query(Order_::buyer == 1 && Order_::status <= 2).count() == 2);
    CHECK(orders.query(Order_::buyer == nullptr).find_ids() == Ids{3, 6, 9});
}

TEST_CASE_METHOD(Shop, "an object with several matching links is one result", "[objects]") {
    orders.put({Order{.buyer = Customer{}, .tags = {Tag{.rank = 5}, Tag{.rank = 5}}}, Order{}});
    const auto query = orders.query(Order_::buyer == 1 && Order_::tags.link(Tag_::rank == 5));
    CHECK(query.find_ids() == Ids{1});
    CHECK(query.count() == 1);
    CHECK(orders.query(Order_::tags.contains(2)).find_ids() == Ids{1});
    CHECK(orders.query(Order_::tags.empty()).find_ids() == Ids{2});
}

TEST_CASE_METHOD(Shop, "a removed target leaves no link, however it is removed", "[objects]") {
    const hb::Id id = GENERATE(hb::Id{1}, (1ULL << 32U) + 5);
    customers.put(Customer{.id = id});
    orders.put(Order{.referrer = id});
    const int way = GENERATE(0, 1, 2);
    CHECK((way == 0   ? customers.remove(Ids{id})
           : way == 1 ? customers.remove_all()
                      : customers.query(Customer_::city == 0).remove()) == 1);
    CHECK(orders.get(1)->referrer.id() == 0);
    CHECK(orders.query(Order_::referrer == id || Order_::referrer.link()).count() == 0);
    CHECK(orders.query(Order_::referrer.is_null()).count() == 1);
}

TEST_CASE_METHOD(Shop, "a cascade takes descendants and cycles, or nothing if one is restricted", "[objects]") {
    orders.put({Order{}, Order{.parent = 1}, Order{.parent = 2}, Order{.pinned = 3}});
    orders.put(Order{.id = 1, .parent = 3});
    store.write([&] {
        fails_with<hb::ConstraintViolation>([&] { return orders.remove(1); }, {"Order 3", "Order 4", "Order.pinned"});
    });
    CHECK(orders.count() == 4);
    orders.put(Order{.id = 4});
    CHECK(orders.remove(1));
    CHECK(orders.query().find_ids() == Ids{4});
}

TEST_CASE_METHOD(Sandbox, "a cascade runs down a chain of a million objects", "[long]") {
    const auto links = open<Link>({.durability = hb::Durability::none}).box<Link>();
    links.put(std::views::iota(0, 1'000'000) |
              std::views::transform([](int previous) { return Link{.previous = previous}; }));
    CHECK(links.remove(2));
    CHECK(links.count() == 1);
}

namespace {

/// The shop as plain maps.
struct Reference {
    struct Row {
        int status = 0;
        hb::Id buyer = 0, referrer = 0, parent = 0, pinned = 0;
        std::set<hb::Id> tags{};
        bool operator==(const Row&) const = default;
    };
    std::map<hb::Id, int> tags;
    std::map<hb::Id, int> customers;
    std::map<hb::Id, Row> orders;

    /// Applies the rules after objects were erased. False if one forbids that.
    bool settle() {
        const auto dangles = [](hb::Id id, const auto& targets) { return id != 0 && !targets.contains(id); };
        while (std::erase_if(orders, [&](const auto& it) {
                   return dangles(it.second.buyer, customers) || dangles(it.second.parent, orders);
               }) > 0) {
        }
        for (Row& row : orders | std::views::values) {
            row.referrer = dangles(row.referrer, customers) ? 0 : row.referrer;
            std::erase_if(row.tags, [&](hb::Id tag) { return dangles(tag, tags); });
        }
        return std::ranges::none_of(orders, [&](const auto& it) { return dangles(it.second.pinned, orders); });
    }
};

struct Trial : Shop {
    Random random{0};
    Reference expected;

    hb::Id some(const auto& objects, std::size_t none_in = 4) {
        return objects.empty() || random.one_in(none_in) ? 0 : random.pick(objects).first;
    }
    int small() { return static_cast<int>(random.below(3)); }

    void put_order() {
        Order order = orders.get(some(expected.orders, 2)).value_or(Order{});
        Reference::Row row{small(),
                           some(expected.customers),
                           some(expected.customers),
                           some(expected.orders, 2),
                           random.one_in(8) ? some(expected.orders) : 0,
                           order.id == 0 ? std::set<hb::Id>{} : expected.orders[order.id].tags};
        order = {order.id, row.status, row.buyer, row.referrer, row.parent, row.pinned, order.tags};
        for (hb::Id tag = some(expected.tags); tag != 0; tag = some(expected.tags)) {
            if (random.one_in(3)) {
                REQUIRE(order.tags.remove(tag) == (row.tags.erase(tag) == 1));
            } else if (random.one_in(8)) {
                order.tags.replace({tag});
                row.tags = {tag};
            } else {
                order.tags.add(tag);
                row.tags.insert(tag);
            }
        }
        expected.orders[orders.put(order)] = row;
    }

    void put_through_backlinks() {
        Customer customer{.city = small()};
        Tag tag{.rank = small()};
        if (const hb::Id order = some(expected.orders); order != 0) {
            customer.orders.add(order);
            tag.orders.add(order);
            expected.orders[order].buyer = customers.put(customer);
            expected.orders[order].tags.insert(tags.put(tag));
        }
        expected.customers[customers.put(customer)] = customer.city;
        expected.tags[tags.put(tag)] = tag.rank;
    }

    template <class T>
    void remove(const hb::Box<T>& box, auto& objects) {
        const Reference before = expected;
        const bool all = random.one_in(12);
        const Ids ids{some(objects), some(objects)};
        const std::uint64_t count =
            std::erase_if(objects, [&](const auto& it) { return all || std::ranges::count(ids, it.first) > 0; });
        const auto action = [&] { return all ? box.remove_all() : box.remove(ids); };
        if (expected.settle()) {
            REQUIRE(action() == count);
        } else {
            fails_with<hb::ConstraintViolation>(action);
            expected = before;
        }
    }

    void step() {
        switch (random.below(14)) {
        case 0: remove(tags, expected.tags); break;
        case 1: remove(customers, expected.customers); break;
        case 2: remove(orders, expected.orders); break;
        case 3:
        case 4:
        case 5: put_through_backlinks(); break;
        default: put_order(); break;
        }
    }

    struct Twin {
        hb::Condition<Order> condition;
        std::function<bool(hb::Id)> holds;
    };

    Twin condition(int depth) {
        const int value = small();
        const auto row = [this](hb::Id id) -> const Reference::Row& { return expected.orders.at(id); };
        if (depth == 0) {
            const auto in_city = [=, this](hb::Id id) {
                return row(id).buyer != 0 && expected.customers.at(row(id).buyer) == value;
            };
            return random.one_in(2) ? Twin{Order_::status == value, [=](hb::Id id) { return row(id).status == value; }}
                                    : Twin{Order_::buyer.link(Customer_::city == value), in_city};
        }
        const Twin a = condition(depth - 1);
        const Twin b = condition(depth - 1);
        const auto any_order = [this](const auto& test) {
            return std::ranges::any_of(expected.orders | std::views::keys, test);
        };
        switch (random.below(6)) {
        case 0: return {a.condition && b.condition, [=](hb::Id id) { return a.holds(id) && b.holds(id); }};
        case 1: return {a.condition || b.condition, [=](hb::Id id) { return a.holds(id) || b.holds(id); }};
        case 2: return {!a.condition, [=](hb::Id id) { return !a.holds(id); }};
        case 3:
            return {Order_::parent.link(a.condition),
                    [=](hb::Id id) { return row(id).parent != 0 && a.holds(row(id).parent); }};
        case 4:
            return {Order_::referrer.link(Customer_::orders.link(a.condition)), [=](hb::Id id) {
                        return row(id).referrer != 0 && any_order([&](hb::Id other) {
                                   return row(other).buyer == row(id).referrer && a.holds(other);
                               });
                    }};
        default:
            return {Order_::tags.link(Tag_::rank != value && Tag_::orders.link(a.condition)), [=, this](hb::Id id) {
                        return std::ranges::any_of(row(id).tags, [&](hb::Id tag) {
                            return expected.tags.at(tag) != value && any_order([&](hb::Id other) {
                                       return row(other).tags.contains(tag) && a.holds(other);
                                   });
                        });
                    }};
        }
    }

    void compare() {
        std::map<hb::Id, Reference::Row> found;
        orders.visit([&](const Order& it) {
            const Ids linked = it.tags.ids();
            found[it.id] = {it.status,      it.buyer.id(),  it.referrer.id(),
                            it.parent.id(), it.pinned.id(), {linked.begin(), linked.end()}};
        });
        REQUIRE(found == expected.orders);
        REQUIRE(tags.count() == expected.tags.size());
        REQUIRE(customers.count() == expected.customers.size());
        const Twin filter = condition(static_cast<int>(random.below(4)));
        Ids matches;
        std::ranges::copy_if(expected.orders | std::views::keys, std::back_inserter(matches), filter.holds);
        INFO(orders.query(filter.condition).explain());
        REQUIRE(orders.query(filter.condition).find_ids() == matches);
        REQUIRE(orders.query(filter.condition).count() == matches.size());
    }
};

} // namespace

TEST_CASE_METHOD(Trial, "random links, removals and link conditions agree with plain maps", "[objects][both]") {
    const unsigned seed = GENERATE(range(0U, seed_count(6)));
    CAPTURE(seed);
    random = Random(seed);
    for (int round = 0; round < 250; ++round) {
        if (const Reference before = expected; random.one_in(6)) {
            roll_back(store, [&] { step(); });
            expected = before;
        }
        step();
        compare();
    }
}

} // namespace link_test
