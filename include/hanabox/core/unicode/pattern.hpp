#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/unicode/case_folding.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

inline constexpr std::size_t max_pattern_size = 16'384;

/// A pattern of `like` or `glob`, taken apart. A character is a code point, or a byte that is no part of one.
class PatternParts {
public:
    /// Takes one character: any of the ranges or, if it is negated, any other.
    struct Step {
        std::vector<std::pair<char32_t, char32_t>> ranges{};
        bool is_negated = false;
        bool follows_any_text = false;
    };

    /// `escape` is 0 for none. Both throw `UsageError`.
    static PatternParts of_like(std::string_view pattern, bool ignore_case, char escape) {
        PatternParts parts(pattern, ignore_case);
        for (std::string_view rest = pattern; !rest.empty();) {
            const bool is_escaped = escape != 0 && take(rest, escape);
            if (rest.empty()) {
                fail<UsageError>({"The pattern ", in_quotes(pattern), " ends with its escape character. Double that"});
            }
            if (is_escaped || !parts.take_wildcard(rest, '%', '_')) {
                parts.take_literal(rest);
            }
        }
        return parts;
    }

    static PatternParts of_glob(std::string_view pattern) {
        PatternParts parts(pattern, false);
        for (std::string_view rest = pattern; !rest.empty();) {
            if (take(rest, '[')) {
                parts.take_set(rest, pattern);
            } else if (!parts.take_wildcard(rest, '*', '?')) {
                parts.take_literal(rest);
            }
        }
        return parts;
    }

    /// From a text that is not empty.
    static char32_t take_character(std::string_view& text, bool ignore_case) {
        constexpr char32_t past_code_points = 0x110000;
        const CodePoint code = decode_utf8(text);
        const char32_t value = code.size == 0 ? past_code_points + static_cast<unsigned char>(text[0]) : code.value;
        text.remove_prefix(std::max<std::size_t>(code.size, 1));
        return ignore_case ? fold_case(value) : value;
    }

    std::vector<Step> steps;
    bool ends_with_any_text = false;
    bool ignores_case;
    /// The stretches without wildcards. The first starts the pattern, and may be empty.
    std::vector<std::string> literals{""};

private:
    PatternParts(std::string_view pattern, bool ignore_case) : ignores_case(ignore_case) {
        if (pattern.size() > max_pattern_size) {
            fail<UsageError>({"A pattern may have ", max_pattern_size, " bytes, and this one has ", pattern.size()});
        }
    }

    static bool take(std::string_view& rest, char wanted) {
        const bool found = rest.starts_with(wanted);
        rest.remove_prefix(found ? 1 : 0);
        return found;
    }

    void add(Step step) {
        step.follows_any_text = std::exchange(ends_with_any_text, false);
        steps.push_back(std::move(step));
    }

    bool take_wildcard(std::string_view& rest, char any_text, char any_character) {
        if (take(rest, any_text)) {
            ends_with_any_text = true;
        } else if (take(rest, any_character)) {
            add({.is_negated = true});
        } else {
            return false;
        }
        literals.emplace_back();
        return true;
    }

    void take_literal(std::string_view& rest) {
        const std::string_view before = rest;
        const char32_t character = take_character(rest, ignores_case);
        literals.back() += before.substr(0, before.size() - rest.size());
        add({.ranges = {{character, character}}});
    }

    /// After the opening bracket. A `]` that comes first is a member, and so is a `-` at either end.
    void take_set(std::string_view& rest, std::string_view pattern) {
        Step step{.is_negated = take(rest, '^')};
        while (step.ranges.empty() || !take(rest, ']')) {
            if (rest.empty()) {
                fail<UsageError>({"The pattern ", in_quotes(pattern), " has a [ without a ]. Write [[] for a plain ["});
            }
            const char32_t first = take_character(rest, false);
            const bool is_range = rest.size() > 1 && rest[1] != ']' && take(rest, '-');
            step.ranges.emplace_back(first, is_range ? std::max(first, take_character(rest, false)) : first);
        }
        add(std::move(step));
        literals.emplace_back();
    }
};

