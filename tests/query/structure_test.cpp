// Conditions on lists and on embedded values.
#include "support/test.hpp"

namespace structure_test {

namespace {

struct Position {
    double latitude = 0;
};
HANABOX_EMBEDDED(Position, latitude);

struct Address {
    std::string city;
    int floor = 0;
    std::optional<Position> position;
};
HANABOX_EMBEDDED(Address, city, floor, position);

struct Person {
    hb::Id id = 0;
    std::vector<std::string> tags;
    std::optional<std::vector<int>> scores;
    hb::Bytes photo;
    Address home;
    std::optional<Address> office;
    std::vector<Address> earlier;
};
HANABOX_ENTITY((Person, hb::index_on("home.city", "home.floor")), id, tags, scores, photo, home, office, earlier);

struct People : Sandbox {
    hb::Box<Person> box = open<Person>().box<Person>();

    People() {
        box.put({Person{.tags = {"Red", "blue"},
                        .scores = {{1, 2}},
                        .photo = {1},
                        .home = {"Oslo", 2, Position{59.9}},
                        .earlier = {{"Rome", 1}, {"Bern", 5}}},
                 Person{.scores = std::vector<int>{},
                        .home = {"Lima", 2},
                        .office = Address{"Oslo", 0},
                        .earlier = {{"Rome", 5}}},
                 Person{}});
    }

    [[nodiscard]] Ids find(const hb::Condition<Person>& condition) const { return box.query(condition).find_ids(); }
};

} // namespace

TEST_CASE_METHOD(People, "contains on a list looks for a whole element", "[query]") {
    CHECK(find(Person_::tags.contains("blue")) == Ids{1});
    CHECK(find(Person_::tags.contains("blu")).empty());
    CHECK(find(Person_::tags.contains("RED", hb::ignore_case)) == Ids{1});
    CHECK(find(!Person_::scores.contains(2)) == Ids{2, 3});
    CHECK(find(Person_::scores.is_null()) == Ids{3});
    CHECK(find(Person_::photo == hb::Bytes{1}) == Ids{1});
}

TEST_CASE_METHOD(People, "fields of embedded values are properties, and null where the value is", "[query]") {
    CHECK(find(Person_::home.city == "Oslo" || Person_::office.city.starts_with("Os")) == Ids{1, 2});
    CHECK(find(Person_::home.position.latitude > 50) == Ids{1});
    CHECK(find(Person_::office.floor == 0) == Ids{2});
    CHECK(find(Person_::office.floor.is_null()) == Ids{1, 3});
    CHECK(find(Person_::office.not_null()) == Ids{2});
    CHECK(find(Person_::office.matches(Address_::city != "Lima")) == Ids{2});
    CHECK(box.query().order_by(Person_::home.city).property(Person_::home.city).find() == Strings{"", "Lima", "Oslo"});
    CHECK(box.query(Person_::home.city == "Oslo" && Person_::home.floor > 1).explain() ==
          "index Person(home.city, home.floor) (1 range)");
}

TEST_CASE_METHOD(People, "matches needs one element of a list to meet the whole condition", "[query]") {
    CHECK(find(Person_::earlier.city.contains("Rome") && Person_::earlier.floor.contains(5)) == Ids{1, 2});
    CHECK(find(Person_::earlier.matches(Address_::city == "Rome" && Address_::floor == 5)) == Ids{2});
}

} // namespace structure_test
