// Random queries give what SQLite gives, and their work grows with the box only where SQLite's does.
#include "support/shop_queries.hpp"
#include "support/storage.hpp"

namespace sqlite_test {

using namespace shop;

namespace {

struct Run {
    Strings rows;
    std::uint64_t reads = 0;
    std::string plan{};
};

template <class Rows>
Run run_of(const Rows& rows, const hb::QueryProfile& profile) {
    Run run{.rows = {}, .reads = profile.objects_read + profile.keys_read, .plan = profile.plan};
    for (const auto& row : rows) {
        run.rows.push_back(Sqlite::shown(row));
    }
    CHECK(profile.results == rows.size());
    return run;
}

/// Makes the query of a seed. It asks hanabox only `is_wanted(sql)`, since some queries take long on many objects.
class Asker {
public:
    Asker(const Pair& pair, std::uint64_t seed, std::function<bool(const std::string&)> is_wanted)
        : pair_(pair), maker_(seed), is_wanted_(std::move(is_wanted)), query_(pair.items.query()) {
        if (!maker_.random.one_in(6)) {
            Condition condition = maker_.condition();
            query_ = pair.items.query(std::move(condition.thing));
            from_ += " where " + condition.sql;
        }
    }

    std::optional<Run> ask() {
        switch (maker_.random.below(12)) {
        case 0: return count();
        case 1:
        case 2:
            return maker_.with_integer_field(
                [this](const auto& field, const char* sql) { return aggregate(field, sql); });
        case 3: {
            const Both<Integer> value = maker_.integer(1);
            return aggregate(value.thing, value.sql);
        }
        case 4:
            return maker_.with_integer_field([this](const auto& field, const char* sql) { return groups(field, sql); });
        case 5: {
            const Both<Text> key = maker_.text();
            return groups(key.thing, key.sql);
        }
        case 6: return values();
        default: return objects();
        }
    }

private:
    std::string add_orders_and_window() {
        std::string sql = " order by ";
        for (auto orders = maker_.random.one_of<std::size_t>({0, 1, 1, 1, 2}); orders > 0; --orders) {
            sql += maker_.add_order(query_) + ", ";
        }
        const bool ids_descending = maker_.random.one_in(3);
        if (ids_descending) {
            query_.order_by(Item_::id, hb::descending);
        }
        sql += ids_descending ? "id desc" : "id";
        return sql + maker_.add_window(query_);
    }

    std::optional<Run> objects() {
        if (!is_wanted_("select id" + from_ + add_orders_and_window())) {
            return std::nullopt;
        }
        return run_of(query_.find_ids(), query_.profile());
    }

    template <class Select>
    std::optional<Run> rows(const Select& select, const std::string& sql) {
        return is_wanted_(sql) ? std::optional(run_of(select.find(), select.profile())) : std::nullopt;
    }

    /// For calls that have no profile. Their reads are counted in the same way.
    std::optional<Run> single(const std::string& sql, const auto& value) {
        Run run;
        if (!is_wanted_(sql)) {
            return std::nullopt;
        }
        run.reads = work_in(pair_.store, [&] { run.rows = {Sqlite::shown(value())}; }).reads();
        return run;
    }

    std::optional<Run> values() {
        const Both<Integer> number = maker_.integer();
        const Both<Text> text = maker_.text();
        const std::string tail = add_orders_and_window();
        return rows(query_.select(Item_::id, number.thing, text.thing, Item_::price * Item_::stock),
                    concat({"select id, ", number.sql, ", ", text.sql, ", price * stock", from_, tail}));
    }

    std::optional<Run> count() {
        const std::string window = maker_.add_window(query_);
        return single("select count(*) from (select 1" + from_ + window + ")", [&] { return query_.count(); });
    }

    std::optional<Run> aggregate(const auto& value, const std::string& sql) {
        const auto of = [&](const std::string& function) {
            return concat({"select ", function, "(", sql, ")", from_});
        };
        switch (maker_.random.below(7)) {
        case 0: return single(of("min"), [&] { return query_.property(value).min(); });
        case 1: return single(of("max"), [&] { return query_.property(value).max(); });
        case 2: return single(of("avg"), [&] { return query_.property(value).average(); });
        case 3:
            return single(concat({"select count(distinct ", sql, ")", from_}),
                          [&] { return query_.property(value).distinct().count(); });
        case 4: return rows(query_.select(hb::max(value)), of("max"));
        case 5: return rows(query_.select(hb::min(value)), of("min"));
        default:
            return rows(query_.select(hb::sum(value), hb::count(value), hb::count_distinct(value),
                                      hb::count(Item_::weight > 9)),
                        concat({"select coalesce(sum(", sql, "), 0), count(", sql, "), count(distinct ", sql,
                                "), count(*) filter (where weight > 9)", from_}));
        }
    }

    std::optional<Run> groups(const auto& key, const std::string& sql) {
        if (maker_.random.one_in(2)) {
            return groups(query_.group_by(key).select(), key, sql, sql);
        }
        const Both<Integer> second = maker_.integer(0);
        return maker_.random.one_in(2) ? groups(query_.group_by(key, Item_::serial), key, sql, sql + ", serial")
                                       : groups(query_.group_by(key, second.thing), key, sql, sql + ", " + second.sql);
    }