/// Matches whole texts in one pass, without backtracking. It keeps a bit for each place in the pattern that the text so
/// far can have led to, and moves all of those at once.
class Pattern {
public:
    explicit Pattern(const PatternParts& parts)
        : places_(parts.steps.size()), words_((places_ / 64) + 1), ignores_case_(parts.ignores_case), waits_(words_) {
        find_classes(parts);
        accepts_.resize(class_starts_.size() * words_);
        for (std::size_t place = 0; place < places_; ++place) {
            add_step(parts.steps[place], place);
        }
        waits_.back() |= parts.ends_with_any_text ? bit(places_) : 0;
        for (std::size_t letter = 'A'; ignores_case_ && letter <= 'Z'; ++letter) {
            std::copy_n(&accepts_[(letter - 'A' + 'a') * words_], words_, &accepts_[letter * words_]);
        }
    }

    [[nodiscard]] bool matches(std::string_view text) const {
        return words_ == 1 ? matches_short(text) : matches_long(text);
    }

private:
    static constexpr char32_t ascii_size = 128;

    static std::uint64_t bit(std::size_t place) { return 1ULL << (place % 64); }

    /// Characters that no step tells apart are one class. Each of ASCII has its own.
    void find_classes(const PatternParts& parts) {
        for (char32_t character = 0; character <= ascii_size; ++character) {
            class_starts_.push_back(character);
        }
        for (const PatternParts::Step& step : parts.steps) {
            for (const auto& [first, last] : step.ranges) {
                class_starts_.insert(class_starts_.end(), {first, last + 1});
            }
        }
        std::ranges::sort(class_starts_);
        class_starts_.erase(std::ranges::unique(class_starts_).begin(), class_starts_.end());
    }

    void add_step(const PatternParts::Step& step, std::size_t place) {
        waits_[place / 64] |= step.follows_any_text ? bit(place) : 0;
        for (const auto& [first, last] : step.ranges) {
            for (std::size_t each = class_of(first), end = class_of(last); each <= end; ++each) {
                accepts_[(each * words_) + (place / 64)] |= bit(place);
            }
        }
        for (std::size_t each = 0; step.is_negated && each < class_starts_.size(); ++each) {
            accepts_[(each * words_) + (place / 64)] ^= bit(place);
        }
    }

    [[nodiscard]] std::size_t class_of(char32_t character) const {
        return static_cast<std::size_t>(std::ranges::upper_bound(class_starts_, character) - class_starts_.begin()) - 1;
    }

    [[gnu::always_inline]] std::size_t take_class(std::string_view& text) const {
        const auto lead = static_cast<unsigned char>(text[0]);
        if (lead >= ascii_size) [[unlikely]] {
            return class_of(PatternParts::take_character(text, ignores_case_));
        }
        text.remove_prefix(1);
        return lead;
    }

    [[nodiscard]] bool matches_short(std::string_view text) const {
        const std::uint64_t waits = waits_[0];
        const std::uint64_t is_done = waits & bit(places_);
        std::uint64_t reached = 1;
        while (!text.empty() && reached != 0 && (reached & is_done) == 0) {
            reached = ((reached & accepts_[take_class(text)]) << 1U) | (reached & waits);
        }
        return (reached & bit(places_)) != 0;
    }

    [[nodiscard]] bool matches_long(std::string_view text) const {
        std::vector<std::uint64_t> reached(words_);
        reached[0] = 1;
        for (std::uint64_t any = 1; !text.empty() && any != 0;) {
            const std::uint64_t* accepts = &accepts_[take_class(text) * words_];
            std::uint64_t carry = any = 0;
            for (std::size_t word = 0; word < words_; ++word) {
                const std::uint64_t moving = reached[word] & accepts[word];
                reached[word] = (moving << 1U) | std::exchange(carry, moving >> 63U) | (reached[word] & waits_[word]);
                any |= reached[word];
            }
        }
        return (reached.back() & bit(places_)) != 0;
    }

    std::size_t places_; ///< The last place, which is after all steps.
    std::size_t words_;
    bool ignores_case_;
    std::vector<std::uint64_t> waits_; ///< The places that any text may be passed over at.
    std::vector<char32_t> class_starts_;
    std::vector<std::uint64_t> accepts_; ///< For each class, the places whose step takes it.
};

} // namespace hanabox::detail
