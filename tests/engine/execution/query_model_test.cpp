// Random writes and random queries, on a store and on plain C++ values. The same objects go into a box without
// indexes, one with value indexes, one with hash indexes and one with composites.
#include "support/exact_number.hpp"
#include "support/random.hpp"
#include "support/test.hpp"

namespace query_model_test {

using namespace std::string_literals;

namespace {

enum class Size : std::int8_t { tiny = -3, small = 0, large = 100 };

struct Values {
    hb::Id id = 0;
    std::optional<std::int16_t> number;
    std::uint64_t natural = 0;
    std::optional<float> real;
    std::optional<std::string> text;
    hb::Bytes bytes;
    hb::Date date;
    Size size = Size::small;
    bool flag = false;
    hb::Uuid uuid;
    std::array<std::uint8_t, 2> pair{};
    hb::Any any;
};

#define EACH_WITH(...)                                                                                                 \
    (id, hb::assignable), (number, __VA_ARGS__), (natural, __VA_ARGS__), (real, __VA_ARGS__), (text, __VA_ARGS__),     \
        (bytes, __VA_ARGS__), (date, __VA_ARGS__), (size, __VA_ARGS__), (flag, __VA_ARGS__), (uuid, __VA_ARGS__),      \
        (pair, __VA_ARGS__), (any, __VA_ARGS__)

struct Plain : Values {};
struct ByValue : Values {};
struct ByHash : Values {};
struct ByHash64 : Values {};
struct Composite : Values {};
HANABOX_ENTITY(Plain, EACH_WITH());
HANABOX_ENTITY(ByValue, EACH_WITH(hb::value_indexed));
HANABOX_ENTITY(ByHash, EACH_WITH(hb::hash_indexed));
HANABOX_ENTITY(ByHash64, EACH_WITH(hb::hash64_indexed));
HANABOX_ENTITY((Composite, hb::index_on("flag", "number", "text"), hb::index_on("text", "real"),
                hb::index_on("size", "any"), hb::index_on("number", "bytes", "date")),
               EACH_WITH());

std::string awkward_text(Random& random) {
    const auto stem = random.one_of<std::size_t>({0, 0, 0, 0, 474, 476, 477, 478, 479, 600});
    return std::string(stem, 'k') + random.one_of({""s, "a"s, "A"s, "ab"s, "a\0"s, "\0"s, "a\xff"s, "\xff"s, "b"s});
}

Values awkward_values(Random& random) {
    const auto byte = [&random] { return random.one_of<std::uint8_t>({0, 1, 255}); };
    return {.id = random.one_in(10) ? UINT64_MAX - random.below(3) : 1 + random.below(90),
            .number = random.one_of<std::optional<std::int16_t>>(
                {std::nullopt, INT16_MIN, -257, -256, -1, 0, 1, 255, 256, INT16_MAX}),
            .natural = random.one_of<std::uint64_t>({0, 1, 1ULL << 32U, 1ULL << 63U, UINT64_MAX}),
            .real = random.one_of<std::optional<float>>(
                {std::nullopt, NAN, -HUGE_VALF, -1.5F, -0.0F, 0.0F, 1e-45F, 0.1F, HUGE_VALF}),
            .text = random.one_in(8) ? std::nullopt : std::optional(awkward_text(random)),
            .bytes = hb::detail::to_bytes(awkward_text(random)),
            .date = random.one_of({hb::Date::min(), hb::Date(hb::Date::duration(-1)), hb::Date{}, hb::Date::max()}),
            .size = random.one_of({Size::tiny, Size::small, Size::large}),
            .flag = random.one_in(2),
            .uuid = {{byte(), byte()}},
            .pair = {byte(), byte()},
            .any = random.one_of<hb::Any>(
                {nullptr, false, true, -1, 2, 2.0, 2.5, NAN, INT64_MAX, 0x1p63, "", "2", hb::Bytes{}, hb::Date{}})};
}

// The reference: what comparisons mean, in terms of the language's own.

template <class V>
bool is_null(const V& value) {
    if constexpr (std::same_as<V, hb::Any>) {
        return value.is_null();
    } else if constexpr (hb::detail::is_optional<V>) {
        return !value;
    } else {
        return false;
    }
}

template <class V>
std::partial_ordering compare(const V& a, const V& b) {
    return is_null(a) != is_null(b) ? std::partial_ordering::unordered : a <=> b;
}

std::optional<ExactNumber> number_in(const hb::Any& any) {
    if (const auto* integer = std::get_if<std::int64_t>(&any)) {
        return exact_number(*integer);
    }
    return any.index() == 3 ? std::optional(exact_number(std::get<double>(any))) : std::nullopt;
}

std::partial_ordering compare(const hb::Any& a, const hb::Any& b) {
    if (number_in(a) && number_in(b)) {
        return number_in(a) <=> number_in(b);
    }
    return a.index() == b.index() ? a <=> b : std::partial_ordering::unordered;
}

template <class V>
std::partial_ordering sort_order(const V& a, const V& b) {
    const auto rank = [](const V& value) {
        std::size_t type = is_null(value) ? 0 : 1;
        if constexpr (std::same_as<V, hb::Any>) {
            type = number_in(value) ? 2 : value.index();
        }
        return std::pair(type, std::is_neq(compare(value, value)));
    };
    return compare(a, b) == std::partial_ordering::unordered ? rank(a) <=> rank(b) : compare(a, b);
}

/// A condition, and the same in plain C++. All five entities have the same columns, so it serves each.
struct Twin {
    hb::Condition<Plain> condition;
    std::function<bool(const Values&)> holds;
};

struct SortKey {
    hb::detail::Order order;
    std::function<std::partial_ordering(const Values&, const Values&)> compare;
};

struct Column {
    std::function<Twin(Random&)> make_condition;
    std::function<SortKey(Random&)> make_order;
};

template <class V>
Column column(hb::Property<Plain, V> property, V Values::* member) {
    const auto make_condition = [=](Random& random) -> Twin {
        const V x = awkward_values(random).*member;
        const V y = awkward_values(random).*member;
        const auto is = [member](bool (*test)(std::partial_ordering), const V& operand) {
            return [=](const Values& it) {
                return test(compare(it.*member, operand)) &&
                       (!is_null(operand) || test == std::is_eq || test == std::is_neq);
            };
        };
        switch (random.below(10)) {
        case 0: return {property != x, is(std::is_neq, x)};
        case 1: return {property < x, is(std::is_lt, x)};
        case 2: return {property <= x, is(std::is_lteq, x)};
        case 3: return {property > x, is(std::is_gt, x)};
        case 4:
            return {property.between(x, y),
                    [=](const Values& it) { return is(std::is_gteq, x)(it) && is(std::is_lteq, y)(it); }};
        case 5:
            return {property.in({x, y}),
                    [=](const Values& it) { return is(std::is_eq, x)(it) || is(std::is_eq, y)(it); }};
        case 6: return {property.is_null(), [=](const Values& it) { return is_null(it.*member); }};
        default: return {property == x, is(std::is_eq, x)};
        }
    };
    const auto make_order = [=](Random& random) -> SortKey {
        const hb::detail::Order order{
            .column = column_ref_of(property).position, .descending = random.one_in(2), .nulls_last = random.one_in(5)};
        return {order, [=](const Values& a, const Values& b) -> std::partial_ordering {
                    if (order.nulls_last && is_null(a.*member) != is_null(b.*member)) {
                        return is_null(a.*member) <=> is_null(b.*member);
                    }
                    return order.descending ? sort_order(b.*member, a.*member) : sort_order(a.*member, b.*member);
                }};
    };
    return {make_condition, make_order};
}

const std::vector<Column>& columns() {
    static const std::vector all{column(Plain_::id, &Values::id),           column(Plain_::number, &Values::number),
                                 column(Plain_::natural, &Values::natural), column(Plain_::real, &Values::real),
                                 column(Plain_::text, &Values::text),       column(Plain_::bytes, &Values::bytes),
                                 column(Plain_::date, &Values::date),       column(Plain_::size, &Values::size),
                                 column(Plain_::flag, &Values::flag),       column(Plain_::uuid, &Values::uuid),
                                 column(Plain_::pair, &Values::pair),       column(Plain_::any, &Values::any)};
    return all;
}

/// Mostly from a few columns, so that conditions and orders meet on one index.
const Column& some_column(Random& random) {
    return random.one_in(2) ? random.pick(columns()) : columns()[random.one_of<std::size_t>({1, 4, 8})];
}

Twin text_condition(Random& random) {
    const std::string part = awkward_text(random);
    const auto on_text = [](const auto& test) {
        return [test](const Values& it) { return it.text && test(*it.text); };
    };
    switch (random.below(5)) {
    case 0:
        return {Plain_::text.ends_with(part),
                on_text([part](const std::string& text) { return text.ends_with(part); })};
    case 1: return {Plain_::text.contains(part), on_text([part](const std::string& text) { return has(text, part); })};
    case 2:
        return {Plain_::text.equals(part, hb::ignore_case),
                on_text([part](const std::string& text) { return hb::detail::same_name(text, part); })};
    default:
        return {Plain_::text.starts_with(part),
                on_text([part](const std::string& text) { return text.starts_with(part); })};
    }
}

Twin random_condition(Random& random, int depth) {
    const std::size_t choice = random.below(depth == 0 ? 6 : 13);
    if (choice < 6) {
        return choice == 0 ? text_condition(random) : some_column(random).make_condition(random);
    }
    const Twin a = random_condition(random, depth - 1);
    const Twin b = random_condition(random, depth - 1);
    if (choice < 10) {
        return {a.condition && b.condition, [=](const Values& it) { return a.holds(it) && b.holds(it); }};
    }
    if (choice < 12) {
        return {a.condition || b.condition, [=](const Values& it) { return a.holds(it) || b.holds(it); }};
    }
    return {!a.condition, [=](const Values& it) { return !a.holds(it); }};
}

class Trial {
public:
    Trial(const fs::path& path, unsigned seed)
        : database_(open_with_types(path,
                                    hb::detail::checked_declarations<Plain, ByValue, ByHash, ByHash64, Composite>(),
                                    {.model_mode = hb::ModelMode::update, .durability = hb::Durability::none})),
          random_(seed) {}

