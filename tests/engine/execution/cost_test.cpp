// The work of queries and relations that SQL has no twin for, by counts. tests/engine/expression has the others.
#include "support/storage.hpp"

namespace cost_test {

namespace {

struct List;

struct Row {
    hb::Id id = 0;
    int key = 0;
    int chat = 0;
    std::optional<int> rank;
    int plain = 0;
    std::set<int> marks;
    hb::ToOne<List> home;
    hb::Backlink<List> lists;
};

struct List {
    hb::Id id = 0;
    hb::ToMany<Row> rows;
    hb::Backlink<Row> residents;
};
HANABOX_ENTITY((Row, hb::index_on("chat", "key")), id, (key, hb::indexed), (chat, hb::indexed), (rank, hb::indexed),
               plain, (marks, hb::indexed), home, (lists, hb::via("rows")));
HANABOX_ENTITY(List, id, rows, (residents, hb::via("home")));

constexpr int size = 12'000;
constexpr std::uint64_t little = 1000;

/// The last half of the rows are in the one list, in both ways.
struct Rows {
    hb::Store store = hb::Store::in_memory<Row, List>();
    hb::Box<Row> rows = store.box<Row>();
    hb::Box<List> lists = store.box<List>();

    Rows() {
        List list{.id = lists.put(List{})};
        rows.put(std::views::iota(0, size) | std::views::transform([&list](int i) {
                     const bool is_late = i >= size / 2;
                     if (is_late) {
                         list.rows.add(i + 1);
                     }
                     return Row{.key = i * 7919 % size,
                                .chat = i * 4 / size,
                                .rank = i % 2 == 0 ? std::nullopt : std::optional(i % 3),
                                .plain = i,
                                .marks = {is_late ? 1 : 0},
                                .home = is_late ? list.id : 0};
                 }));
        lists.put(list);
    }

