// A program's own functions keep their calls, whatever names hanabox has gained.
#include "support/notes.hpp"

namespace own_names_test {

struct Money {
    int cents = 0;
};

} // namespace own_names_test

template <>
struct hanabox::Converter<own_names_test::Money> {
    using stored = int;
    static int to_stored(own_names_test::Money money) { return money.cents; }
    static own_names_test::Money from_stored(int cents) { return {cents}; }
};

namespace own_names_test {

struct Bill {
    hb::Id id = 0;
    int items = 0;
    Money total;
};
HANABOX_ENTITY(Bill, id, items, total);

// Argument-dependent lookup would not find it in an unnamed namespace.
int place_of(Money money) { // NOLINT(misc-use-internal-linkage)
    return money.cents;
}

namespace {

std::string set(const auto& /*field*/, const auto& /*value*/) {
    return "own set";
}

std::string sum(const auto& /*field*/) {
    return "own sum";
}

template <class T>
std::string count(const hb::Condition<T>& /*condition*/) {
    return "own count";
}

} // namespace

TEST_CASE("a program's own set, sum and count are the ones that it calls", "[query]") {
    CHECK(set(Bill_::items, 5) == "own set");
    CHECK(sum(Bill_::items) == "own sum");
    CHECK(count(Bill_::items > 1) == "own count");
}

TEST_CASE("a value stays a constant, whatever functions its type has", "[query]") {
    const auto bills = hb::Store::in_memory<Bill>().box<Bill>();
    bills.put({Bill{.total = {1}}, Bill{.total = {2}}});
    CHECK(place_of(bills.query(Bill_::total == Money{2}).find().at(0).total) == 2);
}

} // namespace own_names_test
