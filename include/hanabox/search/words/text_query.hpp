#pragma once

#include <hanabox/core/errors.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace hanabox {
namespace detail {

inline constexpr std::size_t max_query_words = 1024;
inline constexpr std::size_t max_query_depth = 64;

/// One word of a query, as `Tokenizer` has folded it.
struct QueryWord {
    std::string word;
    bool is_prefix = false;
    bool is_character = false;
    /// The word before it is a pair that ends in this character, so it needs no looking for.
    bool is_implied = false;

    friend bool operator==(const QueryWord&, const QueryWord&) = default;
};

/// Words in a row: at least one.
using Phrase = std::vector<QueryWord>;

struct TextQueryNode {
    enum class Op : std::uint8_t {
        phrase,
        all,
        any,     ///< Without children, it matches nothing.
        but_not, ///< The first child, and none of the others.
    };

    Op op = Op::any;
    std::size_t phrase = 0; ///< Its position among the query's.
    std::vector<TextQueryNode> children{};
};

struct ParsedQuery {
    TextQueryNode root{};
    std::vector<Phrase> phrases{}; ///< All different.
};

} // namespace detail

/// What to search a text for. `hb::text_query` and `hb::as_you_type` make one. It is a value that belongs to no store,
/// and is cheap to copy.
class TextQuery {
public:
    /// Matches nothing, as one does that has been moved from.
    TextQuery() = default;
    /// @private
    explicit TextQuery(detail::ParsedQuery parsed)
        : content_(std::make_shared<const detail::ParsedQuery>(std::move(parsed))) {}

    /// @private
    friend const detail::ParsedQuery& parsed_form_of(const TextQuery& query) {
        static const detail::ParsedQuery nothing;
        return query.content_ ? *query.content_ : nothing;
    }

private:
    std::shared_ptr<const detail::ParsedQuery> content_;
};

/// A text query is malformed, or has more than 1,024 words or 64 levels of parentheses.
class TextQueryError : public InputError {
public:
    /// @private
    TextQueryError(const std::string& message, std::size_t position) : InputError(message), position_(position) {}

    /// Where the fault is, in bytes from the start of the query.
    [[nodiscard]] std::size_t position() const noexcept { return position_; }

private:
    std::size_t position_;
};

} // namespace hanabox
