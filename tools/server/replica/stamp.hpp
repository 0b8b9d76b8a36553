#pragma once

#include "../access/rule.hpp"

namespace hanabox::tool {

/// What a server knows of an object or a link beside its values. Every number that is a time is a position in the log.
struct Stamp {
    /// A property that has changed since `whole`, or that a user has set since `made`.
    struct Property {
        detail::Uid uid = 0;
        std::uint64_t position = 0;
        std::uint64_t edited = 0;

        static auto members(auto& it) { return std::tie(it.uid, it.position, it.edited); }
    };

    /// Facts that the object had, or a user who has named it without being able to read it.
    struct Past {
        bool is_user = false;
        std::string content{};
        std::uint64_t until = 0;

        static auto members(auto& it) { return std::tie(it.is_user, it.content, it.until); }
    };

    /// The store whose transactions, up to `number`, have made every change after `since` just as they had it.
    struct Author {
        std::uint64_t origin = 0;
        std::uint64_t user = 0; ///< A hash of the name.
        std::uint64_t number = 0;
        std::uint64_t since = 0;

        static auto members(auto& it) { return std::tie(it.origin, it.user, it.number, it.since); }
    };

    /// A property that the restoration with `rank` has not given, since its device lacked it, and the rank of the last
    /// one that has.
    struct Lag {
        detail::Uid uid = 0;
        std::uint64_t rank = 0;

        static auto members(auto& it) { return std::tie(it.uid, it.rank); }
    };

    std::uint64_t position = 0; ///< Clients that have not seen it must look at the item.
    bool is_absent = true;
    bool was_refused = false;  ///< The transaction that made it was.
    std::uint64_t created = 0; ///< 0 if that is not known.
    std::uint64_t whole = 0;   ///< Clients that have not seen it get all values.
    std::vector<Property> properties{};
    std::uint64_t bundle = 0;
    Author author{};

    std::uint64_t made = 0; ///< When a user made or removed it, as opposed to a rejoining device.
    std::uint64_t rank = 0; ///< The highest of any restoration.
    std::vector<Lag> lags{};

    std::string read_facts{};
    std::string write_facts{};
    std::vector<Past> past{};
    std::uint64_t unknown_until = 0; ///< Its facts before then are not known.
    std::vector<ChannelId> channels{};

    static auto members(auto& it) {
        return std::tie(it.position, it.is_absent, it.was_refused, it.created, it.whole, it.properties, it.bundle,
                        it.author, it.made, it.rank, it.lags, it.read_facts, it.write_facts, it.past, it.unknown_until,
                        it.channels);
    }

    [[nodiscard]] Property property(detail::Uid uid) const {
        const auto found = std::ranges::find(properties, uid, &Property::uid);
        return found == properties.end() ? Property{} : *found;
    }

    [[nodiscard]] std::uint64_t rank_of(detail::Uid uid) const {
        const auto found = std::ranges::find(lags, uid, &Lag::uid);
        return found == lags.end() ? rank : found->rank;
    }

    void note_change(detail::Uid uid, std::uint64_t now, bool is_edit) {
        const auto found = std::ranges::find(properties, uid, &Property::uid);
        Property& changed = found != properties.end() ? *found : properties.emplace_back(Property{.uid = uid});
        changed.position = now;
        changed.edited = is_edit ? now : changed.edited;
    }

    void note_past(bool is_user, const std::string& content, std::uint64_t until) {
        std::erase_if(past, [&](const Past& it) { return it.is_user == is_user && it.content == content; });
        past.push_back({.is_user = is_user, .content = content, .until = until});
    }
};

/// Like `pack`, but each number takes seven bits a byte, since there is a stamp for every object.
template <class T>
void pack_tightly(std::string& out, const T& value) {
    if constexpr (std::integral<T>) {
        std::uint64_t rest = value;
        for (; rest >= 0x80; rest >>= 7U) {
            out += static_cast<char>(rest | 0x80U);
        }
        out += static_cast<char>(rest);
    } else if constexpr (std::same_as<T, std::string>) {
        pack_tightly(out, value.size());
        out += value;
    } else if constexpr (std::ranges::range<T>) {
        pack_tightly(out, value.size());
        std::ranges::for_each(value, [&out](const auto& element) { pack_tightly(out, element); });
    } else {
        std::apply([&out](const auto&... member) { (pack_tightly(out, member), ...); }, T::members(value));
    }
}

template <class T>
void unpack_tightly(detail::ByteReader& in, T& value) {
    if constexpr (std::integral<T>) {
        std::uint64_t number = 0;
        for (unsigned shift = 0, byte = 0x80; byte >= 0x80 && shift < 64; shift += 7) {
            byte = in.take_number<std::uint8_t>();
            number |= std::uint64_t{byte & 0x7fU} << shift;
        }
        value = static_cast<T>(number);
    } else if constexpr (std::ranges::range<T>) {
        std::size_t size = 0;
        unpack_tightly(in, size);
        if constexpr (std::same_as<T, std::string>) {
            value = in.take(size);
        } else {
            for (; size > 0; --size) {
                unpack_tightly(in, value.emplace_back());
            }
        }
    } else {
        std::apply([&in](auto&... member) { (unpack_tightly(in, member), ...); }, T::members(value));
    }
}

} // namespace hanabox::tool