    void write() {
        for (int i = 0; i < 12; ++i) {
            const Values values = awkward_values(random_);
            if (random_.one_in(5)) {
                const bool existed = objects_.erase(values.id) == 1;
                for_each_box([&](const auto& box) { REQUIRE(box.remove(values.id) == existed); });
            } else {
                objects_[values.id] = values;
                for_each_box([&]<class T>(const hb::Box<T>& box) { box.put(T{values}); });
            }
        }
    }

    void round() {
        const auto before = objects_;
        if (random_.one_in(4)) {
            roll_back(store_, [&] {
                write();
                query(true);
                query(false);
            });
            objects_ = before;
        }
        write();
        for (int i = 0; i < 25; ++i) {
            query(false);
        }
    }

private:
    void for_each_box(const auto& visit) const {
        std::apply([&](const auto&... box) { (visit(box), ...); },
                   std::tuple(store_.box<Plain>(), store_.box<ByValue>(), store_.box<ByHash>(), store_.box<ByHash64>(),
                              store_.box<Composite>()));
    }

    [[nodiscard]] Ids expected_ids(const Twin& filter, const std::vector<SortKey>& keys,
                                   const hb::detail::QuerySpec& spec) const {
        std::vector<Values> matches;
        std::ranges::copy_if(objects_ | std::views::values, std::back_inserter(matches), filter.holds);
        for (const SortKey& key : keys | std::views::reverse) {
            std::ranges::stable_sort(
                matches, [&key](const Values& a, const Values& b) { return std::is_lt(key.compare(a, b)); });
        }
        const std::span rest = std::span(matches).subspan(std::min<std::uint64_t>(spec.offset, matches.size()));
        return ids_of(rest.first(std::min<std::uint64_t>(spec.limit, rest.size())));
    }

