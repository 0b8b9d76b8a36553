// What conditions mean. Each field has an indexed twin, and every case runs on both.
#include "support/test.hpp"

namespace conditions_test {

using namespace std::string_literals;

namespace {

template <class V>
struct Twin {
    V plain{};
    V indexed{};
};
using TextTwin = Twin<std::optional<std::string>>;
using RealTwin = Twin<double>;
using SignedTwin = Twin<std::int64_t>;
using UnsignedTwin = Twin<std::uint64_t>;
using AnyTwin = Twin<hb::Any>;
HANABOX_EMBEDDED(TextTwin, plain, (indexed, hb::indexed));
HANABOX_EMBEDDED(RealTwin, plain, (indexed, hb::indexed));
HANABOX_EMBEDDED(SignedTwin, plain, (indexed, hb::indexed));
HANABOX_EMBEDDED(UnsignedTwin, plain, (indexed, hb::indexed));
HANABOX_EMBEDDED(AnyTwin, plain, (indexed, hb::indexed));

struct Row {
    hb::Id id = 0;
    TextTwin text;
    RealTwin real;
    SignedTwin whole;
    UnsignedTwin natural;
    AnyTwin any;
};
HANABOX_ENTITY(Row, id, text, real, whole, natural, any);

struct Rows : Sandbox {
    hb::Store store = open<Row>({.durability = hb::Durability::none});
    hb::Box<Row> box = store.box<Row>();

    template <class V>
    void fill(Twin<V> Row::* field, const std::type_identity_t<std::vector<V>>& values) const {
        for (const V& value : values) {
            Row row;
            row.*field = {value, value};
            box.put(row);
        }
    }

