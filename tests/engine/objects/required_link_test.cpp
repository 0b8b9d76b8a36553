// To-ones with hb::required.
#include "support/models.hpp"

#include <sstream>

namespace required_link_test {

struct Line;

struct Order {
    hb::Id id = 0;
    hb::Backlink<Line> lines;
};
HANABOX_ENTITY(Order, id, (lines, hb::via("order")));

struct Line {
    hb::Id id = 0;
    hb::ToOne<Order> order;
};
HANABOX_ENTITY(Line, id, (order, hb::required));

struct Receipt {
    hb::Id id = 0;
    hb::ToOne<Order> order;
};
HANABOX_ENTITY(Receipt, id, (order, hb::required, hb::cascade));

TEST_CASE_METHOD(Sandbox, "nothing leaves a required to-one empty", "[objects]") {
    const hb::Store store = open<Order, Line, Receipt>();
    const auto orders = store.box<Order>();
    const auto lines = store.box<Line>();
    Order order{.lines = {Line{}, Line{}}};
    orders.put(order);
    const auto is_refused = [](const auto& action) {
        fails_with<hb::ConstraintViolation>(action, {"Line.order", "required"});
    };

    is_refused([&] { return lines.put(Line{}); });
    is_refused([&] { lines.live(1).set(Line_::order, 0); });
    is_refused([&] { return orders.remove(order.id); });
    is_refused([&] { return orders.remove_all(); });
    std::istringstream text(R"({"order": null})");
    is_refused([&] { return hb::import_json(lines, text); });
    order.lines.replace({1});
    is_refused([&] { order.lines.apply(); });
    CHECK(lines.query(Line_::order == order.id).count() == 2);

    order.lines.replace({2, 1});
    order.lines.apply();
    store.box<Receipt>().put(Receipt{.order = Order{}});
    orders.remove(store.box<Receipt>().get(1)->order.id());
    CHECK(store.box<Receipt>().empty());
}

struct Free {
    hb::Id id = 0;
    hb::ToOne<Free> owner;
};
ITEM(Free, owner);

struct Bound {
    hb::Id id = 0;
    hb::ToOne<Bound> owner;
};
ITEM(Bound, (owner, hb::required));

TEST_CASE_METHOD(Sandbox, "a to-one becomes required only once all have targets", "[objects][migration]") {
    open<Free>().box<Free>().put(Free{.owner = Free{}});
    fails_with<hb::SchemaConflict>([&] { return open<Bound>(); }, {"Item.owner", "empty in 1 object"});
    const auto adopt = hb::migration<Bound>("adopt", [](const hb::OldObject&, Bound& it) { it.owner = 1; });
    CHECK(has(open<Bound>({.migrations = {adopt}}).migration().changes, "make Item.owner required"));
    fails_with<hb::ConstraintViolation>([&] { return verify<Bound>().box<Bound>().put(Bound{}); });
}

} // namespace required_link_test
