// Reading a text index. The transaction must not write while a cursor is in use.
#pragma once

#include <hanabox/search/postings/text_table.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Moves forward through one level: to a word, and then through its postings.
class LevelCursor {
public:
    /// It stands before the first word that is not below `word`.
    LevelCursor(TextTable table, std::size_t level, std::string_view word) : table_(table), level_(level) {
        go_to(word, 0);
    }

    /// Of the run that it stands at or before. Nothing at the end of the level.
    [[nodiscard]] std::optional<std::string_view> word() const {
        return is_at_end_ ? std::nullopt : std::optional(runs_.word());
    }

    /// Its ID is 0 unless the cursor is inside a word.
    [[nodiscard]] const Posting& posting() const { return posting_; }

    /// Moves to the first posting of the run that it stands before.
    void enter_run() {
        postings_ = VarintReader(runs_.postings());
        posting_ = {};
        posting_.take_next(postings_);
        next_first_id_ = runs_.next_first_id();
    }

    /// To the word's first posting with at least that ID, or else to before the next word.
    [[gnu::always_inline]] void seek(Id id) {
        if (posting_.id != 0 && posting_.id < id && !postings_.done()) {
            posting_.take_next(postings_);
        }
        if (posting_.id != 0 && posting_.id < id) {
            seek_further(id);
        }
    }

    /// Adds up the `net_count` of the word's postings from the start of this run on, and leaves the word.
    std::int64_t count_rest() {
        std::int64_t count = runs_.net_count();
        while (next_run_of_word()) {
            count += runs_.net_count();
        }
        return count;
    }

private:
    void load(const std::optional<TextTable::Block>& block) {
        owner_ = block ? block->owner : nullptr;
        last_key_ = block ? block->last_key : "";
        runs_ = RunReader(block ? block->runs : "");
        is_at_end_ = !runs_.next();
    }

    /// To the first run of the word in the block that the ID belongs in.
    void go_to(std::string_view word, Id id) {
        load(table_.block_from(level_, posting_key(word, id)));
        while (!is_at_end_ && runs_.word() < word) {
            is_at_end_ = !runs_.next();
        }
    }

    /// It stands before the next run afterwards, whatever its word.
    bool next_run_of_word() {
        posting_ = {};
        const bool is_same_word = runs_.next_first_id() != 0;
        if (runs_.next()) {
            return is_same_word;
        }
        const std::string word(runs_.word());
        load(table_.block_after(level_, last_key_));
        return this->word() == word;
    }

    [[nodiscard]] bool is_past_block(Id id) const {
        const std::size_t word_size = last_key_.size() - 1 - sizeof(Id);
        return BigEndian::read(last_key_.substr(word_size + 1)) < id && last_key_.substr(0, word_size) == runs_.word();
    }

    void seek_further(Id id) {
        if (is_past_block(id)) {
            const std::string word(runs_.word());
            go_to(word, id);
            posting_ = {};
            if (this->word() == word) {
                enter_run();
            }
        }
        while (posting_.id != 0 && posting_.id < id) {
            if (!postings_.done() && (next_first_id_ == 0 || next_first_id_ > id)) {
                posting_.take_next(postings_);
            } else if (next_run_of_word()) {
                enter_run();
            }
        }
    }

    TextTable table_;
    std::size_t level_;
    std::shared_ptr<const PostingBlock> owner_;
    std::string_view last_key_;
    RunReader runs_;
    bool is_at_end_ = false;
    VarintReader postings_;
    Posting posting_;
    Id next_first_id_ = 0;
};

/// Moves forward through all the levels as one: through some words, and through the objects that have each.
class PostingCursor {
public:
    /// For just that word, or for all that start with it.
    PostingCursor(TextTable table, const TextTotals& totals, std::string_view word, bool is_prefix)
        : wanted_(word), is_prefix_(is_prefix) {
        for (std::size_t level = max_text_levels; level-- > 0;) {
            if (totals.level_bytes[level] != 0 && !is_wanted(levels_.emplace_back(table, level, word).word())) {
                levels_.pop_back();
            }
        }
    }

    /// Moves to the first word, or from the end of one to the next. False if there is none.
    bool next_word() {
        std::optional<std::string_view> least;
        for (const LevelCursor& level : levels_) {
            least = is_wanted(level.word()) && (!least || level.word() < least) ? level.word() : least;
        }
        word_ = least.value_or("");
        for (LevelCursor& level : levels_) {
            if (least && level.word() == word_) {
                level.enter_run();
            }
        }
        return least.has_value();
    }

    [[nodiscard]] std::string_view word() const { return word_; }

    /// The first object from that ID on that has the word, until the cursor moves. Null at the word's end. An ID of 0
    /// counts as past all.
    const Posting* seek(Id id) {
        while (id != 0) {
            const Posting* first = nullptr;
            for (LevelCursor& level : levels_) {
                level.seek(id);
                const Posting& own = level.posting();
                first = own.id != 0 && (first == nullptr || own.id < first->id) ? &own : first;
            }
            if (first == nullptr || !first->occurrences.empty()) {
                return first;
            }
            id = first->id + 1;
        }
        count_rest();
        return nullptr;
    }

    /// Right after `next_word`, it is the number of objects that have the word. It moves to the word's end.
    std::uint64_t count_rest() {
        std::int64_t count = 0;
        for (LevelCursor& level : levels_) {
            count += level.posting().id != 0 ? level.count_rest() : 0;
        }
        return static_cast<std::uint64_t>(count);
    }

private:
    [[nodiscard]] bool is_wanted(std::optional<std::string_view> word) const {
        return word && (is_prefix_ ? word->starts_with(wanted_) : word == wanted_);
    }

    std::string wanted_;
    bool is_prefix_;
    std::vector<LevelCursor> levels_; ///< The newest first.
    std::string word_;
};

} // namespace hanabox::detail
