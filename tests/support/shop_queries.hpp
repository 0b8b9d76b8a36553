// Random conditions, expressions and orders on the shop's items, each also as SQL. That spells out the documented
// differences: a condition is never null, `==` takes null as a value, ties go by ID, and a sum of nothing is 0.
#pragma once

#include "shop.hpp"

namespace shop {

template <class Thing>
struct Both {
    Thing thing;
    std::string sql;
};

using Integer = decltype(Item_::stock + 0);
using Text = decltype(Item_::note + "");
using Condition = Both<hb::Condition<Item>>;

class QueryMaker {
public:
    explicit QueryMaker(std::uint64_t seed) : random(seed) {}

    /// Calls `use` with an integer field and its SQL. Most have an index.
    template <class Use>
    auto with_integer_field(const Use& use) {
        switch (random.below(9)) {
        case 0:
        case 1: return use(Item_::stock, "stock");
        case 2: return use(Item_::weight, "weight");
        case 3:
        case 4: return use(Item_::lot, "lot");
        case 5: return use(Item_::id, "id");
        default: return use(Item_::serial, "serial");
        }
    }

    Both<Integer> integer(int depth = 2) {
        const auto plain = [](const auto& value, const std::string& sql) {
            return Both<Integer>{value + std::optional(0), "(" + sql + " + 0)"};
        };
        const auto of_maker = [](const std::string& sql) {
            return "(select " + sql + " from maker where id = item.maker)";
        };
        const auto part = [](const char* letter) {
            return concat({"cast(strftime('%", letter, "', made, 'unixepoch') as integer)"});
        };
        switch (random.below(depth > 0 ? 20 : 13)) {
        case 0: return plain(Item_::maker[Maker_::size], of_maker("size"));
        case 1:
            return plain(Item_::maker[Maker_::aisle][Aisle_::floor],
                         of_maker("(select floor from aisle where id = maker.aisle)"));
        case 2: return plain(Item_::tags.count(), "(select count(*) from item_tag where item = item.id)");
        case 3:
            return plain(Item_::maker[Maker_::items].count(Item_::stock > 3),
                         of_maker("(select count(*) from item where maker = maker.id and stock > 3)"));
        case 4:
            return plain(Item_::maker[Maker_::items.sum(Item_::stock * 2)],
                         of_maker("(select coalesce(sum(stock * 2), 0) from item where maker = maker.id)"));
        case 5: return plain(Item_::tags.max(Tag_::id), "(select max(tag) from item_tag where item = item.id)");
        case 6:
            return random.one_in(2) ? plain(hb::year(Item_::made), part("Y"))
                                    : plain(hb::month(Item_::made), part("m"));
        case 7: return plain(hb::day(Item_::made), part("d"));
        case 8: return plain(hb::length(Item_::note), "length(note)");
        case 9: return plain(Item_::stock.value_or(Item_::weight), "coalesce(stock, weight)");
        case 10:
        case 11:
        case 12: return with_integer_field(plain);
        default: return arithmetic(integer(depth - 1), depth);
        }
    }

    Both<Text> text() {
        switch (random.below(4)) {
        case 0: return {Item_::maker[Maker_::name] + "", "(select name from maker where id = item.maker)"};
        case 1: return {Item_::aisle[Aisle_::name] + "", "(select name from aisle where id = item.aisle)"};
        case 2: return {Item_::note + Item_::code, "(note || code)"};
        default: return {Item_::note + "", "(note || '')"};
        }
    }

    Condition condition(int depth = 2) {
        const std::size_t choice = depth == 0 ? 0 : random.below(10);
        if (choice < 4) {
            return leaf();
        }
        Condition first = condition(depth - 1);
        if (choice == 4) {
            return {!std::move(first.thing), "not coalesce(" + first.sql + ", 0)"};
        }
        Condition second = condition(depth - 1);
        return choice < 8 ? Condition{std::move(first.thing) && std::move(second.thing),
                                      "(" + first.sql + " and " + second.sql + ")"}
                          : Condition{std::move(first.thing) || std::move(second.thing),
                                      "(" + first.sql + " or " + second.sql + ")"};
    }

