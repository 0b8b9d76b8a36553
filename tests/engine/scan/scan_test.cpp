// Filters, aggregates, groups and top-N a batch at a time, against plain C++ on the same objects.
#include "support/exact_number.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#include <cfloat>

#include <cmath>

namespace scan_test {

namespace {

enum class Mood : std::uint8_t { calm, glad, odd };

struct Site {
    hb::Id id = 0;
};
HANABOX_ENTITY(Site, id);

struct Row {
    hb::Id id = 0;
    bool flag = false;
    std::int8_t tiny = 0;
    std::optional<std::uint16_t> small;
    std::int32_t number = 0;
    std::int64_t large = 0;
    std::uint64_t huge = 0;
    std::optional<float> single;
    double real = 0;
    hb::Date date;
    Mood mood = Mood::calm;
    hb::Uuid uuid;
    hb::ToOne<Site> site;
    std::string text;
};
HANABOX_ENTITY(Row, (id, hb::assignable), flag, tiny, (small, hb::columnar), number, large, (huge, hb::columnar),
               single, (real, hb::columnar), (date, hb::columnar, hb::indexed),
               (mood, hb::columnar, hb::one_of(Mood::calm, Mood::glad)), (uuid, hb::columnar), (site, hb::columnar),
               text);

/// Its objects have a narrower number, lack most fields, and have the others elsewhere.
struct EarlyRow {
    hb::Id id = 0;
    double real = 0;
    std::int16_t number = 0;
    std::int8_t tiny = 0;
    Mood mood = Mood::calm;
};
HANABOX_ENTITY((EarlyRow, hb::stored_as("Row")), (id, hb::assignable), real, number, tiny, mood);

struct Test {
    hb::Condition<Row> condition;
    std::function<bool(const Row&)> holds;
};

/// Compares as a query does: integers by value, and nothing with null but by `==` and `!=`.
template <class V, class X>
std::partial_ordering order_of(const V& value, const X& operand) {
    if constexpr (requires { value.has_value(); }) {
        return value ? order_of(*value, operand) : std::partial_ordering::unordered;
    } else if constexpr (std::is_arithmetic_v<V>) {
        return exact_number(value) <=> exact_number(operand);
    } else {
        return value <=> operand;
    }
}

/// The order of results. Null is first, and NaN last.
using Rank = std::pair<int, ExactNumber>;

template <class V>
Rank rank_of(const V& value) {
    if constexpr (requires { value.has_value(); }) {
        return value ? rank_of(*value) : Rank{-1, {}};
    } else {
        const ExactNumber number = exact_number(value);
        return std::isnan(number.first) ? Rank{1, {}} : Rank{0, number};
    }
}

class Trial : public Sandbox {
public:
    explicit Trial(unsigned seed) : random_(seed), is_tame_(seed % 2 == 0), store_(fill()) {}

    void try_query() {
        const Test test = some_test(2);
        const hb::Query<Row> query = store_.box<Row>().query(test.condition);
        std::vector<const Row*> matches;
        Ids ids;
        for (const auto& [id, row] : rows_) {
            if (test.holds(row)) {
                matches.push_back(&row);
                ids.push_back(id);
            }
        }
        CAPTURE(query.explain());
        REQUIRE(query.find_ids() == ids);
        REQUIRE(query.count() == ids.size());
        REQUIRE(std::ranges::equal(query.order_by(Row_::id, hb::descending).find_ids(), ids | std::views::reverse));
        switch (random_.below(7)) {
        case 0: try_field(query, matches, Row_::tiny, &Row::tiny); break;
        case 1: try_field(query, matches, Row_::small, &Row::small); break;
        case 2: try_field(query, matches, Row_::number, &Row::number); break;
        case 3: try_field(query, matches, Row_::large, &Row::large); break;
        case 4: try_field(query, matches, Row_::huge, &Row::huge); break;
        case 5: try_field(query, matches, Row_::single, &Row::single); break;
        default: try_field(query, matches, Row_::real, &Row::real); break;
        }
    }

private:
    /// Tame reals are all finite and near each other, which is what the vectorized sum takes.
    double some_real() {
        if (!is_tame_ && random_.one_in(20)) {
            return random_.one_of<double>(
                {0.0, -0.0, NAN, -NAN, HUGE_VAL, -HUGE_VAL, DBL_MAX, DBL_TRUE_MIN, FLT_MAX, 1e-300});
        }
        return random_.one_in(10) ? random_.one_of({0.0, -0.0, 0.1})
                                  : (static_cast<double>(random_.below(2001)) - 1000) / 7;
    }

    std::int64_t some_integer() {
        return random_.one_in(8) ? random_.one_of<std::int64_t>(
                                       {INT64_MIN, INT64_MAX, INT32_MIN, INT32_MAX, 65'535, 65'536, -128, 127, 128})
                                 : static_cast<std::int64_t>(random_.below(120)) - 20;
    }

