#include "support/test.hpp"

#include <future>

namespace expiry_test {

using namespace std::chrono_literals;

struct Token {
    hb::Id id = 0;
    std::optional<hb::Date> until;
};
HANABOX_ENTITY(Token, id, (until, hb::expires));

struct Use {
    hb::Id id = 0;
    std::chrono::sys_days day = std::chrono::sys_days::max();
    hb::ToOne<Token> follows;
    hb::ToOne<Token> holds;
};
HANABOX_ENTITY(Use, id, (day, hb::expires, hb::hash_indexed), (follows, hb::cascade), (holds, hb::restrict_removal));

TEST_CASE_METHOD(Sandbox, "remove_expired removes what has passed, by the usual rules", "[maintenance]") {
    const hb::Store store = open<Token, Use>();
    const auto tokens = store.box<Token>();
    const auto uses = store.box<Use>();
    tokens.put(
        {Token{}, Token{.until = hb::now() + 1h}, Token{.until = hb::now() - 1ms}, Token{.until = hb::Date::min()}});
    uses.put({Use{.follows = 3}, Use{.holds = 4}, Use{.day = std::chrono::floor<std::chrono::days>(hb::now())}});
    CHECK(has(tokens.query(Token_::until < hb::now()).explain(), "index Token.until"));

    fails_with<hb::ConstraintViolation>([&] { return store.remove_expired(); }, {"Use.holds"});
    CHECK(tokens.count() + uses.count() == 7);
    uses.live(2).set(Use_::day, std::chrono::sys_days());
    CHECK(store.remove_expired() == 4);
    CHECK(tokens.query().find_ids() == Ids{1, 2});
    CHECK(uses.empty());
    CHECK(store.remove_expired() == 0);
}

TEST_CASE_METHOD(Sandbox, "in the background it works in batches, and passes what is held back",
                 "[maintenance][threads]") {
    const hb::Store store = open<Token, Use>({.durability = hb::Durability::none, .expiry_interval = 1ms});
    const auto tokens = store.box<Token>();
    std::vector<std::size_t> batches;
    std::size_t removed = 0;
    std::promise<void> all_gone;
    const hb::Subscription subscription = tokens.observe([&](const hb::Changes& changes) {
        batches.push_back(changes.removed.size());
        removed += changes.removed.size();
        if (!changes.removed.empty() && removed == 2499) {
            all_gone.set_value();
        }
    });
    store.write([&] {
        tokens.put(std::vector<Token>(2500, Token{.until = hb::Date()}));
        store.box<Use>().put(Use{.holds = 7});
    });
    REQUIRE(all_gone.get_future().wait_for(100s) == std::future_status::ready);
    store.close();
    CHECK(batches == std::vector<std::size_t>{0, 999, 1000, 500});
    CHECK(open<Token, Use>().box<Token>().query().find_ids() == Ids{7});
    fails_with<hb::UsageError>([&] { return open<Token, Use>({.read_only = true, .expiry_interval = 1s}); },
                               {"read_only"});
}

TEST_CASE_METHOD(Sandbox, "ObjectBox's flag takes effect where the code says hb::expires", "[maintenance]") {
    const hb::Options options{.model_json = R"({"entities": [{"id": "1:1", "lastPropertyId": "2:3", "name": "Token",
        "properties": [{"id": "1:2", "name": "id", "type": 6, "flags": 1}, {"id": "2:3", "name": "until", "type": 10, "flags": 65536}]}],
        "lastEntityId": "1:1", "modelVersion": 5})"};
    const hb::Store store = verify<Token>(options);
    store.box<Token>().put(Token{.until = hb::Date()});
    CHECK(store.remove_expired() == 1);
}

} // namespace expiry_test