    /// Adds an order to the query, and returns it as SQL.
    std::string add_order(hb::Query<Item>& query) {
        const auto number = [&](const auto& value, const std::string& sql) {
            return add_order(query, value, sql, "0");
        };
        switch (random.below(14)) {
        case 0: return add_order(query, Item_::name, "name", "''", hb::ignore_case);
        case 1: return add_order(query, Item_::code, "code", "''", random.one_in(4) ? hb::ignore_case : hb::match_case);
        case 2: return number(Item_::price, "price");
        case 3: return random.one_in(3) ? number(Item_::maker, "maker") : number(Item_::aisle, "aisle");
        case 4: {
            const Both<Integer> value = integer(1);
            return number(value.thing, value.sql);
        }
        case 5: {
            const Both<Text> value = text();
            return add_order(query, value.thing, value.sql, "''");
        }
        default: return with_integer_field(number);
        }
    }

    /// For a query or for groups.
    template <class Query>
    std::string add_order(Query& query, const auto& value, std::string sql, const char* zero,
                          hb::Case letters = hb::match_case) {
        const bool is_descending = random.one_in(2);
        const hb::Nulls nulls =
            random.one_of({hb::Nulls::lowest, hb::Nulls::lowest, hb::Nulls::lowest, hb::nulls_last, hb::nulls_as_zero});
        query = std::as_const(query).order_by(value, is_descending ? hb::descending : hb::ascending, nulls, letters);
        sql = nulls == hb::nulls_as_zero ? concat({"coalesce(", sql, ", ", zero, ")"}) : sql;
        return concat({sql, letters == hb::ignore_case ? " collate nocase" : "", is_descending ? " desc" : "",
                       nulls == hb::nulls_last ? " nulls last" : ""});
    }

    template <class Query>
    std::string add_window(Query& query) {
        if (random.one_in(4)) {
            return "";
        }
        const auto limit = random.one_of<std::size_t>({0, 1, 1, 3, 10, 10, 20});
        const auto offset = random.one_of<std::size_t>({0, 0, 0, 2, 40});
        query = std::as_const(query).offset(offset).limit(limit);
        return concat({" limit ", limit, " offset ", offset});
    }

    /// `operand` is a constant or an expression.
    template <class Value, class Operand>
    auto comparison(const Value& value, const std::string& sql, const Operand& operand,
                    const std::string& operand_sql) {
        using Result = Both<decltype(value == operand)>;
        const auto with = [&](const char* sign) { return concat({"(", sql, " ", sign, " ", operand_sql, ")"}); };
        switch (random.below(8)) {
        case 0: return Result{value != operand, with("is not")};
        case 1: return Result{value < operand, with("<")};
        case 2: return Result{value <= operand, with("<=")};
        case 3: return Result{value > operand, with(">")};
        case 4: return Result{value >= operand, with(">=")};
        default: return Result{value == operand, with(hb::detail::Expression<Operand> ? "is" : "=")};
        }
    }

    int number() {
        return random.one_in(4) ? static_cast<int>(random.below(900)) : static_cast<int>(random.below(8)) - 1;
    }

    Random random;

private:
    Both<Integer> arithmetic(const Both<Integer>& a, int depth) {
        const int constant = static_cast<int>(random.below(7)) - 2;
        const Both<Integer> b = random.one_in(2)
                                    ? integer(depth - 1)
                                    : Both<Integer>{Item_::lot * 0 + std::optional(constant), literal(constant)};
        const auto with = [&](const char* sign) { return concat({"(", a.sql, " ", sign, " ", b.sql, ")"}); };
        switch (random.below(5)) {
        case 0: return {a.thing + b.thing, with("+")};
        case 1: return {a.thing - b.thing, with("-")};
        case 2: return {a.thing * b.thing, with("*")};
        case 3: return {a.thing / b.thing, with("/")};
        default: return {a.thing % b.thing, with("%")};
        }
    }

