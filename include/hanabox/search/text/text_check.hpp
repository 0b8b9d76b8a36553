#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/search/postings/posting_batch.hpp>
#include <hanabox/search/postings/posting_cursor.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Compares a text index with its objects, and with its own counts.
class TextCheck {
public:
    TextCheck(const IndexContext& at, Stemmer stemmer, FaultSink report)
        : at_(at), table_(at), totals_(table_.totals()), stemmer_(stemmer), report_(report) {}

    /// Both sides are summed up as hashes. They are kept for each object only to name those that differ.
    void run(ObjectWalk objects) {
        if (!at_.transaction().is_writer() && table_.has_pending()) {
            report({"has objects that were never entered"});
        }
        for (std::size_t level = 0; level < max_text_levels; ++level) {
            check_blocks(level);
        }
        std::uint64_t difference = 0;
        const std::int64_t words = hash_objects(objects, [&](Id /*id*/, std::uint64_t hash) { difference += hash; });
        hash_postings([&](Id /*id*/, std::uint64_t hash) { difference -= hash; });
        if (std::cmp_not_equal(words, totals_.words)) {
            report({"counts ", totals_.words, " words, and its objects have ", words});
        }
        if (!miscounted_.empty()) {
            report({"miscounts the objects with the word ", miscounted_});
        }
        if (difference != 0) {
            name_objects(objects);
        }
    }

private:
    using HashSink = FunctionRef<void(Id, std::uint64_t)>;

    void report(std::initializer_list<MessagePart> fault) const {
        report_({"index ", at_.index.name, " ", concat(fault)});
    }

    static std::uint64_t hash_of(std::string_view word, const Posting& posting) {
        return Hasher(posting.id).add(word).add(posting.occurrences).value();
    }

    void check_blocks(std::size_t level) const {
        std::uint64_t bytes = 0;
        std::pair<std::string, Id> last;
        for (auto stored = table_.block_from(level, ""); stored; stored = table_.block_after(level, stored->last_key)) {
            const PostingBlock block = stored->copy();
            bool is_ordered = true;
            for (PostingReader reader({&block, 1}); !reader.is_done(); reader.next()) {
                const int order = reader.word().compare(last.first);
                is_ordered = is_ordered && (order > 0 || (order == 0 && reader.posting().id > last.second));
                last.first = reader.word();
                last.second = reader.posting().id;
            }
            if (!is_ordered || posting_key(last.first, last.second) != block.last_key) {
                report({"has a block out of order, before the word ", in_quotes(last.first)});
            }
            bytes += block.runs.size();
        }
        if (bytes != totals_.level_bytes[level]) {
            report({"has ", bytes, " bytes on level ", level, ", and counts ", totals_.level_bytes[level]});
        }
    }

    /// Returns the number of their words. A pending object counts with the text that is indexed.
    [[nodiscard]] std::int64_t hash_objects(ObjectWalk objects, HashSink sink) const {
        const std::size_t column = at_.index.columns[0];
        std::int64_t words = 0;
        const auto hash_text = [&](PostingBatch& batch) {
            batch.for_each([&](std::string_view word, const Posting& it) { sink(it.id, hash_of(word, it)); });
            words += batch.added_words();
            batch = PostingBatch(at_.entity.columns[column].type, stemmer_);
        };
        PostingBatch batch(at_.entity.columns[column].type, stemmer_);
        std::vector<Id> pending;
        table_.for_each_pending([&](Id id, std::string_view indexed_text) {
            pending.push_back(id);
            batch.change(id, "", indexed_text);
            return true;
        });
        hash_text(batch);
        objects([&](Id id, const RecordView& record) {
            if (!std::ranges::binary_search(pending, id)) {
                batch.change(id, "", record.cell(column).bytes);
            }
            if (batch.is_full()) {
                hash_text(batch);
            }
        });
        hash_text(batch);
        return words;
    }

    void hash_postings(HashSink sink) {
        for (PostingCursor cursor(table_, totals_, "", true); cursor.next_word();) {
            std::uint64_t left = PostingCursor(cursor).count_rest();
            for (const Posting* at = cursor.seek(1); at != nullptr; at = cursor.seek(at->id + 1), --left) {
                sink(at->id, hash_of(cursor.word(), *at));
            }
            if (left != 0) {
                miscounted_ = in_quotes(cursor.word());
            }
        }
    }

    void name_objects(ObjectWalk objects) {
        std::map<Id, std::uint64_t> differences;
        std::ignore = hash_objects(objects, [&](Id id, std::uint64_t hash) { differences[id] += hash; });
        hash_postings([&](Id id, std::uint64_t hash) { differences[id] -= hash; });
        for (const auto& [id, difference] : differences) {
            if (difference != 0) {
                report({"has other words than object ", id});
            }
        }
    }

    IndexContext at_;
    TextTable table_;
    TextTotals totals_;
    Stemmer stemmer_;
    FaultSink report_;
    std::string miscounted_;
};

} // namespace hanabox::detail
