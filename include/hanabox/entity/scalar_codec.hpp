#pragma once
// `Codec<V>` turns a field into cells, one for each of its columns, and back. These are the types with one value.
// A sink takes cells with `put`; a source gives them with `take`, and shows the next with `peek`. One that
// `is_lenient` is a migration's, which must be shown objects whose values do not fit their new types yet.

#include <hanabox/codec/value.hpp>
#include <hanabox/core/any.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/uuid.hpp>
#include <hanabox/entity/converter.hpp>

#include <array>
#include <cstring>
#include <string>
#include <type_traits>

namespace hanabox::detail {

/// A value that a codec cannot write or read. Its message has the cause alone, and the struct around it adds the field.
class UnfitValue : public UsageError {
public:
    using UsageError::UsageError;
};

/// For a type that cannot be stored. It is complete, so that the macro's assertion is the only error.
template <class V>
struct Codec {
    using Leaf = void;
    static constexpr bool supported = false;
    static constexpr std::array<ValueType, 1> types{};
};

template <class V, Kind kind, std::int32_t parameter = 0>
struct OneColumn {
    /// The type inside all optionals, lists and converters.
    using Leaf = V;
    static constexpr bool supported = true;
    static constexpr std::array<ValueType, 1> types{ValueType{.kind = kind, .parameter = parameter}};
};

template <class V, Kind kind, std::int32_t parameter = 0>
struct PlainCodec : OneColumn<V, kind, parameter> {
    static void write(const V& value, auto& sink) { sink.put({.bytes = bytes_of(value)}); }

    /// An ID's cell is empty, and reads as 0.
    static V read(auto& source) {
        const Cell cell = source.take();
        return cell.bytes.size() == sizeof(V) ? std::bit_cast<V>(load<std::array<char, sizeof(V)>>(cell.bytes.data()))
                                              : V{};
    }
};

template <class Integer>
constexpr Kind kind_of_integer() {
    // Plain `char` is signed on some machines and not on others, and a model must not depend on that.
    const Kind first = std::is_signed_v<Integer> || std::is_same_v<Integer, char> ? Kind::int8 : Kind::uint8;
    return static_cast<Kind>(static_cast<int>(first) + std::countr_zero(sizeof(Integer)));
}

template <class V>
concept Integer =
    std::is_integral_v<V> && !std::is_same_v<V, bool> && !std::is_const_v<V> && sizeof(V) <= sizeof(std::uint64_t);

template <Integer V>
struct Codec<V> : PlainCodec<V, kind_of_integer<V>()> {};

template <class V>
    requires(std::is_enum_v<V> && !Converted<V>)
struct Codec<V> : PlainCodec<V, kind_of_integer<std::underlying_type_t<V>>()> {};

template <class T>
struct Codec<EntityId<T>> : PlainCodec<EntityId<T>, Kind::uint64> {};

template <>
struct Codec<float> : PlainCodec<float, Kind::float32> {};

template <>
struct Codec<double> : PlainCodec<double, Kind::float64> {};

template <>
struct Codec<Date> : PlainCodec<Date, Kind::date> {};

template <>
struct Codec<DateNano> : PlainCodec<DateNano, Kind::date_nano> {};

template <>
struct Codec<Uuid> : PlainCodec<Uuid, Kind::uuid> {};

template <std::size_t size>
    requires(size > 0 && size <= max_array_size)
struct Codec<std::array<std::uint8_t, size>> : PlainCodec<std::array<std::uint8_t, size>, Kind::fixed_bytes, size> {};

template <>
struct Codec<bool> : PlainCodec<bool, Kind::boolean> {
    static bool read(auto& source) { return Codec<char>::read(source) != 0; }
};

template <>
struct Codec<std::string> : OneColumn<std::string, Kind::string> {
    static void write(const std::string& value, auto& sink) { sink.put({.bytes = value}); }
    static std::string read(auto& source) { return std::string(source.take().bytes); }
};

inline std::string_view view_of(const Bytes& bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes to_bytes(std::string_view view) {
    const auto* first = reinterpret_cast<const std::uint8_t*>(view.data());
    return {first, first + view.size()};
}

template <>
struct Codec<Bytes> : OneColumn<Bytes, Kind::bytes> {
    static void write(const Bytes& value, auto& sink) { sink.put({.bytes = view_of(value)}); }
    static Bytes read(auto& source) { return to_bytes(source.take().bytes); }
};

/// `Variant` is `Any`, or a `Flex` that is no list or map.
template <class Variant>
Value single_value_of(const Variant& any) {
    const auto sort = static_cast<Value::Sort>(any.index());
    switch (sort) {
    case Value::Sort::boolean: return Value::of_unsigned(std::get<bool>(any) ? 1 : 0, sort);
    case Value::Sort::integer: return Value::of_signed(std::get<std::int64_t>(any));
    case Value::Sort::real: return Value::of_real(std::get<double>(any));
    case Value::Sort::text: return Value::of_bytes(std::get<std::string>(any), sort);
    case Value::Sort::bytes: return Value::of_bytes(view_of(std::get<Bytes>(any)), sort);
    case Value::Sort::date: return Value::of_signed(std::get<Date>(any).time_since_epoch().count(), sort);
    default: return {};
    }
}

/// `Variant` is `Any`, or its view.
template <class Variant>
Variant any_of(const Value& value, auto make_bytes) {
    switch (value.sort) {
    case Value::Sort::boolean: return value.bits != 0;
    case Value::Sort::integer: return static_cast<std::int64_t>(value.bits);
    case Value::Sort::real: return value.real();
    case Value::Sort::text: return value.bytes;
    case Value::Sort::bytes: return make_bytes(value.bytes);
    case Value::Sort::date: return Date(Date::duration(static_cast<std::int64_t>(value.bits)));
    default: return {};
    }
}

template <>
struct Codec<Any> : OneColumn<Any, Kind::any> {
    static void write(const Any& value, auto& sink) { sink.put({.bytes = encode_any(single_value_of(value))}); }
    static Any read(auto& source) { return any_of<Any>(decode_any(source.take().bytes), to_bytes); }
};

template <Converted V>
struct Codec<V> {
    using Stored = typename Converter<V>::stored;
    using Leaf = typename Codec<Stored>::Leaf;
    static constexpr bool supported = Codec<Stored>::supported;
    static constexpr auto types = Codec<Stored>::types;

    static void write(const V& value, auto& sink) { Codec<Stored>::write(Converter<V>::to_stored(value), sink); }
    static V read(auto& source) { return Converter<V>::from_stored(Codec<Stored>::read(source)); }
};

} // namespace hanabox::detail
