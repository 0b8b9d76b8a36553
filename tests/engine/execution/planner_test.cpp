// What the planner chooses. That its choice never changes a result is for query_model_test.cpp.
#include "support/notes.hpp"

namespace planner_test {

namespace {

struct Event {
    hb::Id id = 0;
    bool flag = false;
    int serial = 0;
    std::string name;
    std::string token;
    int day = 0;
    int hour = 0;
    int plain = 0;
};
HANABOX_ENTITY((Event, hb::index_on("day", "hour")), id, (flag, hb::indexed), (serial, hb::indexed),
               (name, hb::value_indexed), (token, hb::hash_indexed), day, hour, plain);

struct Events : Sandbox {
    hb::Box<Event> box = open<Event>({.durability = hb::Durability::none}).box<Event>();

    void fill(int count) const {
        box.put(std::views::iota(0, count) | std::views::transform([](int i) {
                    return Event{0, i % 2 == 0, i, "name " + std::to_string(i), std::to_string(i), i / 24, i % 24, i};
                }));
    }

    [[nodiscard]] std::string plan(const hb::Condition<Event>& condition) const {
        return box.query(condition).explain();
    }
};

} // namespace

TEST_CASE_METHOD(Events, "conditions use the indexes that can serve them", "[execution]") {
    fill(3000);
    CHECK(plan(Event_::plain == 5) == "scan Event, then filter");
    CHECK(plan(Event_::serial == 5) == "index Event.serial (1 range)");
    CHECK(plan(Event_::serial > 5 && Event_::serial < 9) == "index Event.serial (1 range)");
    CHECK(plan(Event_::serial.in({1, 5, 9}) && Event_::plain > 0) == "index Event.serial (3 ranges), then filter");
    CHECK(plan(Event_::name.starts_with("name 12")) == "index Event.name (1 range)");
    CHECK(plan(Event_::token == "12") == "index Event.token (1 range), then filter");
    CHECK(plan(Event_::token.starts_with("12")) == "scan Event, then filter");
    CHECK(plan(Event_::id.between(5, 9)) == "IDs of Event (1 range)");
    CHECK(plan(Event_::day == 3 && Event_::hour >= 12) == "index Event(day, hour) (1 range)");
    CHECK(plan(Event_::hour == 12) == "scan Event, then filter");
    CHECK(plan(Event_::serial == 5 || Event_::name == "name 9") ==
          "union of [index Event.serial (1 range)] and [index Event.name (1 range)], then filter");
    CHECK(plan(Event_::serial == 5 || Event_::plain == 9) == "scan Event, then filter");
}

TEST_CASE_METHOD(Events, "an order comes from an index, or else only the top rows are kept", "[execution]") {
    fill(3000);
    CHECK(box.query().order_by(Event_::serial, hb::descending).limit(10).explain() ==
          "index Event.serial (1 range), in its order, stopping after 10");
    CHECK(box.query(Event_::day == 3).order_by(Event_::hour).explain() ==
          "index Event(day, hour) (1 range), in its order");
    CHECK(box.query().order_by(Event_::plain).offset(5).limit(10).explain() == "scan Event, then keep the top 15");
    CHECK(box.query().order_by(Event_::id, hb::descending).limit(1).explain() == "scan Event, stopping after 1");
    CHECK(box.query(Event_::serial == 7).order_by(Event_::name).explain() == "index Event.serial (1 range), then sort");
}

TEST_CASE_METHOD(Events, "of two indexes the more selective wins, in either order", "[execution]") {
    fill(200'000);
    for (const auto& both : {Event_::flag == true && Event_::serial.between(1000, 1004),
                             Event_::serial.between(1000, 1004) && Event_::flag == true}) {
        CHECK(plan(both) == "index Event.serial (1 range), then filter");
        CHECK(box.query(both).find_ids() == Ids{1001, 1003, 1005});
    }
    CHECK(box.query(Event_::serial >= 10 || Event_::name >= "").count() == 200'000);
    CHECK(box.query(Event_::flag == true).count() == 100'000);
}

TEST_CASE_METHOD(notes::OpenStore, "a link condition starts from the far side's index", "[execution]") {
    using namespace notes;
    notes.put(Note{.author = Author{.name = "Ada"}});
    CHECK(notes.query(Note_::author.link(Author_::name == "Ada")).explain() ==
          "link Note.author from [index Author.name (1 range)]");
}

} // namespace planner_test
