// A block holds postings in the order of their words and IDs, as runs of one word each.
#pragma once

#include <hanabox/search/postings/posting.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// It fills a page of 4 KiB, whatever the version of LMDB. Only a block of one posting is larger.
inline constexpr std::size_t posting_block_size = 4072;

/// Sorts as the word and then the ID do.
inline std::string posting_key(std::string_view word, Id id) {
    return std::string(word).append(1, '\0').append(BigEndian(id).bytes());
}

struct PostingBlock {
    std::string last_key; ///< Of its last posting.
    std::string runs;
};

/// Steps through the runs of a block.
class RunReader {
public:
    RunReader() = default;
    explicit RunReader(std::string_view runs) : rest_(runs) {}

    bool next() {
        if (rest_.done()) {
            return false;
        }
        const VarintReader start = rest_;
        const std::size_t shared = rest_.take_byte();
        const std::string_view suffix = rest_.take(rest_.take_byte());
        if (shared > word_size_ || shared + suffix.size() > word_.size()) {
            fail_damaged("a word of a text index is malformed");
        }
        word_size_ = shared;
        for (const char c : suffix) {
            word_[word_size_++] = c;
        }
        net_count_ = static_cast<std::int8_t>(rest_.take_byte());
        postings_ = rest_.take(rest_.take_varint());
        bytes_ = rest_.since(start);
        return true;
    }

    [[nodiscard]] std::string_view word() const { return {word_.data(), word_size_}; }
    /// That of all its postings together.
    [[nodiscard]] std::int64_t net_count() const { return net_count_; }
    [[nodiscard]] std::string_view postings() const { return postings_; }
    /// The whole run, whose word counts on that of the one before it.
    [[nodiscard]] std::string_view bytes() const { return bytes_; }

    /// The first ID of the next run, if that is of the same word, and else 0.
    [[nodiscard]] Id next_first_id() const {
        VarintReader ahead = rest_;
        if (ahead.done() || ahead.take_byte() != word_size_ || ahead.take_byte() != 0) {
            return 0;
        }
        ahead.take(1);
        ahead.take_varint();
        return ahead.take_varint();
    }

private:
    VarintReader rest_;
    std::array<char, 256> word_{};
    std::size_t word_size_ = 0;
    std::int8_t net_count_ = 0;
    std::string_view postings_;
    std::string_view bytes_;
};

/// Steps through all the postings of some blocks, which must outlast it.
class PostingReader {
public:
    explicit PostingReader(std::span<const PostingBlock> blocks) : blocks_(blocks) { next(); }

    [[nodiscard]] bool is_done() const { return posting_.id == 0; }
    [[nodiscard]] std::string_view word() const { return runs_.word(); }
    [[nodiscard]] const Posting& posting() const { return posting_; }

    void next() {
        while (postings_.done()) {
            posting_ = {};
            if (runs_.next()) {
                postings_ = VarintReader(runs_.postings());
            } else if (blocks_.empty()) {
                return;
            } else {
                runs_ = RunReader(blocks_[0].runs);
                blocks_ = blocks_.subspan(1);
            }
        }
        posting_.take_next(postings_);
    }

private:
    std::span<const PostingBlock> blocks_;
    RunReader runs_;
    VarintReader postings_;
    Posting posting_;
};

} // namespace hanabox::detail
