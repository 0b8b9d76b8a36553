#pragma once

#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/search/ranking/few_matches.hpp>
#include <hanabox/search/ranking/hit.hpp>
#include <hanabox/search/text/condition_scorer.hpp>

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// The order of hits where a higher score is better. Ties go by ID.
struct IsMoreRelevant {
    bool operator()(const Hit& a, const Hit& b) const {
        return a.first != b.first ? a.first > b.first : a.second < b.second;
    }
};

/// Finds the most relevant of the objects that meet a condition, in one transaction.
///
/// The index alone scores the matches of the condition's searches. Testing the best of those against its other terms is
/// quick where many objects meet these, and listing such objects is quick where few do. So the two race with rising
/// budgets, as the planner's paths do.
class RelevanceSearch {
public:
    /// The objects must meet the `filter` too, whose searches do not count for their relevance. Throws `UsageError` for
    /// one that counts, of a field without an index.
    RelevanceSearch(const TransactionContext& context, std::size_t entity, const ConditionNode& condition,
                    const ConditionNode& filter = {})
        : context_(context), entity_(context.entity(entity)), condition_(condition), others_{.entity = entity} {
        require_text_indexes(context, entity_, condition);
        for (const ConditionNode& term : terms_of(condition)) {
            if (is_only_searches(term)) {
                searches_.push_back(&term);
            } else {
                others_.condition.adopt(term);
            }
        }
        is_scored_by_index_ = !searches_.empty() && !has_scored_search(others_.condition);
        others_.condition = combine(ConditionNode::Op::all, std::move(others_.condition), filter);
    }

    /// The best first.
    std::vector<Hit> best(std::uint64_t count) {
        wanted_ = count;
        const bool has_others = !others_.condition.is_always_true();
        if (count == 0) {
            return {};
        }
        if (!is_scored_by_index_ || (has_others && count > max_raced)) {
            way_ = Way::each_match;
            const QuerySpec matches = all_matches();
            return scored(QueryExecutor(context_, matches).ids(), count);
        }
        if (has_others) {
            race();
        } else {
            for (const std::unique_ptr<Matches> matches = open(); matches->next() != 0;) {
                offer({matches->score(), matches->current()});
            }
        }
        return take_best();
    }

    /// The best of these objects first, which meet the condition.
    std::vector<Hit> scored(std::vector<Id> ids, std::uint64_t count) {
        wanted_ = count;
        sort_ids(ids);
        ConditionScorer scorer(context_);
        for (const Id id : ids) {
            offer({scorer.score(condition_, entity_, id), id});
        }
        return take_best();
    }

    /// After `best`.
    [[nodiscard]] std::string explain() const {
        const QuerySpec listed = way_ == Way::each_match ? all_matches() : others_;
        const std::string source =
            way_ == Way::by_index ? "text index of " + entity_.name : QueryExecutor(context_, listed).explain();
        const bool filters = way_ == Way::by_index && !others_.condition.is_always_true();
        return concat({source, ", by relevance", filters ? ", then filter" : "",
                       wanted_ == no_limit ? "" : concat({", keeping the top ", wanted_})});
    }

private:
    enum class Way : std::uint8_t { by_index, by_other_terms, each_match };

    static constexpr std::uint64_t max_raced = 1U << 16U;

    [[nodiscard]] QuerySpec all_matches() const {
        QuerySpec all = others_;
        for (const ConditionNode* search : searches_) {
            all.condition.adopt(*search);
        }
        return all;
    }

    [[nodiscard]] std::unique_ptr<Matches> open() const {
        JoinedMatches::Parts parts;
        for (const ConditionNode* search : searches_) {
            parts.push_back(open_scored(context_, entity_, *search));
        }
        return JoinedMatches::of(TextQueryNode::Op::all, std::move(parts));
    }

    /// The list grows to twice the wanted number, and is then cut to the best.
    void offer(const Hit& hit) {
        if (worst_ && !IsMoreRelevant()(hit, *worst_)) {
            return;
        }
        best_.push_back(hit);
        if (best_.size() / 2 >= wanted_) {
            const auto last = best_.begin() + static_cast<std::ptrdiff_t>(wanted_ - 1);
            std::ranges::nth_element(best_, last, IsMoreRelevant());
            worst_ = *last;
            best_.resize(static_cast<std::size_t>(wanted_));
        }
    }

    std::vector<Hit> take_best() {
        std::ranges::sort(best_, IsMoreRelevant());
        best_.resize(static_cast<std::size_t>(std::min<std::uint64_t>(best_.size(), wanted_)));
        return std::move(best_);
    }

    void race() {
        constexpr std::uint64_t hits_for_a_read = 16;
        const auto is_less_relevant = [](const Hit& a, const Hit& b) { return IsMoreRelevant()(b, a); };
        const std::unique_ptr<Matches> matches = open();
        std::vector<Hit> heap;
        bool has_all = false;
        for (std::uint64_t budget = 64 + (4 * wanted_);; budget *= 4) {
            while (!has_all && heap.size() < hits_for_a_read * budget) {
                has_all = matches->next() == 0;
                if (!has_all) {
                    heap.emplace_back(matches->score(), matches->current());
                    std::ranges::push_heap(heap, is_less_relevant);
                }
            }
            for (std::uint64_t left = has_all ? budget : 0; left > 0; --left) {
                if (heap.empty() || best_.size() == wanted_) {
                    return;
                }
                if (meets_others(heap[0].second)) {
                    best_.push_back(heap[0]);
                }
                std::ranges::pop_heap(heap, is_less_relevant);
                heap.pop_back();
            }
            if (score_others_if_few(budget)) {
                return;
            }
        }
    }

    bool meets_others(Id id) {
        ObjectTable objects(context_, entity_);
        OwnedRecord buffer;
        return matcher_.matches(others_.condition, entity_, id, with_valid_choices(entity_, objects.get(id), buffer));
    }

    /// Finds the best anew from the objects that meet the other terms, if it soon shows that they are fewer than
    /// `limit`.
    bool score_others_if_few(std::uint64_t limit) {
        std::optional<std::vector<Id>> ids = few_matches(context_, others_, limit);
        if (!ids) {
            return false;
        }
        way_ = Way::by_other_terms;
        best_.clear();
        sort_ids(*ids);
        const std::unique_ptr<Matches> matches = open();
        for (const Id id : *ids) {
            if (matches->seek(id) == id) {
                offer({matches->score(), id});
            }
        }
        return true;
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const ConditionNode& condition_;
    Terms searches_;
    QuerySpec others_;                ///< Its condition has the other terms.
    bool is_scored_by_index_ = false; ///< None of those counts for relevance.
    Matcher matcher_{context_};
    std::uint64_t wanted_ = 0;
    std::vector<Hit> best_;
    std::optional<Hit> worst_; ///< No hit that is worse can be among the wanted.
    Way way_ = Way::by_index;
};

} // namespace hanabox::detail
