#include "support/test.hpp"

#include <hanabox/codec/key.hpp>

namespace constraint_test {

namespace {

struct Account {
    hb::Id id = 0;
    std::optional<std::string> login;
    std::optional<std::string> email;
    std::optional<int> seat;
    std::optional<int> row;
    int column = 0;
};
HANABOX_ENTITY((Account, hb::unique_on("row", "column")), id, (login, hb::primary_key),
               (email, hb::unique, hb::hash_indexed), (seat, hb::unique_replace), row, column);

struct Accounts : Sandbox {
    hb::Store store = open<Account>();
    hb::Box<Account> box = store.box<Account>();
};

struct ByUuid {
    hb::Id id = 0;
    hb::Uuid key;
};
HANABOX_ENTITY(ByUuid, id, (key, hb::primary_key));

struct ByBytes {
    hb::Id id = 0;
    hb::Bytes key;
};
HANABOX_ENTITY(ByBytes, id, (key, hb::primary_key, hb::hash64_indexed));

struct Draft {
    hb::Id id = 0;
    int slot = 0;
    hb::ToOne<Draft> basis;
};
HANABOX_ENTITY(Draft, id, (slot, hb::unique_replace), (basis, hb::cascade));

} // namespace

TEST_CASE_METHOD(Accounts, "a duplicate names the property, the value and the other object, and changes nothing",
                 "[objects]") {
    box.put(
        {Account{.login = "a"}, Account{.login = "b"}, Account{.login = "c", .email = "c@x", .row = 1, .column = 2}});
    fails_with<hb::UniqueViolation>([&] { return box.put(Account{.login = "d", .email = "c@x"}); },
                                    {"Account.email", "\"c@x\"", "Account 3"});
    fails_with<hb::UniqueViolation>([&] { return box.put(Account{.id = 1, .login = "a", .row = 1, .column = 2}); },
                                    {"Account(row, column)", "(1, 2)", "Account 3"});
    CHECK(box.count() == 3);
    CHECK(!box.get(1)->row);
    box.put(Account{.id = 3, .login = "c", .email = "c@x", .row = 1, .column = 3});
    box.put(Account{.id = 1, .login = "a", .row = 1, .column = 2});
    box.remove(3);
    CHECK(box.put(Account{.login = "c", .email = "c@x"}) == 4);
}

TEST_CASE_METHOD(Accounts, "long values that share the start of their keys do not clash", "[objects]") {
    const std::string stem(5000, 'x');
    box.put({Account{.login = stem + "a"}, Account{.login = stem + "b"}});
    fails_with<hb::UniqueViolation>([&] { return box.put(Account{.login = stem + "b"}); }, {"Account 2"});
    CHECK(box.get_by_key(stem + "b")->id == 2);
}

TEST_CASE_METHOD(Accounts, "values whose hashes collide stay apart", "[objects]") {
    std::map<std::uint32_t, std::string> seen;
    std::string first;
    std::string second;
    for (int serial = 0; first == second; ++serial) {
        second = std::to_string(serial);
        const std::string value_key = hb::detail::key_tag::text + second + std::string(2, '\0');
        first =
            seen.emplace(static_cast<std::uint32_t>(hb::detail::Hasher().add(value_key).value()), second).first->second;
    }
    box.put({Account{.login = "a", .email = first}, Account{.login = "b", .email = second}});
    CHECK(box.query(Account_::email == second).find_ids() == Ids{2});
    CHECK(box.query(Account_::email == first).count() == 1);
}

TEST_CASE_METHOD(Accounts, "unique_replace removes the other object, unless the put fails", "[objects]") {
    box.put({Account{.login = "a", .seat = 1}, Account{.login = "b", .email = "taken"}});
    store.write([&] {
        fails_with<hb::UniqueViolation>([&] { return box.put(Account{.login = "c", .email = "taken", .seat = 1}); });
    });
    CHECK(box.contains(1));
    const hb::Id replacement = box.put(Account{.login = "c", .seat = 1});
    CHECK(box.query().find_ids() == Ids{2, replacement});
}

TEST_CASE_METHOD(Accounts, "a primary key is unique even as null, and cannot change", "[objects]") {
    box.put({Account{}, Account{.login = "ada"}});
    fails_with<hb::UniqueViolation>([&] { return box.put(Account{}); }, {"Account.login", "null"});
    fails_with<hb::ConstraintViolation>([&] { return box.put(Account{.id = 2, .login = "bob"}); },
                                        {"primary key", "\"ada\"", "\"bob\""});
    CHECK(box.get_by_key("ada")->id == 2);
    CHECK(box.get_by_key(std::nullopt)->id == 1);
    CHECK_FALSE(box.get_by_key("bob"));
}

TEST_CASE_METHOD(Accounts, "upsert takes the ID of the object with the same key", "[objects]") {
    std::vector<Account> accounts{{.login = "a", .column = 1}, {.login = "b"}, {.login = "a", .column = 2}};
    CHECK(box.upsert(accounts) == Ids{1, 2, 1});
    CHECK(ids_of(accounts) == Ids{1, 2, 1});
    CHECK(box.get(1)->column == 2);
}

TEST_CASE_METHOD(Accounts, "put_if_absent leaves the object that has the key as it is", "[objects]") {
    Account account{.login = "a", .column = 1};
    CHECK(box.put_if_absent(account) == 1);
    CHECK(account.id == 1);
    account = {.login = "a", .column = 2};
    CHECK(box.put_if_absent(std::as_const(account)) == 1);
    CHECK(account.column == 2);
    CHECK(box.put_if_absent(account) == 1);
    CHECK(account.column == 1);
    fails_with<hb::UniqueViolation>([&] { return box.put_if_absent(Account{.id = 1, .login = "b"}); }, {"that ID"});
    CHECK(box.count() == 1);
}

TEST_CASE_METHOD(Sandbox, "UUIDs and bytes can be keys", "[objects]") {
    const hb::Store store = open<ByUuid, ByBytes>();
    store.box<ByUuid>().put({ByUuid{}, ByUuid{.key = {{7}}}});
    store.box<ByBytes>().put({ByBytes{}, ByBytes{.key = {0}}});
    CHECK(store.box<ByUuid>().get_by_key(hb::Uuid{{7}})->id == 2);
    CHECK(store.box<ByBytes>().get_by_key(hb::Bytes{0})->id == 2);
}

TEST_CASE_METHOD(Sandbox, "a put is refused if what it replaces would take the new object along", "[objects]") {
    const auto drafts = open<Draft>().box<Draft>();
    const hb::Id first = drafts.put(Draft{});
    fails_with<hb::ConstraintViolation>([&] { return drafts.put(Draft{.basis = first}); }, {"Draft 1", "cascade"});
    CHECK(drafts.query().find_ids() == Ids{first});
}

} // namespace constraint_test