    /// The IDs, after checking that count and remove agree with them.
    [[nodiscard]] Ids find(const hb::Condition<Row>& condition) const {
        const Ids ids = box.query(condition).find_ids();
        CHECK(box.query(condition).count() == ids.size());
        roll_back(store, [&] { CHECK(box.query(condition).remove() == ids.size()); });
        return ids;
    }
};

auto either(const auto& twin) {
    return GENERATE(false, true) ? twin.indexed : twin.plain;
}

} // namespace

TEST_CASE_METHOD(Rows, "comparisons with values below, among and above the stored ones", "[query]") {
    const auto text = either(Row_::text);
    fill(&Row::text, {"b", "c", "d"});
    const auto all_six = [&](const char* x) {
        return std::vector{find(text == x), find(text != x), find(text < x),
                           find(text <= x), find(text > x),  find(text >= x)};
    };
    CHECK(all_six("a") == std::vector<Ids>{{}, {1, 2, 3}, {}, {}, {1, 2, 3}, {1, 2, 3}});
    CHECK(all_six("c") == std::vector<Ids>{{2}, {1, 3}, {1}, {1, 2}, {3}, {2, 3}});
    CHECK(all_six("e") == std::vector<Ids>{{}, {1, 2, 3}, {1, 2, 3}, {1, 2, 3}, {}, {}});
    CHECK(find("c" < text) == Ids{3});
    CHECK(find(text.between("b", "c")) == Ids{1, 2});
    CHECK(find(text.between("c", "b")).empty());
    CHECK(find(text.in({"d", "b", "d", "x"})) == Ids{1, 3});
    CHECK(find(text.not_in(Strings{"d", "b"})) == Ids{2});
    CHECK(find(text.in(Strings{})).empty());
}

TEST_CASE_METHOD(Rows, "null is not the empty string, and compares as std::optional's does", "[query]") {
    const auto text = either(Row_::text);
    fill(&Row::text, {std::nullopt, "", "x"});
    CHECK(find(text.is_null()) == Ids{1});
    CHECK(find(text == std::nullopt) == Ids{1});
    CHECK(find(text.not_null()) == Ids{2, 3});
    CHECK(find(text == "") == Ids{2});
    CHECK(find(text != "x") == Ids{1, 2});
    CHECK(find(text == std::optional("x"s)) == Ids{3});
    CHECK(find(text < "x") == Ids{2});
    CHECK(find(!(text < "x")) == Ids{1, 3});
    CHECK(find(text.starts_with("")) == Ids{2, 3});
    CHECK(box.query().order_by(text).find_ids() == Ids{1, 2, 3});
    CHECK(box.query().order_by(text, hb::descending).find_ids() == Ids{3, 2, 1});
    CHECK(box.query().order_by(text, hb::nulls_last).find_ids() == Ids{2, 3, 1});
}

TEST_CASE_METHOD(Rows, "ignore_case folds Unicode, and strings otherwise compare by bytes", "[query]") {
    const auto text = either(Row_::text);
    fill(&Row::text, {"OAK", "Oak", "elm", "Берёза", "Ärmel", "a\0b"s, "\xff"});
    CHECK(find(text.equals("oak", hb::ignore_case)) == Ids{1, 2});
    CHECK(find(text.equals("oak")).empty());
    CHECK(find(text.equals("берёза", hb::ignore_case)) == Ids{4});
    CHECK(find(text.starts_with("är", hb::ignore_case)) == Ids{5});
    CHECK(find(text.ends_with("ЁЗА", hb::ignore_case)) == Ids{4});
    CHECK(find(text.contains("EL", hb::ignore_case)) == Ids{3, 5});
    CHECK(find(text.in({"ELM", "oaK"}, hb::ignore_case)) == Ids{1, 2, 3});
    CHECK(find(text.starts_with("a\0"s)) == Ids{6});
    CHECK(find(text.starts_with("\xff")) == Ids{7});
    CHECK(box.query().order_by(text).find_ids() == Ids{1, 2, 6, 3, 5, 4, 7});
    CHECK(box.query().order_by(text, hb::ignore_case).limit(4).find_ids() == Ids{6, 3, 1, 2});
}

TEST_CASE_METHOD(Rows, "strings that differ only past the length of a key are told apart", "[query]") {
    const auto text = either(Row_::text);
    const std::string stem(2000, 'x');
    fill(&Row::text, {stem + "c", stem + "a", stem, stem + "b"});
    CHECK(find(text == stem + "a") == Ids{2});
    CHECK(find(text > stem + "a") == Ids{1, 4});
    CHECK(find(text.starts_with(stem + "b")) == Ids{4});
    CHECK(box.query().order_by(text).limit(3).find_ids() == Ids{3, 2, 4});
}

TEST_CASE_METHOD(Rows, "NaN equals nothing and sorts last, and the two zeros are equal", "[query]") {
    const auto real = either(Row_::real);
    const std::array<double, 8> kinds{NAN, HUGE_VAL, -0.0, -1.5, -NAN, 0.0, -HUGE_VAL, 2};
    std::vector<double> values;
    values.reserve(1000);
    for (std::size_t i = 0; i < 1000; ++i) {
        values.push_back(kinds.at(i % kinds.size()));
    }
    fill(&Row::real, values);
    const std::vector<double> sorted = box.query().order_by(real).property(real).find();
    CHECK(std::ranges::is_sorted(std::span(sorted).first(750)));
    CHECK(std::ranges::count_if(std::span(sorted).last(250), [](double x) { return std::isnan(x); }) == 250);
    CHECK(find(real == 0.0).size() == 250);
    CHECK(find(real > 0).size() == 250);
    CHECK(find(real == NAN).empty());
    CHECK(find(real != NAN).size() == 1000);
    CHECK(find(real < NAN).empty());
}

TEST_CASE_METHOD(Rows, "unsigned fields keep their order, and -1 never wraps", "[query]") {
    const auto natural = either(Row_::natural);
    fill(&Row::natural, {UINT64_MAX, 0, 1ULL << 63U, 1});
    CHECK(box.query().order_by(natural).find_ids() == Ids{2, 4, 3, 1});
    CHECK(find(natural > INT64_MAX) == Ids{1, 3});
    CHECK(find(natural == -1).empty());
    CHECK(find(natural > -1).size() == 4);
    CHECK(find(Row_::id > -1 && Row_::id != 2) == Ids{1, 3, 4});
}

TEST_CASE_METHOD(Rows, "signed fields keep their order", "[query]") {
    const auto whole = either(Row_::whole);
    fill(&Row::whole, {1, INT64_MIN, 0, -1});
    CHECK(box.query().order_by(whole).find_ids() == Ids{2, 4, 3, 1});
    CHECK(find(whole.between(-1, 0U)) == Ids{3, 4});
    CHECK(find(whole == UINT64_MAX).empty());
    CHECK(find(whole.is_null()).empty());
}

TEST_CASE_METHOD(Rows, "an Any compares within its type, and integers with doubles", "[query]") {
    const auto any = either(Row_::any);
    fill(&Row::any, {"2", 2, nullptr, 2.0, true, 2.5, hb::Bytes{2}, hb::Date{}});
    CHECK(find(any == 2) == Ids{2, 4});
    CHECK(find(any > 2) == Ids{6});
    CHECK(find(any >= "") == Ids{1});
    CHECK(find(any == true) == Ids{5});
    CHECK(find(any.is_null()) == Ids{3});
    CHECK(box.query().order_by(any).find_ids() == Ids{3, 5, 2, 4, 6, 1, 7, 8});
}

TEST_CASE_METHOD(Rows, "overlapping alternatives give each match once", "[query]") {
    const auto whole = either(Row_::whole);
    fill(&Row::whole, {1, 2, 3, 4});
    CHECK(find(whole <= 3 || whole >= 2) == Ids{1, 2, 3, 4});
    CHECK(find(whole <= 2 || Row_::natural.indexed == 0) == Ids{1, 2, 3, 4});
    CHECK(find((whole == 1 || whole == 2) && whole != 1) == Ids{2});
}

TEST_CASE_METHOD(Rows, "objects, IDs and single fields follow the same order, offset and limit", "[query]") {
    const auto whole = either(Row_::whole);
    fill(&Row::whole, {5, 4, 3, 2, 1});
    const auto page = box.query().order_by(whole).offset(1).limit(2);
    CHECK(ids_of(page.find()) == Ids{4, 3});
    CHECK(page.find_ids() == Ids{4, 3});
    CHECK(page.find_first()->id == 4);
    CHECK(page.property(whole).find() == std::vector<std::int64_t>{2, 3});
    CHECK(page.property(whole).sum() == 5);
    CHECK(page.limit(0).find().empty());
    CHECK(page.offset(UINT64_MAX).count() == 0);
    CHECK(page.remove() == 2);
    CHECK(box.query().find_ids() == Ids{1, 2, 5});
}

TEST_CASE_METHOD(Rows, "find_unique gives one object or none, and refuses two", "[query]") {
    fill(&Row::whole, {1, 2, 2});
    CHECK(box.query(Row_::whole.plain == 1).find_unique()->id == 1);
    CHECK_FALSE(box.query(Row_::whole.plain == 9).find_unique());
    fails_with<hb::NonUniqueResult>([&] { return box.query(Row_::whole.plain == 2).find_unique(); },
                                    {"Row", "2 and 3"});
}

TEST_CASE_METHOD(Rows, "parameters are rebound by identity, in one query only", "[query]") {
    const auto whole = either(Row_::whole);
    fill(&Row::whole, {10, 20, 30});
    const hb::Param<int> low{10};
    const hb::Param<int> high{10};
    const hb::Param<std::vector<int>> except;
    auto query = box.query(whole.between(low, high) && whole.not_in(except));
    const auto copy = query;
    CHECK(query.set(high, 30).find_ids() == Ids{1, 2, 3});
    CHECK(query.set(low, 15).set(except, {30}).find_ids() == Ids{2});
    CHECK(copy.find_ids() == Ids{1});
    fails_with<hb::UsageError>([&] { return query.set(hb::Param<int>{}, 1); }, {"hb::Param"});

    fill(&Row::text, {"Oak"});
    const hb::Param word{"elm"};
    CHECK(box.query(Row_::text.plain.equals(word, hb::ignore_case)).set(word, "OAK").find_ids() == Ids{4});
}

// NOLINTBEGIN(bugprone-use-after-move): that mistake is the subject.
TEST_CASE_METHOD(Rows, "a condition or a query that was moved from is refused, and removes nothing", "[query]") {
    fill(&Row::text, {"a", "b", "c"});
    const auto rows = store.box<Row>();
    const auto& text = Row_::text.indexed;
    for (hb::Condition<Row> condition :
         {text == "a", text.contains("a"), text.like("a%"), text < "b" && text > "", !(text > "a")}) {
        hb::Query<Row> query = rows.query(condition);
        const hb::Query<Row> taker = std::move(query);
        fails_with<hb::UsageError>([&] { return query.remove(); }, {"moved from"});
        query = taker;
        CHECK(query.find_ids() == Ids{1});

        hb::Condition<Row> other;
        other = std::move(condition);
        for (const hb::Condition<Row>& stray : {condition, !condition, condition && text != "z"}) {
            fails_with<hb::UsageError>([&] { return rows.query(stray).remove(); }, {"moved from"});
        }
        CHECK(find(other) == Ids{1});
    }
    hb::Condition<Row> deep = text == "a";
    const auto deepen = [&] {
        for (int level = 0; level < 200; ++level) {
            (deep |= text == "y") &= text != "z";
        }
    };
    fails_with<hb::UsageError>(deepen, {"nested"});
    fails_with<hb::UsageError>([&] { return rows.query(deep).remove(); }, {"moved from"});
    CHECK(rows.count() == 3);
}
// NOLINTEND(bugprone-use-after-move)

TEST_CASE_METHOD(Rows, "conditions are values that can be built at run time", "[query]") {
    fill(&Row::whole, {1, 2, 3});
    hb::Condition<Row> all;
    auto any = hb::Condition<Row>::none();
    CHECK(find(all).size() == 3);
    CHECK(find(any).empty());
    for (int value = 3; value < 5000; ++value) {
        all &= Row_::whole.plain != value;
        any |= Row_::whole.indexed == value;
    }
    CHECK(find(all) == Ids{1, 2});
    CHECK(find(any) == Ids{3});
    const auto nest = [&] {
        for (int depth = 0; depth < 1000; ++depth) {
            all = !(all && Row_::id > 0);
        }
    };
    fails_with<hb::UsageError>(nest, {"256 levels"});
}

} // namespace conditions_test