    void query(bool removes) {
        const Twin filter =
            random_.one_in(8) ? Twin{{}, [](const Values&) { return true; }} : random_condition(random_, 3);
        hb::detail::QuerySpec spec{.condition = node_of(filter.condition),
                                   .offset = random_.one_in(4) ? random_.below(5) : 0,
                                   .limit = random_.one_in(3) ? random_.below(9) : UINT64_MAX};
        std::vector<SortKey> keys(random_.below(4));
        for (SortKey& key : keys) {
            key = some_column(random_).make_order(random_);
            spec.orders.push_back(key.order);
        }
        const Ids expected = expected_ids(filter, keys, spec);
        for (spec.entity = 0; spec.entity < 5; ++spec.entity) {
            const hb::Query<Plain> query({.database = hb::detail::DatabaseHandle(database_),
                                          .spec = spec,
                                          .layout = hb::detail::layout_of<Plain>});
            INFO(query.explain());
            REQUIRE(query.find_ids() == expected);
            REQUIRE(query.count() == expected.size());
            REQUIRE(query.property(Plain_::id).max() ==
                    (expected.empty() ? std::nullopt : std::optional(std::ranges::max(expected))));
            REQUIRE((!removes || query.remove() == expected.size()));
        }
        std::erase_if(objects_,
                      [&](const auto& object) { return removes && std::ranges::count(expected, object.first) > 0; });
    }

    std::shared_ptr<hb::detail::Database> database_;
    hb::Store store_{database_};
    Random random_;
    std::map<hb::Id, Values> objects_;
};

} // namespace

TEST_CASE_METHOD(Sandbox, "random queries agree with plain C++, with and without each index", "[execution][both]") {
    const unsigned seed = GENERATE(range(0U, seed_count(6)));
    CAPTURE(seed);
    Trial trial(store_path, seed);
    for (int round = 0; round < 20; ++round) {
        trial.round();
    }
}

} // namespace query_model_test
