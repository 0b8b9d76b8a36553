#pragma once
// `Codec<V>` for the single values that a program compiles only if it has them. A `Converter` for one comes first.

#include <hanabox/codec/flex_parts.hpp>
#include <hanabox/entity/scalar_codec.hpp>
#include <hanabox/values/decimal.hpp>
#include <hanabox/values/flex.hpp>

#include <chrono>
#include <concepts>
#include <string>

namespace hanabox::detail {

/// A tick must be a whole number of seconds, or a second a whole number of ticks, below 2^31.
template <class Duration>
concept Ticking = (Integer<typename Duration::rep> || std::same_as<typename Duration::rep, float> ||
                   std::same_as<typename Duration::rep, double>) &&
                  (Duration::period::num == 1 || Duration::period::den == 1) && Duration::period::num <= INT32_MAX &&
                  Duration::period::den <= INT32_MAX;

template <class V, class Duration, Meaning meaning>
struct TickCodec : PlainCodec<V, Kind::int64> {
    using Period = typename Duration::period;
    static constexpr std::array<ValueType, 1> types{
        ValueType{.kind = Codec<typename Duration::rep>::types[0].kind,
                  .meaning = meaning,
                  .parameter = static_cast<std::int32_t>(Period::den == 1 ? Period::num : -Period::den)}};
};

template <class Rep, class Period>
    requires(!Converted<std::chrono::duration<Rep, Period>> && Ticking<std::chrono::duration<Rep, Period>>)
struct Codec<std::chrono::duration<Rep, Period>>
    : TickCodec<std::chrono::duration<Rep, Period>, std::chrono::duration<Rep, Period>, Meaning::duration> {};

template <class Duration>
    requires(!Converted<std::chrono::sys_time<Duration>> && Ticking<Duration>)
struct Codec<std::chrono::sys_time<Duration>> : TickCodec<std::chrono::sys_time<Duration>, Duration, Meaning::time> {};

// The rest are templates too, so that nothing asks for a `Converter` before the program has had its turn.

/// A day that the calendar lacks is stored as it is.
template <std::same_as<std::chrono::year_month_day> V>
    requires(!Converted<V>)
struct Codec<V> : OneColumn<V, Kind::int32> {
    static constexpr std::array<ValueType, 1> types{ValueType{.kind = Kind::int32, .meaning = Meaning::calendar_day}};

    static void write(const V& day, auto& sink) { Codec<std::int32_t>::write(pack_calendar_day(day), sink); }
    static V read(auto& source) { return unpack_calendar_day(Codec<std::int32_t>::read(source)); }
};

/// `std::filesystem::path`, without its header.
template <class V>
concept Path = requires(const V& path) {
    V::preferred_separator;
    { path.u8string() } -> std::same_as<std::u8string>;
    { path.lexically_normal() } -> std::same_as<V>;
};

template <class V>
    requires((std::same_as<V, std::u8string> || Path<V>) && !Converted<V>)
struct Codec<V> : OneColumn<V, Kind::string> {
    using Utf8 = std::basic_string<std::conditional_t<Path<V>, char8_t, typename V::value_type>>;

    static void write(const V& value, auto& sink) {
        if constexpr (Path<V>) {
            write_utf8(value.u8string(), sink);
        } else {
            write_utf8(value, sink);
        }
    }

    static V read(auto& source) {
        const std::string_view bytes = source.take().bytes;
        return V(Utf8(bytes.begin(), bytes.end()));
    }

private:
    static void write_utf8(const Utf8& text, auto& sink) {
        sink.put({.bytes = {reinterpret_cast<const char*>(text.data()), text.size()}});
    }
};

template <std::same_as<Decimal> V>
    requires(!Converted<V>)
struct Codec<V> : PlainCodec<V, Kind::decimal> {};

template <class Single>
    requires(!Converted<BasicFlex<Single>>)
struct Codec<BasicFlex<Single>> : OneColumn<BasicFlex<Single>, Kind::flex> {
    using V = BasicFlex<Single>;

    static void write(const V& value, auto& sink) { sink.put({.bytes = encode(value, max_flex_depth)}); }
    static V read(auto& source) { return decode(source.take().bytes, max_flex_depth); }

private:
    static std::size_t deeper(std::size_t levels) {
        if (levels == 0) {
            fail<UnfitValue>({flex_too_deep});
        }
        return levels - 1;
    }

    static std::string encode(const V& value, std::size_t levels) {
        std::string bytes;
        if (const auto* list = std::get_if<typename V::List>(&value)) {
            bytes = bytes_of(Value::Sort::list);
            levels = deeper(levels);
            for (const V& element : *list) {
                append_sized(bytes, encode(element, levels));
            }
        } else if (const auto* map = std::get_if<typename V::Map>(&value)) {
            bytes = bytes_of(Value::Sort::map);
            levels = deeper(levels);
            for (const auto& [key, member] : *map) {
                append_sized(bytes, key);
                append_sized(bytes, encode(member, levels));
            }
        } else {
            bytes = encode_any(single_value_of(value));
        }
        return bytes;
    }

    static V decode(std::string_view bytes, std::size_t levels) {
        const Value value = decode_any(bytes);
        if (value.sort < Value::Sort::list) {
            return any_of<Single>(value, to_bytes);
        }
        levels = deeper(levels);
        typename V::List list;
        typename V::Map map;
        for (FlexParts parts(value); parts.next();) {
            if (value.sort == Value::Sort::list) {
                list.push_back(decode(parts.bytes, levels));
            } else {
                map.emplace_hint(map.end(), parts.key, decode(parts.bytes, levels));
            }
        }
        return value.sort == Value::Sort::list ? V(std::move(list)) : V(std::move(map));
    }
};

} // namespace hanabox::detail
