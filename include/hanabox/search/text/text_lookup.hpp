#pragma once

#include <hanabox/engine/index/indexed_lookup.hpp>
#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/search/text/phrase_matches.hpp>
#include <hanabox/search/words/phrase_finder.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// A field of a search, as the code declares it. That alone decides what matches, whatever indexes the store has.
struct SearchedField {
    std::size_t column = 0;
    ValueType type{};
    double weight = 1;
    Stemmer stemmer = nullptr;
    IndexTypeName index_type = text_index_name(); ///< Of an index that can serve it.
};

/// A search of one or more fields. It shows a cell just for the objects that match.
class TextLookup final : public IndexedLookup {
public:
    TextLookup(std::vector<SearchedField> fields, TextQuery query)
        : fields_(std::move(fields)), query_(std::move(query)) {
        for (const SearchedField& field : fields_) {
            finders_.emplace_back(parsed_form_of(query_).phrases, field.stemmer);
        }
    }

    /// For a node that `is_search`.
    static const TextLookup& of(const ConditionNode& node) { return static_cast<const TextLookup&>(*node.lookup); }

    [[nodiscard]] const std::vector<SearchedField>& fields() const { return fields_; }

    /// Null if the entity has none that serves the field.
    static const Index* index_of(const EntitySchema& entity, std::size_t first_column, const SearchedField& field) {
        const std::size_t column = first_column + field.column;
        const Index* found = std::ranges::find_if(entity.indexes, [column](const Index& index) {
            return index.has_named_type() && index.columns[0] == column;
        });
        return found != entity.indexes.end() && entity.columns[column].index_type == field.index_type.data() ? found
                                                                                                             : nullptr;
    }

    [[nodiscard]] bool is_indexed(const EntitySchema& entity, std::size_t first_column) const {
        return std::ranges::all_of(
            fields_, [&](const SearchedField& field) { return index_of(entity, first_column, field) != nullptr; });
    }

    // These two are for a search that `is_indexed`, in a transaction that is prepared for a query.

    /// The cursor must not outlast this look-up.
    [[nodiscard]] std::unique_ptr<Matches> open(const TransactionContext& context, const EntitySchema& entity,
                                                std::size_t first_column, bool scores) const {
        const auto search = std::make_shared<OpenSearch>();
        search->finders = finders_;
        for (const SearchedField& field : fields_) {
            search->fields.emplace_back(TextTable({context, entity, *index_of(entity, first_column, field)}),
                                        field.weight);
        }
        if (scores) {
            search->bm25 = std::make_unique<Bm25>(search->fields, ObjectTable(context, entity).count());
        }
        return open(parsed_form_of(query_).root, search, scores);
    }

    /// Whether a cursor may read more than so many blocks before its first match, since it lists each prefix whole.
    [[nodiscard]] bool lists_more_than(std::uint64_t blocks, const TransactionContext& context,
                                       const EntitySchema& entity, std::size_t first_column) const {
        std::uint64_t count = 0;
        for (std::size_t i = 0; i < fields_.size(); ++i) {
            const TextTable table({context, entity, *index_of(entity, first_column, fields_[i])});
            for (const Phrase& phrase : finders_[i].phrases()) {
                for (const QueryWord& word : phrase) {
                    const bool is_listed = word.is_prefix && !word.is_implied;
                    count += is_listed && count <= blocks ? table.count_blocks(word.word, blocks) : 0;
                }
            }
        }
        return count > blocks;
    }

    [[nodiscard]] Cell cell(CellReader object, std::size_t /*column*/) const override {
        std::vector<PhraseFinder::Findings> findings(fields_.size());
        for (std::size_t i = 0; i < fields_.size(); ++i) {
            Tokenizer tokenizer(fields_[i].stemmer);
            WordPosition next = 0;
            for_each_word(tokenizer, fields_[i].type, object(fields_[i].column).bytes, next,
                          [&](std::string_view word, WordPosition at) { finders_[i].note(findings[i], word, at); });
        }
        return holds(parsed_form_of(query_).root, findings) ? Cell{} : null_cell;
    }

