#pragma once

#include <hanabox/core/crc32c.hpp>
#include <hanabox/engine/index/index_type.hpp>
#include <hanabox/search/postings/posting_block.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Level 0 is the oldest and largest. A posting on a higher level overrides those below it.
inline constexpr std::size_t max_text_levels = 8;

struct TextTotals {
    std::uint64_t words = 0;
    std::array<std::uint64_t, max_text_levels> level_bytes{}; ///< Of the runs in each level's blocks.
};

/// The keys and values of a text index. What it reads is valid until the next write.
class TextTable {
public:
    /// A block where it lies. Its runs have passed their checksum.
    struct Block {
        std::string_view last_key;
        std::string_view runs;
        /// In an encrypted store it lies in here, since a cursor keeps its block while a scan moves on.
        std::shared_ptr<const PostingBlock> owner{};

        [[nodiscard]] PostingBlock copy() const { return {std::string(last_key), std::string(runs)}; }
    };

    explicit TextTable(const IndexContext& at) : transaction_(&at.transaction()), index_(&at.index) {}

    using Owners = std::vector<std::shared_ptr<const PostingBlock>>;

    /// A table whose blocks last as long as `owners` does, for who keeps postings while its cursor moves on.
    [[nodiscard]] TextTable keeping_blocks_in(Owners& owners) const {
        TextTable keeping = *this;
        keeping.owners_ = &owners;
        return keeping;
    }

    /// For the blocks that are written.
    [[nodiscard]] std::size_t block_size() const {
        return posting_block_size - (transaction_->sealed() != nullptr ? sealed_value_overhead : 0);
    }

    [[nodiscard]] TextTotals totals() const {
        const std::optional<std::string_view> stored = transaction_->get(index_->table, totals_key);
        return stored ? ByteReader(verified(*stored)).take_number<TextTotals>() : TextTotals{};
    }

    void set_totals(const TextTotals& totals) const {
        transaction_->put(index_->table, totals_key, with_checksum(std::string(bytes_of(totals))));
    }

    /// The level's first block that has a posting at or after the key.
    [[nodiscard]] std::optional<Block> block_from(std::size_t level, std::string_view key) const {
        Cursor cursor = transaction_->cursor(index_->table);
        return cursor.seek(block_key(level, key)) ? block_at(cursor, level) : std::nullopt;
    }

    [[nodiscard]] std::optional<Block> block_after(std::size_t level, std::string_view last_key) const {
        return block_from(level, std::string(last_key) + '\0');
    }

    [[nodiscard]] std::optional<Block> last_block(std::size_t level) const {
        Cursor cursor = transaction_->cursor(index_->table);
        return cursor.seek_before(block_key(level + 1, "")) ? block_at(cursor, level) : std::nullopt;
    }

    /// How many blocks of level 0 end in a word with that prefix, or a number above `most`. It reads only their keys.
    [[nodiscard]] std::uint64_t count_blocks(std::string_view prefix, std::uint64_t most) const {
        const std::string start = block_key(0, prefix);
        Cursor cursor = transaction_->cursor(index_->table);
        std::uint64_t count = 0;
        for (bool more = cursor.seek(start); more && count <= most && cursor.key().starts_with(start);
             more = cursor.next()) {
            ++count;
        }
        return count;
    }

    void put_block(std::size_t level, const PostingBlock& block) const {
        transaction_->put(index_->table, block_key(level, block.last_key), with_checksum(block.runs));
    }

    void erase_block(std::size_t level, std::string_view last_key) const {
        transaction_->erase(index_->table, block_key(level, last_key));
    }

    /// The key of the block that the level has passed down last.
    [[nodiscard]] std::string last_passed(std::size_t level) const {
        return std::string(transaction_->get(index_->table, last_passed_key(level)).value_or(""));
    }

    void set_last_passed(std::size_t level, std::string_view last_key) const {
        transaction_->put(index_->table, last_passed_key(level), last_key);
    }

    // An object is pending while the postings are those of an earlier text of it. None is after a commit.

    /// It keeps the text of an object that is pending already.
    void note_pending(Id id, std::string_view indexed_text) const {
        if (const std::string key = pending_key(id); !transaction_->get(index_->table, key)) {
            transaction_->put(index_->table, key, indexed_text);
        }
    }

    void erase_pending(Id id) const { transaction_->erase(index_->table, pending_key(id)); }

    /// By rising ID, with the text that is indexed, until `visit` returns false. That must not write.
    bool for_each_pending(FunctionRef<bool(Id, std::string_view)> visit) const { // NOLINT(modernize-use-nodiscard)
        Cursor cursor = transaction_->cursor(index_->table);
        for (bool more = cursor.seek(pending_key(0)); more; more = cursor.next()) {
            if (!visit(BigEndian::read(cursor.key().substr(1)), cursor.value())) {
                return false;
            }
        }
        return true;
    }

    [[nodiscard]] bool has_pending() const {
        return !for_each_pending([](Id /*id*/, std::string_view /*text*/) { return false; });
    }

private:
    static constexpr std::string_view totals_key = "h";

    static std::string block_key(std::size_t level, std::string_view key) {
        return std::string(1, static_cast<char>(level)).append(key);
    }
    static std::string last_passed_key(std::size_t level) { return {'l', static_cast<char>(level)}; }
    static std::string pending_key(Id id) { return std::string("p").append(BigEndian(id).bytes()); }

    [[nodiscard]] std::optional<Block> block_at(const Cursor& cursor, std::size_t level) const {
        if (!cursor.key().starts_with(static_cast<char>(level))) {
            return std::nullopt;
        }
        if (cursor.key().size() < 2 + sizeof(Id)) {
            fail_damaged(concat({"the text index of ", index_->name, " has a key that is too short"}));
        }
        ReadWindow window = transaction_->window();
        Block block{.last_key = cursor.key().substr(1), .runs = verified(cursor.value())};
        if (transaction_->sealed() == nullptr) {
            return block;
        }
        const auto owner = std::make_shared<const PostingBlock>(block.copy());
        window.release_now();
        if (owners_ != nullptr) {
            owners_->push_back(owner);
        }
        return Block{.last_key = owner->last_key, .runs = owner->runs, .owner = owner};
    }

    [[nodiscard]] std::string_view verified(std::string_view value) const {
        const std::optional<std::string_view> content = without_checksum(value);
        if (!content) {
            fail<CorruptionError>(
                {damage_opening, "the text index of ", index_->name, " fails its checksum", damage_advice});
        }
        return *content;
    }

    Transaction* transaction_;
    const Index* index_;
    Owners* owners_ = nullptr;
};

} // namespace hanabox::detail
