#pragma once

#include <hanabox/search/postings/posting_writer.hpp>
#include <hanabox/search/postings/text_table.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Writes postings into a text index, as a log-structured merge tree.
///
/// The words of one object belong on as many pages of level 0, which a commit would all have to copy and flush. So a
/// few postings go to a level of about one block instead. Each level is a sixteenth of the one below. One that is too
/// large passes its blocks down in turn, so no commit ever merges a whole large level.
class LevelMerger {
public:
    explicit LevelMerger(TextTable table) : table_(table), totals_(table.totals()), writer_(table.block_size()) {}

    /// `added_words` may be negative.
    void add(std::span<const PostingBlock> blocks, std::int64_t added_words) {
        std::uint64_t bytes = 0;
        for (const PostingBlock& block : blocks) {
            bytes += block.runs.size();
        }
        std::size_t level = max_text_levels - 1;
        for (; level > 0 && bytes > budget_of(level); --level) {
            pass_down(level, 0); // What it has is older, and must not end up above.
        }
        merge(level, blocks);
        for (; level > 0; --level) {
            pass_down(level, budget_of(level));
        }
        totals_.words += static_cast<std::uint64_t>(added_words);
        table_.set_totals(totals_);
    }

private:
    /// 0 for a level that the index is too small to need.
    [[nodiscard]] std::uint64_t budget_of(std::size_t level) const {
        const std::uint64_t below = totals_.level_bytes[0] >> (4 * (level - 1));
        return below <= 2 * posting_block_size ? 0 : std::max<std::uint64_t>(below / 16, posting_block_size);
    }

    void pass_down(std::size_t level, std::uint64_t budget) {
        constexpr std::size_t most_at_once = 1024;
        while (totals_.level_bytes[level] > budget) {
            std::optional<TextTable::Block> next = table_.block_after(level, table_.last_passed(level));
            next = next ? next : table_.block_from(level, "");
            if (!next) {
                fail_damaged("a level of a text index has lost its blocks");
            }
            std::vector<PostingBlock> blocks;
            while (next && totals_.level_bytes[level] > budget && blocks.size() < most_at_once) {
                blocks.push_back(take(level, *next));
                next = table_.block_after(level, blocks.back().last_key);
            }
            table_.set_last_passed(level, blocks.back().last_key);
            merge(level - 1, blocks);
        }
    }

    PostingBlock take(std::size_t level, const TextTable::Block& stored) {
        PostingBlock block = stored.copy();
        table_.erase_block(level, block.last_key);
        totals_.level_bytes[level] -= std::min<std::uint64_t>(totals_.level_bytes[level], block.runs.size());
        return block;
    }

    void write_ended_blocks(std::size_t level) {
        for (const PostingBlock& block : writer_.take_blocks()) {
            table_.put_block(level, block);
            totals_.level_bytes[level] += block.runs.size();
        }
    }

    /// It rewrites only the blocks that the postings belong in, and packs those that are neighbours together.
    void merge(std::size_t level, std::span<const PostingBlock> blocks) {
        for (PostingReader news(blocks); !news.is_done();) {
            std::optional<TextTable::Block> next = table_.block_from(level, key_of(news));
            next = next ? next : table_.last_block(level);
            while (next) {
                const PostingBlock old = take(level, *next);
                merge_block(level, old, news);
                write_ended_blocks(level);
                next = table_.block_after(level, old.last_key);
                if (next && !is_worth_joining(*next, news)) {
                    break;
                }
            }
            for (; !next && !news.is_done(); news.next()) {
                write(level, news.word(), news.posting());
            }
            writer_.end_block();
            write_ended_blocks(level);
        }
    }

    static std::string key_of(const PostingReader& reader) { return posting_key(reader.word(), reader.posting().id); }

    [[nodiscard]] bool is_worth_joining(const TextTable::Block& next, const PostingReader& news) const {
        return (!news.is_done() && key_of(news) <= next.last_key) ||
               (writer_.size() > 0 && writer_.has_room_for(next.runs.size()));
    }

    /// Up to the block's last posting. Most of its runs stay as they are.
    void merge_block(std::size_t level, const PostingBlock& block, PostingReader& news) {
        bool follows_copy = false;
        for (RunReader run(block.runs); run.next();) {
            int order = 0;
            while ((order = news.is_done() ? 1 : news.word().compare(run.word())) < 0) {
                write(level, news.word(), news.posting());
                news.next();
                follows_copy = false;
            }
            const Id next_first = order == 0 ? run.next_first_id() : 0;
            const bool is_untouched = order > 0 || (next_first != 0 && next_first <= news.posting().id);
            follows_copy = is_untouched && writer_.copy(run, follows_copy);
            if (!follows_copy) {
                merge_run(level, run, news);
            }
        }
    }

    /// Up to the run's last posting. No new one has an earlier word.
    void merge_run(std::size_t level, const RunReader& run, PostingReader& news) {
        const auto next_new_id = [&] { return !news.is_done() && news.word() == run.word() ? news.posting().id : 0; };
        Id new_id = next_new_id();
        Posting old;
        for (VarintReader olds(run.postings()); !olds.done();) {
            old.take_next(olds);
            bool is_kept = true;
            for (; new_id != 0 && new_id <= old.id; news.next(), new_id = next_new_id()) {
                Posting posting = news.posting();
                is_kept = new_id != old.id;
                posting.overrides = is_kept ? posting.overrides : old.overrides;
                write(level, run.word(), posting);
            }
            if (is_kept) {
                writer_.add(run.word(), old);
            }
        }
    }

    void write(std::size_t level, std::string_view word, Posting posting) {
        posting.overrides = posting.overrides && level > 0;
        if (posting.overrides || !posting.occurrences.empty()) {
            writer_.add(word, posting);
        }
    }

    TextTable table_;
    TextTotals totals_;
    PostingWriter writer_;
};

} // namespace hanabox::detail
