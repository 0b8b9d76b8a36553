// A few related entities, with the same data and indexes in hanabox and in SQLite.
#pragma once

#include "random.hpp"
#include "sqlite.hpp"

namespace shop {

using hb::detail::concat;

struct Item;

/// There are eight at any size, so each has a large part of the items.
struct Aisle {
    hb::Id id = 0;
    std::string name;
    std::optional<int> floor;
    hb::Backlink<Item> items;
};
HANABOX_ENTITY(Aisle, id, (name, hb::unique), floor, items);

/// There is one for every ten items.
struct Maker {
    hb::Id id = 0;
    std::string name;
    std::optional<int> size;
    hb::ToOne<Aisle> aisle;
    hb::Backlink<Item> items;
};
HANABOX_ENTITY(Maker, id, (name, hb::indexed), size, aisle, items);

/// There are six. The last is only on the last quarter of the items.
struct Tag {
    hb::Id id = 0;
    std::string name;
    hb::Backlink<Item> items;
};
HANABOX_ENTITY(Tag, id, (name, hb::unique), items);

struct Item {
    hb::Id id = 0;
    int serial = 0; ///< All numbers below the count of items, shuffled.
    int lot = 0;    ///< Four values, in the order of the IDs.
    std::optional<int> stock;
    int weight = 0;
    double price = 0;
    std::string name;
    std::string code;
    std::optional<std::string> note;
    hb::Date made;
    hb::ToOne<Aisle> aisle;
    hb::ToOne<Maker> maker;
    hb::ToMany<Tag> tags;
};
HANABOX_ENTITY((Item, hb::index_on("lot", "serial"), hb::index_on("aisle", "stock")), id, (serial, hb::indexed),
               (lot, hb::indexed, hb::columnar), (stock, hb::indexed), (weight, hb::columnar), (price, hb::indexed),
               (name, hb::indexed, hb::ignore_case), (code, hb::indexed), note, made, aisle, maker, tags);

using Shop = hb::Module<Aisle, Maker, Tag, Item>;

/// The index of a to-one has no entries for null.
inline constexpr const char* schema = R"(
    create table aisle (id integer primary key, name text not null unique, floor integer);
    create table maker (id integer primary key, name text not null, size integer, aisle integer);
    create table tag (id integer primary key, name text not null unique);
    create table item (id integer primary key, serial integer not null, lot integer not null, stock integer,
                       weight integer not null, price real not null, name text not null, code text not null, note text,
                       made integer not null, aisle integer, maker integer);
    create table item_tag (item integer, tag integer, primary key (item, tag)) without rowid;
    create index tag_item on item_tag (tag, item);
    create index maker_name on maker (name);
    create index maker_aisle on maker (aisle) where aisle is not null;
    create index by_serial on item (serial);
    create index by_lot on item (lot);
    create index by_stock on item (stock);
    create index by_price on item (price);
    create index by_name on item (name collate nocase);
    create index by_code on item (code);
    create index by_aisle on item (aisle);
    create index by_maker on item (maker) where maker is not null;
    create index by_lot_serial on item (lot, serial);
    create index by_aisle_stock on item (aisle, stock);
)";

inline std::string word(Random& random, std::size_t most_letters) {
    std::string letters(random.below(most_letters + 1), ' ');
    for (char& letter : letters) {
        letter = random.one_of({'a', 'b', 'c', 'd', 'e', 'A', 'B', '_', '%'});
    }
    return letters;
}

inline std::string literal(const std::string& text) {
    return "'" + text + "'";
}

inline std::string literal(int number) {
    return "(" + std::to_string(number) + ")";
}

inline std::string literal(double number) {
    return "(" + std::to_string(number) + ")";
}

template <class V>
std::string literal(const std::optional<V>& value) {
    return value ? literal(*value) : "null";
}

inline std::string link_literal(hb::Id id) {
    return id == 0 ? "null" : std::to_string(id);
}

/// Both databases. A larger pair has the objects of a smaller one, but for the fields that depend on the size.
struct Pair {
    explicit Pair(std::size_t size) {
        sqlite.execute(concat({schema, "begin;"}));
        store.write([&] {
            add_targets(size / 10);
            for (std::size_t number = 0; number < size; ++number) {
                add(item_at(number, size));
            }
        });
        sqlite.execute("commit");
    }

    hb::Store store = hb::Store::in_memory<Shop>();
    hb::Box<Item> items = store.box<Item>();
    Sqlite sqlite;

private:
    static std::optional<int> perhaps(Random& random, std::size_t count) {
        return random.one_in(5) ? std::nullopt : std::optional(static_cast<int>(random.below(count)) - 2);
    }

    static Item item_at(std::size_t number, std::size_t size) {
        Random random(number);
        Item item{.serial = static_cast<int>(number * 7919 % size),
                  .lot = static_cast<int>(number * 4 / size),
                  .stock = perhaps(random, 12),
                  .weight = static_cast<int>(random.below(40)) - 5,
                  .price = static_cast<double>(random.below(400)) / 4,
                  .name = word(random, 7),
                  .code = word(random, 7),
                  .note = random.one_in(3) ? std::nullopt : std::optional(word(random, 3)),
                  .made = hb::Date(std::chrono::hours(static_cast<int>(random.below(40'000)) - 10'000)),
                  .aisle = 1 + random.below(7),
                  .maker = random.one_in(6) ? 0 : 1 + (number * 31 % (size / 10))};
        for (hb::Id tag = 1; tag <= 6; ++tag) {
            if (tag == 6 ? item.lot == 3 : random.one_in(1 + (3 * tag))) {
                item.tags.add(tag);
            }
        }
        return item;
    }

    void add(Item item) const {
        const Ids tags = item.tags.ids();
        items.put(item);
        std::string sql = concat({"insert into item values (null, ",
                                  item.serial,
                                  ", ",
                                  item.lot,
                                  ", ",
                                  literal(item.stock),
                                  ", ",
                                  item.weight,
                                  ", ",
                                  literal(item.price),
                                  ", ",
                                  literal(item.name),
                                  ", ",
                                  literal(item.code),
                                  ", ",
                                  literal(item.note),
                                  ", ",
                                  item.made.time_since_epoch().count() / 1000,
                                  ", ",
                                  item.aisle.id(),
                                  ", ",
                                  link_literal(item.maker.id()),
                                  ");"});
        for (const hb::Id tag : tags) {
            sql += concat({"insert into item_tag values (", item.id, ", ", tag, ");"});
        }
        sqlite.execute(sql);
    }

    void add_targets(std::size_t makers) const {
        Random random(1);
        for (std::size_t number = 1; number <= 8; ++number) {
            const Aisle aisle{.name = concat({"aisle ", number}), .floor = perhaps(random, 4)};
            store.box<Aisle>().put(aisle);
            sqlite.execute(
                concat({"insert into aisle values (null, ", literal(aisle.name), ", ", literal(aisle.floor), ")"}));
        }
        for (std::size_t number = 1; number <= 6; ++number) {
            store.box<Tag>().put(Tag{.name = concat({"tag ", number})});
            sqlite.execute(concat({"insert into tag values (null, 'tag ", number, "')"}));
        }
        for (std::size_t number = 1; number <= makers; ++number) {
            const Maker maker{.name = concat({"maker ", number}), .size = perhaps(random, 9), .aisle = random.below(9)};
            store.box<Maker>().put(maker);
            sqlite.execute(concat({"insert into maker values (null, ", literal(maker.name), ", ", literal(maker.size),
                                   ", ", link_literal(maker.aisle.id()), ")"}));
        }
    }
};

} // namespace shop
