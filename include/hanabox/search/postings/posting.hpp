// What a text index says of one word in one object. docs/format.md describes the bytes.
#pragma once

#include <hanabox/core/id.hpp>
#include <hanabox/search/postings/varint.hpp>
#include <hanabox/search/words/word_position.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Where a word occurs in a field, borrowed from its bytes.
struct Occurrences {
    std::uint64_t field_length = 0; ///< In words. It is kept here so that ranking needs no further look-up.
    std::uint64_t count = 0;
    std::string_view gaps{}; ///< The first position, and then the distance to each next one.

    /// `positions` rise, and are at least one.
    static void append(std::string& out, std::uint64_t field_length, std::span<const WordPosition> positions) {
        append_varint(out, (2 * field_length) + (positions.size() > 1 ? 1 : 0));
        if (positions.size() == 1) {
            append_varint(out, positions[0]);
            return;
        }
        std::string steps;
        for (std::size_t i = 0; i < positions.size(); ++i) {
            append_varint(steps, positions[i] - (i == 0 ? 0 : positions[i - 1]));
        }
        append_varint(out, positions.size());
        append_varint(out, steps.size());
        out += steps;
    }

    [[gnu::always_inline]] static Occurrences take(VarintReader& reader) {
        const std::uint64_t head = reader.take_varint();
        if (head % 2 == 0) {
            const VarintReader start = reader;
            reader.take_varint();
            return {.field_length = head / 2, .count = 1, .gaps = reader.since(start)};
        }
        const std::uint64_t count = reader.take_varint();
        return {.field_length = head / 2, .count = count, .gaps = reader.take(reader.take_varint())};
    }

    static Occurrences of(std::string_view bytes) {
        VarintReader reader(bytes);
        return take(reader);
    }

    void add_positions_to(std::vector<WordPosition>& positions) const {
        WordPosition position = 0;
        for (VarintReader reader(gaps); !reader.done();) {
            position += static_cast<WordPosition>(reader.take_varint());
            positions.push_back(position);
        }
    }
};

/// An entry in a word's list, on one level of the index.
struct Posting {
    Id id = 0;
    bool overrides = false;         ///< The older levels say that the object has the word.
    std::string_view occurrences{}; ///< Their bytes, or none if the object has lost the word.

    /// What it adds to the number of objects that have the word.
    [[nodiscard]] int net_count() const { return (occurrences.empty() ? 0 : 1) - (overrides ? 1 : 0); }

    /// `previous` is the ID of the posting before it, or 0.
    void append_to(std::string& out, Id previous) const {
        append_varint(out, id - previous);
        if (overrides) {
            out += occurrences.empty() ? lost : changed;
        }
        out += occurrences;
    }

    /// Becomes the posting after it.
    [[gnu::always_inline]] void take_next(VarintReader& reader) {
        id += reader.take_varint();
        const auto first = static_cast<char>(VarintReader(reader).take_byte());
        overrides = first == lost || first == changed;
        reader.take(overrides ? 1 : 0);
        const VarintReader start = reader;
        if (first != lost) {
            Occurrences::take(reader);
        }
        occurrences = reader.since(start);
    }

private:
    // No occurrences start with these, since their field has a word.
    static constexpr char lost = 0;
    static constexpr char changed = 1;
};

/// Each object with any words has this one too, once, so that its length can be found without one of those.
inline constexpr std::string_view length_word;

} // namespace hanabox::detail