    /// Reading the objects is best for a few short texts, and listing the matches for many or long ones. So each
    /// object pays for listing some more, until the list covers those that are asked about.
    [[nodiscard]] std::optional<bool> ask_index(const Question& question,
                                                std::shared_ptr<void>& memory) const override {
        constexpr std::size_t bytes_for_a_match = 4;
        if (!memory) {
            memory = std::make_shared<Listing>();
        }
        auto& [bytes, next_try, known] = *static_cast<Listing*>(memory.get());
        const auto is_covered = [&question](const KnownMatches& it) {
            return it.are_all() || (!it.ids().empty() && it.ids().back() >= question.id);
        };
        if (!known || !is_covered(*known)) {
            for (const SearchedField& field : fields_) {
                bytes += 32 + question.record.cell(question.first_column + field.column).bytes.size();
            }
            if (!known && bytes >= next_try) {
                next_try = 2 * bytes;
                known = open_within(bytes / bytes_for_a_block, question);
            }
            while (known && !is_covered(*known) && known->ids().size() < bytes / bytes_for_a_match) {
                known->extend();
            }
        }
        return known && is_covered(*known) ? std::optional(std::ranges::binary_search(known->ids(), question.id))
                                           : std::nullopt;
    }

private:
    using Op = TextQueryNode::Op;

    /// Reading so much text takes about as long as listing the postings of a block.
    static constexpr std::size_t bytes_for_a_block = 8192;

    struct Listing {
        std::size_t bytes = 0; ///< Of the texts that it has been asked about, and could not answer for.
        std::size_t next_try = bytes_for_a_block;
        std::optional<KnownMatches> known;
    };

    /// Nothing if that could take more blocks, or if an index is missing or behind.
    [[nodiscard]] std::optional<KnownMatches> open_within(std::uint64_t blocks, const Question& question) const {
        const auto is_up_to_date = [&question](const SearchedField& field) {
            const Index* index = index_of(question.entity, question.first_column, field);
            return index != nullptr && !TextTable({question.context, question.entity, *index}).has_pending();
        };
        if (!std::ranges::all_of(fields_, is_up_to_date) ||
            lists_more_than(blocks, question.context, question.entity, question.first_column)) {
            return std::nullopt;
        }
        return KnownMatches(open(question.context, question.entity, question.first_column, false));
    }

    static std::unique_ptr<Matches> open(const TextQueryNode& node, const std::shared_ptr<OpenSearch>& search,
                                         bool scores) {
        if (node.op == Op::phrase) {
            return std::make_unique<PhraseMatches>(search, node.phrase, scores);
        }
        JoinedMatches::Parts parts;
        for (const TextQueryNode& child : node.children) {
            parts.push_back(open(child, search, scores && (node.op != Op::but_not || parts.empty())));
        }
        return JoinedMatches::of(node.op, std::move(parts));
    }

    [[nodiscard]] bool holds(const TextQueryNode& node, const std::vector<PhraseFinder::Findings>& findings) const {
        const auto child_holds = [&](const TextQueryNode& child) { return holds(child, findings); };
        switch (node.op) {
        case Op::all: return std::ranges::all_of(node.children, child_holds);
        case Op::any: return std::ranges::any_of(node.children, child_holds);
        case Op::but_not:
            return child_holds(node.children[0]) &&
                   std::ranges::none_of(std::span(node.children).subspan(1), child_holds);
        case Op::phrase: break;
        }
        for (std::size_t i = 0; i < fields_.size(); ++i) {
            if (!finders_[i].starts_of(node.phrase, findings[i]).empty()) {
                return true;
            }
        }
        return false;
    }

    std::vector<SearchedField> fields_;
    TextQuery query_;
    std::vector<PhraseFinder> finders_; ///< One for each field, since their stemmers may differ.
};

} // namespace hanabox::detail
