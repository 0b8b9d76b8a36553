#include "support/random.hpp"
#include "support/test.hpp"

#include <hanabox/codec/key.hpp>
#include <hanabox/codec/type_parser.hpp>

namespace codec_test {

using namespace hb::detail;

namespace {

hb::Any awkward_value(Random& random) {
    const auto near_power = static_cast<std::int64_t>((1ULL << random.below(64)) + random.below(3) - 1);
    const std::int64_t integer = random.one_in(2) ? near_power : ~near_power;
    std::string text;
    for (std::size_t left = random.below(4); left > 0; --left) {
        text += random.one_of({'\0', '\1', 'a', '\xff'});
    }
    switch (random.below(8)) {
    case 0: return random.one_of<hb::Any>({nullptr, false, true});
    case 1: return static_cast<double>(integer);
    case 2: return random.one_of<double>({0.0, -0.0, 0.5, -0.5, 5e-324, 1e300, HUGE_VAL, -HUGE_VAL, NAN, -NAN});
    case 3: return text;
    case 4: return to_bytes(text);
    case 5: return hb::Date(hb::Date::duration(integer));
    default: return integer;
    }
}

std::string key_of(Kind kind, const hb::Any& value) {
    std::string key;
    append_key(key, kind, single_value_of(value));
    return key;
}

} // namespace

TEST_CASE("keys sort as their values do, and none is a prefix of another", "[codec]") {
    Random random(1);
    for (int round = 0; round < 100'000; ++round) {
        const hb::Any a = awkward_value(random);
        const hb::Any b = awkward_value(random);
        const Kind kind = a.index() == b.index() && random.one_in(2) ? Kind::int64 : Kind::any;
        const std::string low = key_of(kind, a);
        const std::string high = key_of(kind, b);
        if ((low < high) != sorts_before(single_value_of(a), single_value_of(b)) ||
            (high.starts_with(low) && high != low)) {
            FAIL(to_string(single_value_of(a)) << " against " << to_string(single_value_of(b)));
        }
    }
    CHECK(key_of(Kind::float64, 0.0) == key_of(Kind::float64, -0.0));
    CHECK(key_of(Kind::any, 3) == key_of(Kind::any, 3.0));
}

TEST_CASE("a record has the documented bytes", "[codec]") {
    const Vector<ValueType> types{{.kind = Kind::id},
                                  {.kind = Kind::string},
                                  ValueType{.kind = Kind::int16}.as_optional(),
                                  {.kind = Kind::bytes}};
    const Layout layout(types);
    std::string record;
    RecordWriter writer(layout, record);
    writer.put(1, {.bytes = "hi"});
    writer.put(2, {.bytes = bytes_of(std::int16_t{0x0102})});
    writer.put(3, {.bytes = "\xaa"});
    CHECK(to_hex(record) == "0000"
                            "01"
                            "0201"
                            "0b000000"
                            "6869"
                            "aa");
}

TEST_CASE("no damage makes a record read outside its bytes", "[codec]") {
    const Vector<ValueType> types{
        {.kind = Kind::string}, {.kind = Kind::int32}, {.kind = Kind::bytes}, {.kind = Kind::string}};
    const Layout layout(types);
    Random random(2);
    int refused = 0;
    for (int round = 0; round < 5000; ++round) {
        std::string bytes(random.below(30), '\0');
        std::ranges::generate(bytes,
                              [&random] { return random.one_in(4) ? static_cast<char>(random.below(40)) : '\0'; });
        try {
            const std::string_view cell = RecordView(layout, bytes).cell(random.below(types.size())).bytes;
            REQUIRE(cell.data() >= bytes.data());
            REQUIRE(cell.data() + cell.size() <= bytes.data() + bytes.size());
        } catch (const hb::StorageError&) {
            ++refused;
        }
    }
    CHECK(refused > 0);
    CHECK(refused < 5000);
}

TEST_CASE("a type's spelling reads back, and no other spelling does", "[codec]") {
    for (const char* spelling :
         {"int8", "optional<list<optional<uuid>>>", "list<list<byte_array<12>>>", "optional<embedded>"}) {
        CHECK(to_string(parse_value_type(spelling).value()) == spelling);
    }
    for (const char* spelling :
         {"", "int", "list<int8", "byte_array<0>", "byte_array<x>", "optional<optional<int8>>", "id"}) {
        CHECK_FALSE(parse_value_type(spelling));
    }
}

} // namespace codec_test