    Condition on_integer(const auto& value, const std::string& sql) {
        const int a = number();
        const int b = number();
        switch (random.below(12)) {
        case 0: return {value.is_null(), sql + " is null"};
        case 1: return {value.not_null(), sql + " is not null"};
        case 2: return {value.in({a, b, 3}), concat({sql, " in (", a, ", ", b, ", 3)"})};
        case 3: return {value == a || value == b, concat({"(", sql, " = ", a, " or ", sql, " = ", b, ")"})};
        case 4: return {value.between(a, a + b), concat({sql, " between ", a, " and ", a + b})};
        case 5: return comparison(value, sql, a + 0.5, literal(a + 0.5));
        case 6:
            return {value > a || (value == a && Item_::id > b),
                    concat({"(", sql, " > ", a, " or (", sql, " = ", a, " and id > ", b, "))"})};
        case 7:
            return {value < a || (value == a && Item_::id < b),
                    concat({"(", sql, " < ", a, " or (", sql, " = ", a, " and id < ", b, "))"})};
        default: return comparison(value, sql, a, literal(a));
        }
    }

    Condition on_text(const auto& value, const std::string& sql) {
        const std::string letters = word(random, 4);
        std::string glob = letters + "*";
        std::ranges::replace(glob, '%', '*');
        std::ranges::replace(glob, '_', '?');
        switch (random.below(6)) {
        case 0: return {value.like(letters + "%", hb::ignore_case), concat({sql, " like '", letters, "%'"})};
        case 1: return {value.like(letters, hb::ignore_case), concat({sql, " like '", letters, "'"})};
        case 2: return {value.like(letters + "%"), concat({sql, " glob '", glob, "'"})};
        case 3:
            glob.insert(random.below(glob.size() + 1), random.one_of({"", "[a-c]", "[^aB]", "[]_-]"}));
            return {value.glob(glob), concat({sql, " glob '", glob, "'"})};
        case 4: return {value.equals(letters, hb::ignore_case), concat({sql, " = '", letters, "' collate nocase"})};
        default: return comparison(value, sql, letters, literal(letters));
        }
    }

    Condition on_relation() {
        const std::size_t n = 1 + random.below(7);
        switch (random.below(9)) {
        case 0: return {Item_::aisle == n, concat({"aisle = ", n})};
        case 1: return {Item_::maker == n, concat({"maker = ", n})};
        case 2: return {Item_::maker.is_null(), "maker is null"};
        case 3:
            return {Item_::aisle[Aisle_::name] == concat({"aisle ", n}),
                    concat({"aisle = (select id from aisle where name = 'aisle ", n, "')"})};
        case 4:
            return {Item_::maker.link(Maker_::name == concat({"maker ", n})),
                    concat({"maker in (select id from maker where name = 'maker ", n, "')"})};
        case 5:
            return {Item_::tags.contains(n),
                    concat({"exists (select 1 from item_tag where item = item.id and tag = ", n, ")"})};
        case 6: return {Item_::tags.empty(), "not exists (select 1 from item_tag where item = item.id)"};
        case 7: return on_integer(Item_::maker[Maker_::size], "(select size from maker where id = item.maker)");
        default:
            return {Item_::maker[Maker_::aisle].link(Aisle_::id > n),
                    concat({"(select aisle from maker where id = item.maker) > ", n})};
        }
    }

    Condition leaf() {
        switch (random.below(16)) {
        case 0: return on_text(Item_::name, "name");
        case 1: return on_text(Item_::code, "code");
        case 2: {
            const Both<Text> value = text();
            return on_text(value.thing, value.sql);
        }
        case 3: {
            const Both<Integer> value = integer();
            return on_integer(value.thing, value.sql);
        }
        case 4: {
            const Both<Integer> a = integer(1);
            const Both<Integer> b = integer(1);
            return random.one_in(3) ? comparison(a.thing, a.sql, Item_::price / 10, "(price / 10)")
                                    : comparison(a.thing, a.sql, b.thing, b.sql);
        }
        case 5: {
            const int price = number();
            return comparison(Item_::price, "price", price, literal(price));
        }
        case 6:
        case 7:
        case 8: return on_relation();
        default:
            return with_integer_field([this](const auto& field, const char* sql) { return on_integer(field, sql); });
        }
    }
};

} // namespace shop