    std::optional<Run> groups(const auto& by_keys, const auto& key, const std::string& key_sql,
                              const std::string& keys) {
        const Both<Integer> value = maker_.integer(1);
        const std::string sum = "coalesce(sum(" + value.sql + "), 0)";
        auto select =
            by_keys.select(hb::count(), hb::sum(value.thing), hb::average(Item_::price), hb::max(Item_::note));
        std::string sql =
            concat({"select ", keys, ", count(*), ", sum, ", avg(price), max(note)", from_, " group by ", keys});
        if (maker_.random.one_in(3)) {
            const int bound = maker_.number();
            const auto having =
                maker_.comparison(hb::sum(value.thing) - hb::count(), sum + " - count(*)", bound, literal(bound));
            select = select.having(having.thing || hb::count() == 1);
            sql += " having " + having.sql + " or count(*) = 1";
        }
        sql += " order by ";
        if (const std::size_t choice = maker_.random.below(4); choice == 0) {
            sql += maker_.add_order(select, hb::min(Item_::stock), "min(stock)", "0") + ", ";
        } else if (choice == 1) {
            sql += maker_.add_order(select, key, key_sql, std::same_as<decltype(key), const Text&> ? "''" : "0") + ", ";
        }
        sql += keys + maker_.add_window(select);
        return rows(select, sql);
    }

    const Pair& pair_;
    QueryMaker maker_;
    std::function<bool(const std::string&)> is_wanted_;
    hb::Query<Item> query_;
    std::string from_ = " from item";
};

} // namespace

TEST_CASE("random queries give SQLite's results, and their work grows only where SQLite's does", "[expression]") {
    const Pair small(1000);
    const Pair large(16'000);
    unsigned steady = 0;
    const unsigned seeds = seed_count(1500);
    for (unsigned seed = 0; seed < seeds; ++seed) {
        std::string sql;
        Sqlite::Answer few;
        const Run on_few = Asker(small, seed,
                                 [&](const std::string& text) {
                                     few = small.sqlite.ask(sql = text);
                                     return true;
                                 })
                               .ask()
                               .value();
        INFO("seed " << seed << ": " << sql);
        REQUIRE(on_few.rows == few.rows);

        // Where SQLite takes two steps for each of the few objects, it reads most of them, and two sizes tell nothing.
        const std::uint64_t steady_steps = std::min<std::uint64_t>((2 * few.steps) + 100, 2000);
        Sqlite::Answer many;
        const std::optional<Run> on_many = Asker(large, seed, [&](const std::string& text) {
                                               many = large.sqlite.ask(text, steady_steps);
                                               return many.is_complete;
                                           }).ask();
        if (on_many) {
            ++steady;
            REQUIRE(on_many->rows == many.rows);
            // A race between paths costs a multiple of the winner's work, and a scan reads whole blocks.
            INFO("SQLite's steps: " << few.steps << " and " << many.steps << "; reads among few: " << on_few.reads
                                    << "; " << on_many->plan);
            CHECK(on_many->reads <= std::max(4 * on_few.reads, 8 * std::max(few.steps, many.steps)) + 500);
        }
    }
    CHECK(steady > seeds / 4);
}

TEST_CASE("pages after one another, and a loop, give the results of the whole query", "[expression]") {
    const Pair pair(400);
    for (unsigned seed = 0; seed < seed_count(150); ++seed) {
        QueryMaker maker(seed);
        const Condition condition = maker.random.one_in(2) ? maker.condition(1) : Condition{};
        hb::Query<Item> query = pair.items.query(condition.thing);
        std::string orders;
        for (std::size_t count = maker.random.below(4); count > 0; --count) {
            orders += maker.add_order(query) + ", ";
        }
        INFO("seed " << seed << ": " << condition.sql << " by " << orders);
        const Ids all = query.find_ids();
        REQUIRE(ids_of(query) == all);
        Ids paged;
        for (auto page = std::as_const(query).limit(47); paged.size() <= all.size();) {
            const std::vector<Item> found = page.find();
            if (found.empty()) {
                break;
            }
            std::ranges::transform(found, std::back_inserter(paged), &Item::id);
            REQUIRE(query.after(found.back()).count() == all.size() - paged.size());
            page = page.after(found.back());
        }
        REQUIRE(paged == all);
        maker.add_window(query);
        REQUIRE(ids_of(query) == query.find_ids());
    }
}

TEST_CASE("random updates leave what SQLite's leave", "[expression][both]") {
    const Pair pair(300);
    for (unsigned seed = 0; seed < seed_count(60); ++seed) {
        QueryMaker maker(seed);
        const Condition condition = maker.condition();
        const Both<Integer> stock = maker.integer(1);
        const Both<Text> note = maker.text();
        // SQLite would let a subquery see the rows that it has updated already.
        const std::string sql = concat({"update item set stock = new.stock, note = new.note, weight = -item.weight, "
                                        "price = item.weight from (select id, ",
                                        stock.sql, " % 20 as stock, ", note.sql, " as note from item where ",
                                        condition.sql, ") as new where item.id = new.id returning 1"});
        INFO(sql);
        const std::size_t changed = pair.sqlite.ask(sql).rows.size();
        REQUIRE(pair.items.query(condition.thing)
                    .update(hb::set(Item_::stock, stock.thing % 20), hb::set(Item_::note, note.thing),
                            hb::set(Item_::weight, -Item_::weight), hb::set(Item_::price, Item_::weight)) == changed);
        const auto all = pair.items.query().select(Item_::stock, Item_::note, Item_::weight, Item_::price);
        REQUIRE(run_of(all.find(), all.profile()).rows ==
                pair.sqlite.ask("select stock, note, weight, price from item order by id").rows);
    }
    CHECK(pair.store.check().empty());
}

} // namespace sqlite_test