    hb::Uuid some_uuid() { return {{static_cast<std::uint8_t>(random_.below(4))}}; }

    std::string some_text(std::size_t most) {
        std::string text(random_.below(most + 1), 'a');
        std::ranges::generate(text, [this] { return static_cast<char>('a' + random_.below(5)); });
        return text;
    }

    Row some_row(hb::Id id) {
        const double single = some_real();
        return {.id = id,
                .flag = random_.one_in(2),
                .tiny = static_cast<std::int8_t>(some_integer()),
                .small = random_.one_in(5) ? std::nullopt : std::optional(static_cast<std::uint16_t>(some_integer())),
                .number = static_cast<std::int32_t>(some_integer()),
                .large = some_integer(),
                .huge = static_cast<std::uint64_t>(some_integer()),
                .single =
                    random_.one_in(5) || single == DBL_MAX ? std::nullopt : std::optional(static_cast<float>(single)),
                .real = some_real(),
                .date = hb::Date(std::chrono::milliseconds(id % 100'000)),
                .mood = static_cast<Mood>(random_.below(3)),
                .uuid = some_uuid(),
                .site = hb::Id{random_.below(3)},
                .text = random_.one_in(400) ? std::string(5000, 'e') + "abc" : some_text(40)};
    }

    /// Blocks of the old layout, of the new one and of both, with gaps.
    hb::Store fill() {
        std::vector<EarlyRow> early;
        for (hb::Id id = 1; id <= 700; ++id) {
            const EarlyRow& it = early.emplace_back(EarlyRow{id, some_real(), static_cast<std::int16_t>(some_integer()),
                                                             static_cast<std::int8_t>(id), Mood::odd});
            rows_[id] = {.id = id, .tiny = it.tiny, .number = it.number, .real = it.real};
        }
        open<EarlyRow>().box<EarlyRow>().put(early);
        hb::Store store = open<Row, Site>({.durability = hb::Durability::none});
        store.write([&] {
            store.box<Site>().put(std::vector<Site>(2));
            for (hb::Id id = 500; id < 2400; id += id < 700 ? 9 : 1 + (id % 3 / 2)) {
                const Row row = some_row(id < 2300 ? id : id << 40U);
                store.box<Row>().put(row);
                (rows_[row.id] = row).mood = row.mood == Mood::odd ? Mood::calm : row.mood;
            }
        });
        return store;
    }

    template <class V, class X>
    Test compare(const hb::Property<Row, V>& field, V Row::* member, const std::function<X()>& some) {
        const X x = some();
        const auto where = [=](bool (*fits)(std::partial_ordering)) {
            return [=](const Row& row) { return fits(order_of(row.*member, x)); };
        };
        switch (random_.below(7)) {
        case 0: return {field == x, where([](std::partial_ordering it) { return std::is_eq(it); })};
        case 1: return {field < x, where([](std::partial_ordering it) { return std::is_lt(it); })};
        case 2: return {field <= x, where([](std::partial_ordering it) { return std::is_lteq(it); })};
        case 3: return {field > x, where([](std::partial_ordering it) { return std::is_gt(it); })};
        case 4: return {field >= x, where([](std::partial_ordering it) { return std::is_gteq(it); })};
        default: break;
        }
        std::vector<X> listed(random_.one_of<std::size_t>({0, 3, 3, 110}));
        std::ranges::generate(listed, some);
        return {field.in(listed), [=](const Row& row) {
                    return std::ranges::any_of(listed,
                                               [&](const X& it) { return std::is_eq(order_of(row.*member, it)); });
                }};
    }

    Test some_comparison() {
        using Moment = std::chrono::sys_time<std::chrono::microseconds>;
        const std::function<std::int64_t()> integer = [this] { return some_integer(); };
        const std::function<double()> real = [this] { return some_real(); };
        const std::string part = some_text(4);
        const hb::Id site = random_.below(3);
        switch (random_.below(17)) {
        case 0: return compare(Row_::tiny, &Row::tiny, integer);
        case 1: return compare(Row_::small, &Row::small, integer);
        case 2: return compare(Row_::number, &Row::number, integer);
        case 3: return compare(Row_::large, &Row::large, integer);
        case 4: return compare(Row_::huge, &Row::huge, integer);
        case 5: return compare(Row_::single, &Row::single, real);
        case 6: return compare(Row_::real, &Row::real, real);
        case 7:
            return compare<hb::Date, Moment>(Row_::date, &Row::date, [this] {
                return Moment(std::chrono::microseconds(random_.below(5000) * 500));
            });
        case 8:
            return compare<hb::Id, std::int64_t>(
                Row_::id, &Row::id, [this] { return static_cast<std::int64_t>(random_.below(2500)) - 50; });
        case 9: return compare<hb::Uuid, hb::Uuid>(Row_::uuid, &Row::uuid, [this] { return some_uuid(); });
        case 10: return {Row_::flag == true, &Row::flag};
        case 11: return {Row_::small.is_null(), [](const Row& row) { return !row.small; }};
        case 12: return {Row_::mood == Mood::calm, [](const Row& row) { return row.mood == Mood::calm; }};
        case 13: return {Row_::site == site, [site](const Row& row) { return row.site.id() == site; }};
        case 14: return {Row_::site < 2, [](const Row& row) { return row.site.id() == 1; }};
        case 15: return {Row_::text.ends_with(part), [part](const Row& row) { return row.text.ends_with(part); }};
        default: return {Row_::text.contains(part), [part](const Row& row) { return has(row.text, part); }};
        }
    }

    Test some_test(int depth) {
        if (depth == 0 || random_.one_in(3)) {
            return some_comparison();
        }
        const Test a = some_test(depth - 1);
        if (random_.one_in(3)) {
            return {!a.condition, [holds = a.holds](const Row& row) { return !holds(row); }};
        }
        const Test b = some_test(depth - 1);
        const bool needs_both = random_.one_in(2);
        return {needs_both ? a.condition && b.condition : a.condition || b.condition,
                [needs_both, x = a.holds, y = b.holds](const Row& row) {
                    return needs_both ? x(row) && y(row) : x(row) || y(row);
                }};
    }

    /// The bytes of a result, so that the signs of zeros and NaNs count, or its error.
    static std::string outcome_of(const auto& compute) {
        try {
            const auto result = std::optional(compute());
            return result ? std::string(hb::detail::bytes_of(*result)) : "none";
        } catch (const hb::UsageError& error) {
            return error.what();
        }
    }

    template <class V>
    void try_field(const hb::Query<Row>& query, std::vector<const Row*> matches, const hb::Property<Row, V>& field,
                   V Row::* member) {
        // A limit makes an aggregate take one object at a time, by the plain rules that tests/query checks.
        const auto batched = query.property(field);
        const auto single = query.limit(UINT32_MAX).property(field);
        REQUIRE(outcome_of([&] { return batched.min(); }) == outcome_of([&] { return single.min(); }));
        REQUIRE(outcome_of([&] { return batched.max(); }) == outcome_of([&] { return single.max(); }));
        if (const double mean = single.average().value_or(0); std::isnan(mean)) {
            REQUIRE(std::isnan(batched.average().value_or(0)));
        } else {
            REQUIRE(batched.average().value_or(0) == mean);
            REQUIRE(outcome_of([&] { return batched.sum(); }) == outcome_of([&] { return single.sum(); }));
        }

        std::map<Rank, std::int64_t> sums;
        std::vector<Rank> values;
        for (const Row* row : matches) {
            sums[rank_of(row->*member)] += row->number;
            values.push_back(rank_of(row->*member));
        }
        std::erase(values, Rank{-1, {}});
        REQUIRE(batched.count() == values.size());
        REQUIRE(rank_of(batched.min()) == (values.empty() ? Rank{-1, {}} : std::ranges::min(values)));
        REQUIRE(rank_of(batched.max()) == (values.empty() ? Rank{-1, {}} : std::ranges::max(values)));
        REQUIRE(std::ranges::equal(query.group_by(field).sum(Row_::number), sums,
                                   [](const auto& found, const auto& wanted) {
                                       return rank_of(found.first) == wanted.first && found.second == wanted.second;
                                   }));
        try_top(query, std::move(matches), field, member);
    }

    template <class V>
    void try_top(const hb::Query<Row>& query, std::vector<const Row*> matches, const hb::Property<Row, V>& field,
                 V Row::* member) {
        const bool descends = random_.one_in(2);
        const bool nulls_last = random_.one_in(3);
        const bool then_by_flag = random_.one_in(3);
        const auto wanted = random_.one_of<std::size_t>({1, 10, 300});
        std::ranges::stable_sort(matches, {}, [&](const Row* row) {
            const Rank rank = rank_of(row->*member);
            return std::tuple(nulls_last && rank.first < 0,
                              descends ? Rank{-rank.first, {-rank.second.first, -rank.second.second}} : rank,
                              then_by_flag && row->flag);
        });
        hb::Query<Row> top = query
                                 .order_by(field, descends ? hb::descending : hb::ascending,
                                           nulls_last ? hb::nulls_last : hb::Nulls::lowest)
                                 .limit(wanted);
        if (then_by_flag) {
            top.order_by(Row_::flag);
        }
        REQUIRE(std::ranges::equal(top.find_ids(), matches | std::views::take(wanted), {}, {}, &Row::id));
    }

    Random random_;
    bool is_tame_;
    std::map<hb::Id, Row> rows_;
    hb::Store store_;
};

} // namespace

TEST_CASE("random scans agree with plain C++, with and without vector instructions", "[scan]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    const PortableCode portable(seed % 4 >= 2);
    Trial trial(seed);
    for (int query = 0; query < 120; ++query) {
        CAPTURE(seed, query);
        trial.try_query();
    }
}

} // namespace scan_test
