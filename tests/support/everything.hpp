// Entities with every type, index and relation kind. tests/engine/released holds a store of them, so they only grow.
#pragma once

#include <hanabox/hanabox.hpp>

namespace everything {

namespace hb = hanabox;

enum class Colour : std::uint8_t { red, green, blue };

struct Place {
    double latitude = 0;
    std::optional<std::string> label;
};
HANABOX_EMBEDDED(Place, latitude, label);

struct Address {
    std::string city = "Nowhere";
    std::optional<Place> place;
    std::vector<Place> doors;
};
HANABOX_EMBEDDED(Address, city, place, doors);

struct Thing;

struct Tag {
    hb::Id id = 0;
    std::string name;
    std::optional<std::int64_t> rank;
    std::optional<int> seat;
    int weight = 7;
    hb::ToOne<Tag> parent;
    hb::ToOne<Thing> keeper;
    hb::Backlink<Thing> things;
};
HANABOX_ENTITY(Tag, (id, hb::assignable), (name, hb::primary_key), (rank, hb::unique), (seat, hb::unique_replace),
               weight, (parent, hb::cascade), (keeper, hb::restrict_removal), (things, hb::via("tags")));

struct Thing {
    hb::Id id = 0;
    bool flag = false;
    std::int8_t i8 = 0;
    std::int16_t i16 = 0;
    std::int32_t i32 = 3;
    std::int64_t i64 = 0;
    std::uint8_t u8 = 0;
    std::uint16_t u16 = 0;
    std::uint32_t u32 = 0;
    std::uint64_t u64 = 0;
    float single = 0;
    double real = 0;
    std::string text;
    hb::Date date;
    hb::DateNano instant;
    Colour colour = Colour::red;
    hb::Bytes bytes;
    std::array<std::uint8_t, 3> triple{};
    hb::Uuid uuid;
    hb::Any any;
    std::optional<hb::Any> maybe;
    std::vector<std::optional<std::string>> words;
    std::optional<std::vector<std::vector<double>>> matrix;
    Address home;
    std::vector<std::optional<Address>> earlier;
    hb::ToOne<Tag> favourite;
    hb::ToMany<Tag> tags;
};
HANABOX_ENTITY((Thing, hb::index_on("flag", "i64")), id, flag, i8, i16, i32, i64, u8, u16, u32, (u64, hb::indexed),
               single, (real, hb::indexed), (text, hb::value_indexed), (date, hb::indexed), instant, colour,
               (bytes, hb::hash_indexed), triple, (uuid, hb::hash64_indexed), (any, hb::indexed), maybe, words, matrix,
               home, earlier, favourite, tags);

using All = hb::Module<Thing, Tag>;

/// Equal only for objects whose every bit is, which `==` cannot say of NaN and zeros.
template <class T>
std::string bits_of(const T& object) {
    std::string record;
    hb::detail::encode_unchecked(object, record);
    return std::to_string(object.id) + ":" + hb::detail::to_hex(record);
}

} // namespace everything
