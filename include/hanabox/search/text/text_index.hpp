#pragma once

#include <hanabox/search/text/search_terms.hpp>
#include <hanabox/search/text/text_check.hpp>
#include <hanabox/search/text/text_lookup.hpp>
#include <hanabox/search/text/text_workspace.hpp>

#include <memory>
#include <optional>
#include <string>
#include <utility>

namespace hanabox::detail {

/// An inverted index: for each word, the objects that have it, and where.
class TextIndex final : public IndexType {
public:
    constexpr explicit TextIndex(Stemmer its_stemmer) : stemmer_(its_stemmer) {}

    [[nodiscard]] Stemmer stemmer() const { return stemmer_; }

    void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const override {
        if (before != nullptr && after != nullptr && at.index.has_same_cells(*before, *after)) {
            return;
        }
        const std::string old_text(text_of(at, before));
        if (const std::size_t new_size = text_of(at, after).size(); new_size != 0 || !old_text.empty()) {
            workspace_of<TextWorkspace>(at.context.thread, *this, stemmer_).note(at, id, old_text, new_size);
        }
    }

    void build(const IndexContext& at, ObjectWalk objects) const override {
        const ValueType type = at.entity.columns[at.index.columns[0]].type;
        PostingBatch batch(type, stemmer_);
        const auto write = [&] {
            LevelMerger(TextTable(at)).add(batch.blocks(TextTable(at).block_size()), batch.added_words());
            batch = PostingBatch(type, stemmer_);
        };
        objects([&](Id id, const RecordView& record) {
            batch.change(id, "", text_of(at, &record));
            if (batch.is_full()) {
                write();
            }
        });
        write();
    }

    void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const override {
        TextCheck(at, stemmer_, report).run(objects);
    }

    /// All the searches that indexes can serve make one path, which is that of the first one's first field.
    [[nodiscard]] std::optional<IndexLookup> plan(const EntitySchema& entity, const Index& index,
                                                  const Terms& terms) const override {
        IndexLookup lookup{.meets_terms = true};
        for (const ConditionNode* term : terms) {
            if (is_text_search(*term) && TextLookup::of(*term).is_indexed(entity, term->column)) {
                lookup.terms.push_back(term);
            }
        }
        const bool is_own =
            !lookup.terms.empty() &&
            lookup.terms[0]->column + TextLookup::of(*lookup.terms[0]).fields()[0].column == index.columns[0];
        return is_own ? std::optional(std::move(lookup)) : std::nullopt;
    }

    [[nodiscard]] bool candidates(const IndexContext& at, const IndexLookup& lookup, std::uint64_t steps,
                                  FunctionRef<bool(Id)> take) const override {
        constexpr std::uint64_t steps_for_a_block = 32;
        if (!lookup.memory) {
            JoinedMatches::Parts parts;
            for (const ConditionNode* term : lookup.terms) {
                const TextLookup& search = TextLookup::of(*term);
                if (search.lists_more_than(steps / steps_for_a_block, at.context, at.entity, term->column)) {
                    return false;
                }
                parts.push_back(search.open(at.context, at.entity, term->column, false));
            }
            lookup.memory = std::make_shared<KnownMatches>(JoinedMatches::of(TextQueryNode::Op::all, std::move(parts)));
        }
        auto& known = *static_cast<KnownMatches*>(lookup.memory.get());
        for (std::size_t i = 0; i < known.ids().size() || known.extend(); ++i) {
            if (!take(known.ids()[i])) {
                return false;
            }
        }
        return true;
    }

private:
    static std::string_view text_of(const IndexContext& at, const RecordView* record) {
        return record != nullptr ? record->cell(at.index.columns[0]).bytes : "";
    }

    Stemmer stemmer_;
};

} // namespace hanabox::detail
