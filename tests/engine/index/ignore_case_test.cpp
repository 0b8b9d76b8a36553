#include "support/random.hpp"
#include "support/test.hpp"

namespace ignore_case_test {

namespace {

struct User {
    hb::Id id = 0;
    std::string login;
    int team = 0;
    std::optional<std::string> nick;
    std::vector<std::string> tags;
};
HANABOX_ENTITY((User, hb::unique_on("team", "nick")), id, (login, hb::primary_key, hb::ignore_case), team,
               (nick, hb::ignore_case), (tags, hb::indexed, hb::ignore_case));

namespace exact {

struct User {
    hb::Id id = 0;
    std::string login;
};
HANABOX_ENTITY(User, id, (login, hb::primary_key));

} // namespace exact

struct Word {
    hb::Id id = 0;
    std::string plain;
    std::string folded;
    std::string hashed;
};
HANABOX_ENTITY(Word, id, plain, (folded, hb::indexed, hb::ignore_case), (hashed, hb::hash_indexed, hb::ignore_case));

std::string random_text(Random& random) {
    std::string text(random.one_in(8) ? 478 : 0, 'Q'); // Entries are cut near there.
    for (std::size_t count = random.below(4); count > 0; --count) {
        text += random.one_of({"a", "A", "é", "É", "k", "\u212a", "_", "\xc3"});
    }
    return text;
}

} // namespace

TEST_CASE_METHOD(Sandbox, "unique rules and keys may ignore case, and the text keeps its own", "[index]") {
    const auto users = open<User>().box<User>();
    users.put(User{.login = "Émile", .nick = "Mo", .tags = {"Red", "RED"}});
    fails_with<hb::UniqueViolation>([&] { return users.put(User{.login = "éMILE"}); }, {"User.login", "éMILE"});
    fails_with<hb::UniqueViolation>([&] { return users.put(User{.login = "Bo", .nick = "MO"}); }, {"User(team, nick)"});
    CHECK(users.get_by_key("ÉMILE").value().login == "Émile");
    CHECK(users.upsert(User{.login = "émile", .tags = {"Red"}}) == 1);
    CHECK(users.query(User_::login == "Émile").count() == 0);
    CHECK(users.query(User_::login.equals("Émile", hb::ignore_case)).explain() == "index User.login (1 range)");
    CHECK(users.query(User_::login == "émile").explain() == "index User.login (1 range), then filter");
    CHECK(users.query(User_::login.like("ÉM%", hb::ignore_case)).explain() ==
          "index User.login (1 range), then filter");
    CHECK(users.query().order_by(User_::login, hb::ignore_case).explain() ==
          "index User.login (1 range), in its order");
    CHECK(users.query(User_::tags.contains("rED", hb::ignore_case)).explain() == "index User.tags (1 range)");
    CHECK(users.query(User_::tags.contains("rED", hb::ignore_case)).count() == 1);
    CHECK(users.query(User_::tags.contains("rED")).count() == 0);
    CHECK(has(read_file(model_file), R"("ignoreCase": true)"));
}

TEST_CASE_METHOD(Sandbox, "ignoring case is a schema change, which duplicates refuse", "[index]") {
    open<exact::User>().box<exact::User>().put({exact::User{.login = "Ada"}, exact::User{.login = "ADA"}});
    fails_with<hb::SchemaConflict>([&] { return open<User>(); }, {"User.login cannot be unique"});
    verify<exact::User>().box<exact::User>().remove(2);
    CHECK(has(open<User>().migration().changes, "start ignoring case in the indexes of User.login"));
    CHECK(verify<User>().box<User>().get_by_key("ada"));
    CHECK(!open<exact::User>().box<exact::User>().get_by_key("ada"));
}

TEST_CASE_METHOD(Sandbox, "an index that ignores case changes no result", "[index]") {
    const auto words = open<Word>({.durability = hb::Durability::none}).box<Word>();
    Random random(1);
    for (int i = 0; i < 300; ++i) {
        const std::string text = random_text(random);
        words.put(Word{.id = words.count() > 0 && random.one_in(4) ? 1 + random.below(words.count()) : 0,
                       .plain = text,
                       .folded = text,
                       .hashed = text});
    }
    for (unsigned round = 0; round < seed_count(400); ++round) {
        const std::string a = random_text(random);
        const std::string b = random_text(random);
        const hb::Case letters = random.one_of({hb::match_case, hb::ignore_case});
        const hb::Case order = random.one_of({hb::match_case, hb::ignore_case});
        const auto found = [&](const hb::Property<Word, std::string>& field) {
            const std::array conditions{field.equals(a, letters),
                                        field.in({a, b}, letters),
                                        field.starts_with(a, letters),
                                        field.between(a, b, letters),
                                        field > a || field.equals(b, letters),
                                        field.like(a + "%", letters),
                                        field.not_null()};
            const auto query = words.query(conditions.at(round % conditions.size()));
            return std::pair(query.count(),
                             query.order_by(field, order, round % 2 == 0 ? hb::ascending : hb::descending)
                                 .offset(2)
                                 .limit(30)
                                 .find_ids());
        };
        INFO("round " << round);
        REQUIRE(found(Word_::folded) == found(Word_::plain));
        REQUIRE(found(Word_::hashed) == found(Word_::plain));
    }
}

} // namespace ignore_case_test