    [[nodiscard]] StorageWork work(hb::detail::FunctionRef<void()> action) const { return work_in(store, action); }
};

} // namespace

TEST_CASE_METHOD(Rows, "the page after any object costs the page, in every order that an index gives", "[execution]") {
    std::vector<hb::Query<Row>> queries;
    for (const auto direction : {hb::ascending, hb::descending}) {
        for (const auto& ordered :
             {rows.query(), rows.query().order_by(Row_::key, direction), rows.query().order_by(Row_::chat, direction),
              rows.query().order_by(Row_::chat, direction).order_by(Row_::key, direction),
              rows.query(Row_::chat == 2).order_by(Row_::key, direction),
              rows.query(Row_::chat.in({0, 3})).order_by(Row_::key, direction),
              rows.query().order_by(Row_::rank, direction),
              rows.query().order_by(Row_::rank, direction, hb::nulls_last), rows.query(Row_::lists.contains(1)),
              rows.query(Row_::home == 1), rows.query(Row_::marks.contains(1))}) {
            queries.push_back(ordered);
            queries.push_back(ordered.order_by(Row_::id, hb::descending));
        }
    }
    for (const hb::Query<Row>& query : queries) {
        const Ids all = query.find_ids();
        for (const std::size_t last : {all.size() / 5, (all.size() / 2) - 4, all.size() - 20}) {
            const hb::Query<Row> page = query.after(rows.get(all[last]).value()).limit(10);
            const hb::QueryProfile profile = page.profile();
            INFO(query.explain() << " after " << last << ": " << profile.plan);
            CHECK(page.find_ids() == Ids(&all[last + 1], &all[last + 11]));
            CHECK(profile.objects_read + profile.keys_read < little);
        }
    }
}

TEST_CASE_METHOD(Rows, "a deep offset over an index or the IDs reads no objects", "[execution]") {
    for (const auto& query : {rows.query().order_by(Row_::key), rows.query().order_by(Row_::chat, hb::descending),
                              rows.query(Row_::key > 9).order_by(Row_::key), rows.query(Row_::chat == 1),
                              rows.query().order_by(Row_::rank, hb::nulls_last), rows.query(Row_::lists.contains(1))}) {
        const Ids all = query.find_ids();
        const hb::Query<Row> page = query.offset(2500).limit(10);
        INFO(page.explain());
        CHECK(page.find_ids() == Ids(&all[2500], &all[2510]));
        CHECK(page.profile().objects_read == 10);
    }
    CHECK(rows.query().offset(size - 1).profile().objects_read < 200);
    CHECK(rows.query().order_by(Row_::id, hb::descending).offset(size - 2).find_ids() == Ids{2, 1});
    CHECK(rows.query().offset(size).find_ids().empty());
}

TEST_CASE_METHOD(Rows, "a long chain of alternatives costs its length, with another term too", "[execution]") {
    auto keys = hb::Condition<Row>::none();
    auto pairs = hb::Condition<Row>::none();
    auto lists_of_one = hb::Condition<Row>::none();
    for (int i = 0; i < 1000; ++i) {
        keys |= Row_::key == i * 7 % 1000;
        pairs |= Row_::lists.count() < 2 && Row_::key == i; // Each test of this reads keys.
        lists_of_one |= Row_::lists.count() < 2 && Row_::id == i + 1;
    }
    for (const auto& chain : {keys, pairs, lists_of_one}) {
        const hb::QueryProfile profile = rows.query(chain && Row_::plain >= 0).profile();
        CHECK(profile.results == 1000);
        CHECK(profile.objects_read + profile.keys_read < 20 * profile.results);
    }
    CHECK(rows.query(keys).explain() == rows.query(Row_::key.in(std::views::iota(0, 1000))).explain());
}

TEST_CASE_METHOD(Rows, "terms that contradict an equality read nothing", "[execution]") {
    const auto seven = Row_::plain == 7;
    for (const hb::Condition<Row>& never :
         {seven && Row_::plain == 8, Row_::plain > 7 && Row_::chat >= 0 && seven, seven && Row_::plain.is_null(),
          seven && !seven, seven && (Row_::plain < 3 || Row_::plain * 2 > 14), seven && Row_::plain + 1 == Row_::plain,
          Row_::plain == (1LL << 32U) + 7 && Row_::plain != 7, Row_::home == 1 && Row_::home.is_null()}) {
        for (const auto& query : {rows.query(never), rows.query(never).order_by(Row_::key).limit(3)}) {
            const hb::QueryProfile profile = query.profile();
            INFO(profile.plan);
            CHECK(profile.results + profile.objects_read + profile.keys_read == 0);
        }
    }
    CHECK(rows.query(seven && Row_::plain * 2 == 14 && (Row_::plain > 7 || Row_::chat == 0)).find_ids() == Ids{8});
    CHECK(rows.query(Row_::plain == INT32_MAX && Row_::plain * Row_::plain * Row_::plain > 0).count() == 0);
}

TEST_CASE_METHOD(Rows, "asking a large relation about one target costs little", "[execution]") {
    List list = lists.get(1).value();
    CHECK(work([&] {
              CHECK(!list.rows.empty());
              CHECK(!list.residents.empty());
              for (const hb::Id id : Ids{size, size - 1, size - 2, size - 3, size - 4}) {
                  CHECK(list.rows.contains(id));
                  CHECK(list.rows.remove(id));
                  CHECK(!list.rows.contains(id));
                  CHECK(!list.rows.remove(id));
                  CHECK(list.residents.remove(id));
              }
              list.rows.add(1);
              CHECK(list.rows.contains(1));
              lists.put(list);
              CHECK(lists.query(List_::id == 1 && List_::rows.contains(size - 9)).count() == 1);
          }).reads() < little);
    CHECK(work([&] { CHECK(list.rows.size() == (size / 2) - 4); }).objects_read == 0);
    CHECK(work([&] { CHECK(list.rows.ids().size() == list.rows.size()); }).reads() == 0);

    rows.remove(size - 9);
    CHECK(list.rows.end() - list.rows.begin() == (size / 2) - 5);
}

TEST_CASE_METHOD(Rows, "a list that is edited and stored by turns does not grow", "[execution]") {
    List list = lists.get(1).value();
    for (hb::Id id = 1; id <= 100; ++id) {
        list.rows.add(id);
        list.rows.apply();
    }
    CHECK(state_of(list.rows).entries().size() == 1);
}

} // namespace cost_test
