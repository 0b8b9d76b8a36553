#pragma once

#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/search/postings/level_merger.hpp>
#include <hanabox/search/postings/posting_batch.hpp>

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// The text indexes with one stemmer in which a thread's transaction has left objects pending.
///
/// A put only notes its object in the index's table, with the text that the postings are of. Those of many objects are
/// then written together, before a search or the commit. Savepoints need no care, since all that counts is in the
/// table.
class TextWorkspace final : public IndexWorkspace {
public:
    TextWorkspace(const IndexType& its_type, Stemmer stemmer) : IndexWorkspace(its_type), stemmer_(stemmer) {}

    /// For an object that is about to change. `indexed_text` must not lie in the store.
    void note(const IndexContext& at, Id id, std::string_view indexed_text, std::size_t new_size) {
        std::uint64_t& bytes = pending_bytes_[at.index.table];
        // `max_size` does not count what is pending, so that must stay a small part of it.
        const std::uint64_t max_size = at.context.schema.max_size;
        const std::uint64_t most = PostingBatch::max_text_bytes;
        if (bytes >= (max_size == 0 ? most : std::min(most, max_size / 512))) {
            index_pending(at);
            bytes = 0;
        }
        TextTable(at).note_pending(id, indexed_text);
        bytes += indexed_text.size() + new_size + sizeof id;
    }

    void prepare_query(const TransactionContext& context, const ConditionNode& condition) override {
        if (!pending_bytes_.empty() && may_search(condition)) {
            index_all_pending(context);
        }
    }

    void finish(const TransactionContext& context) override {
        index_all_pending(context);
        pending_bytes_.clear();
    }

private:
    /// The user's filter may run a search of its own, at a time when nothing can be written.
    static bool may_search(const ConditionNode& node) {
        return node.is_search || node.op == ConditionNode::Op::filter || std::ranges::any_of(node.children, may_search);
    }

    void index_all_pending(const TransactionContext& context) {
        for (auto& [table, bytes] : pending_bytes_) {
            if (const std::optional<IndexContext> at = index_in(context, table)) {
                index_pending(*at);
            }
            bytes = 0;
        }
    }

    void index_pending(const IndexContext& at) const {
        const TextTable table(at);
        const std::size_t column = at.index.columns[0];
        ObjectTable objects(at.context, at.entity);
        for (ReadWindow window = at.transaction().window(); table.has_pending(); window.advance()) {
            PostingBatch batch(at.entity.columns[column].type, stemmer_);
            std::vector<Id> ids;
            table.for_each_pending([&](Id id, std::string_view indexed_text) {
                const std::optional<Record> record = objects.find(id);
                batch.change(id, indexed_text, record ? at.entity.view(*record).cell(column).bytes : "");
                ids.push_back(id);
                return !batch.is_full();
            });
            try {
                for (const Id id : ids) {
                    table.erase_pending(id);
                }
                LevelMerger(table).add(batch.blocks(table.block_size()), batch.added_words());
            } catch (...) {
                at.transaction().forbid_commit(); // A query may have led here, whose errors undo nothing.
                throw;
            }
        }
    }

    Stemmer stemmer_;
    /// About how much text is pending in each table. An entry stays until the commit, since undoing a savepoint may
    /// make objects pending again.
    std::map<Table, std::uint64_t> pending_bytes_;
};

} // namespace hanabox::detail
