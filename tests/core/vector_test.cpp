#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/core/vector.hpp>

namespace vector_test {

using hb::detail::Vector;

namespace {

/// Makes the same seeded calls on a `Vector` and on a `std::vector`.
template <class T>
void compare_with_the_standard(Random& random, const auto& make) {
    Vector<T> ours;
    std::vector<T> theirs;
    for (int step = 0; step < 3000; ++step) {
        const T value = make();
        const auto at = static_cast<std::ptrdiff_t>(random.below(theirs.size() + 1));
        const auto is_less = [&value](const T& other) { return other < value; };
        switch (random.below(theirs.empty() ? 4 : 12)) {
        case 0: ours.insert(ours.begin() + at, value), theirs.insert(theirs.begin() + at, value); break;
        case 1: ours.append({value, value}), theirs.insert(theirs.end(), {value, value}); break;
        case 2: ours.resize(theirs.size() + 3), theirs.resize(theirs.size() + 3); break;
        case 3: ours.emplace_back(value), theirs.emplace_back(value); break;
        case 4: ours.push_back(ours[0]), theirs.push_back(theirs[0]); break;
        case 5: ours.pop_back(), theirs.pop_back(); break;
        case 6:
            ours.erase(ours.begin(), ours.begin() + (at / 2)), theirs.erase(theirs.begin(), theirs.begin() + (at / 2));
            break;
        case 7: REQUIRE(ours.erase_if(is_less) == std::erase_if(theirs, is_less)); break;
        case 8: ours.assign(theirs.size() + 2, ours.back()), theirs.assign(theirs.size() + 2, T(theirs.back())); break;
        case 9: ours.resize(static_cast<std::size_t>(at)), theirs.resize(static_cast<std::size_t>(at)); break;
        case 10: ours = Vector<T>(ours); break;
        default: ours = Vector<T>(std::move(ours));
        }
        REQUIRE(std::ranges::equal(ours, theirs));
    }
}

} // namespace

TEST_CASE("a Vector holds what a std::vector would, and destroys each element once", "[core][codec]") {
    Random random(1);
    compare_with_the_standard<std::uint64_t>(random, [&] { return random.bits(); });
    compare_with_the_standard<std::string>(random, [&] { return std::string(random.below(40), 'x'); });

    const std::array shared{std::make_shared<int>(), std::make_shared<int>()};
    compare_with_the_standard<std::shared_ptr<int>>(random, [&] { return shared.at(random.below(2)); });
    CHECK(shared[0].use_count() == 1);
    CHECK(shared[1].use_count() == 1);
}

TEST_CASE("a Vector can take the place of the one that holds it", "[core][codec]") {
    struct Node {
        std::string name;
        Vector<Node> children;
    };
    Vector<Node> tree{{"root", {{std::string(100, 'a'), {}}, {"b", {}}}}};
    tree = tree[0].children;
    REQUIRE(tree.size() == 2);
    CHECK(tree[0].name == std::string(100, 'a'));
}

TEST_CASE("a Vector refuses a position past its end", "[core][codec]") {
    Vector<std::uint64_t> numbers{1, 2};
    fails_with<std::out_of_range>([&] { return numbers.at(2); });
    CHECK(numbers == Vector<std::uint64_t>{1, 2});
}

} // namespace vector_test
