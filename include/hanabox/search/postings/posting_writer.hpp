#pragma once

#include <hanabox/search/postings/posting_block.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Packs postings, which come in their order, into full blocks.
class PostingWriter {
public:
    explicit PostingWriter(std::size_t block_size) : block_size_(block_size) {}

    void add(std::string_view word, const Posting& posting) {
        if (run_count_ == max_run || (run_count_ > 0 && word != last_word())) {
            end_run();
        }
        if (!has_room_for(word.size() + posting.occurrences.size())) {
            end_block();
        }
        if (run_count_ == 0) {
            begin_run(word);
        }
        posting.append_to(run_, run_count_++ == 0 ? 0 : last_id_);
        last_id_ = posting.id;
        net_count_ += posting.net_count();
    }

    /// Adds a run as it is. False if its postings should be added instead, to fill a block or a short run.
    /// `follows_copy` says that the last thing added was a copy of the run before it.
    bool copy(const RunReader& run, bool follows_copy) {
        constexpr std::size_t short_run = 256;
        const std::string_view postings = run.postings();
        if (!has_room_for(run.word().size() + postings.size()) ||
            (run_count_ > 0 && run_.size() + postings.size() < short_run && run.word() == last_word())) {
            return false;
        }
        if (follows_copy) {
            runs_ += run.bytes();
            set_last_word(run.word());
        } else {
            end_run();
            begin_run(run.word());
            append_postings(run.net_count(), postings);
        }
        last_run_size_ = postings.size();
        return true;
    }

    /// Of the block that it is filling, about.
    [[nodiscard]] std::size_t size() const { return runs_.size() + run_.size(); }

    [[nodiscard]] bool has_room_for(std::size_t bytes) const {
        constexpr std::size_t reserve = 24; // For the heads of two runs, an ID and the checksum.
        return size() + bytes + reserve <= block_size_;
    }

    void end_block() {
        end_run();
        if (runs_.empty()) {
            return;
        }
        Posting last;
        for (VarintReader postings(std::string_view(runs_).substr(runs_.size() - last_run_size_)); !postings.done();) {
            last.take_next(postings);
        }
        blocks_.push_back({.last_key = posting_key(last_word(), last.id), .runs = runs_});
        runs_.clear();
        last_word_size_ = 0;
    }

    /// Those that have ended since the last call.
    std::vector<PostingBlock> take_blocks() { return std::exchange(blocks_, {}); }

private:
    /// A search for an ID passes over whole runs, and reads through one.
    static constexpr std::size_t max_run = 64;

    [[nodiscard]] std::string_view last_word() const { return {last_word_.data(), last_word_size_}; }

    void set_last_word(std::string_view word) { last_word_size_ = word.copy(last_word_.data(), last_word_.size()); }

    void begin_run(std::string_view word) {
        const auto shared = static_cast<std::size_t>(std::ranges::mismatch(word, last_word()).in1 - word.begin());
        runs_ += static_cast<char>(shared);
        runs_ += static_cast<char>(word.size() - shared);
        runs_ += word.substr(shared);
        set_last_word(word);
    }

    void append_postings(std::int64_t net_count, std::string_view postings) {
        runs_ += static_cast<char>(net_count);
        append_varint(runs_, postings.size());
        runs_ += postings;
        last_run_size_ = postings.size();
    }

    void end_run() {
        if (run_count_ > 0) {
            append_postings(std::exchange(net_count_, 0), run_);
            run_.clear();
            run_count_ = 0;
        }
    }

    std::size_t block_size_;
    std::vector<PostingBlock> blocks_;
    std::string runs_;
    std::array<char, 256> last_word_{}; ///< Of the last run that `runs_` has begun.
    std::size_t last_word_size_ = 0;
    std::size_t last_run_size_ = 0; ///< Of the postings that `runs_` ends with.

    // The run that has begun and not ended.
    std::string run_;
    std::size_t run_count_ = 0;
    int net_count_ = 0;
    Id last_id_ = 0;
};

} // namespace hanabox::detail
