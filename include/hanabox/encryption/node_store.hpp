#pragma once

#include <hanabox/encryption/drafts.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// What all threads need to reach the nodes of one store.
struct SharedNodes {
    SharedNodes(std::shared_ptr<const KeyMaterial> its_key, Table its_table, std::size_t lmdb_page_size,
                std::uint64_t cache_size)
        : key(std::move(its_key)), table(its_table), page_size(std::clamp<std::size_t>(lmdb_page_size, 4096, 32'768)),
          pool(page_size, cache_size), cache(cache_size) {}

    std::shared_ptr<const KeyMaterial> key;
    Table table;
    std::size_t page_size; ///< The longest keys need the least, and offsets in a node allow the most.
    NodePool pool;
    NodeCache cache;
};

/// One thread's nodes, wherever they are: among its drafts, in the cache or in the file.
class NodeStore {
public:
    explicit NodeStore(SharedNodes& shared)
        : shared_(shared), table_(*shared.key, shared.table), cache_(shared.cache), page_size_(shared.page_size),
          drafts_(shared.pool) {}

    /// For a reader. LMDB lets several threads read one snapshot at once.
    [[nodiscard]] std::unique_ptr<NodeStore> for_another_thread() const {
        auto other = std::make_unique<NodeStore>(shared_);
        other->table_.begin(table_.transaction(), nullptr);
        return other;
    }

    [[nodiscard]] NodeTable& table() { return table_; }
    [[nodiscard]] Drafts& drafts() { return drafts_; }
    [[nodiscard]] std::size_t page_size() const { return page_size_; }

    /// Of a leaf or a branch, which fills one page once it is sealed.
    [[nodiscard]] std::size_t node_size() const { return size_of_pages(1); }

    [[nodiscard]] std::uint64_t pages_for_value(std::uint64_t size) const {
        return (size + sealed_value_overhead + page_header_size + page_size_ - 1) / page_size_;
    }

    // Reading.

    [[nodiscard, gnu::always_inline]] NodePin read(const NodeRef& ref) {
        NodePin pin = Drafts::is_draft(ref) ? NodePin(drafts_.at(ref).bytes) : cache_.find(ref);
        if (pin.bytes() == nullptr) [[unlikely]] {
            pin = decrypt(ref);
        }
        return pin;
    }

    [[nodiscard]] NodeTable::Decrypted read_from_file(const NodeRef& ref) { return table_.read(ref, shared_.pool); }

    /// Valid until the next call. The thread keeps some for itself, since all threads pass through the same few.
    [[nodiscard]] TreeNode branch(const NodeRef& ref) {
        if (Drafts::is_draft(ref)) {
            return TreeNode(drafts_.at(ref).bytes.get());
        }
        auto& [known, pin] = branches_[static_cast<std::size_t>(ref.number % branches_.size())];
        if (known != ref) [[unlikely]] {
            pin = read(ref);
            known = ref;
        }
        return TreeNode(pin.bytes());
    }

    /// It is held, as if by `hold`. The entry's leaf is for the caller to hold.
    [[nodiscard]] std::string_view value_of(const TreeNode::Entry& entry) {
        if (!entry.is_apart) {
            return entry.value;
        }
        const ValueRef value = entry.value_ref();
        const auto size = static_cast<std::size_t>(value.size);
        return {hold(read(value.node), size) + sizeof(ValueHeader), size};
    }

    // What has been handed out. See `SealedTables`.

    [[gnu::always_inline]] const char* hold(NodePin&& pin, std::uint64_t size = 0) {
        bytes_read_ += std::max<std::uint64_t>(size, page_size_);
        return held_.emplace_back(std::move(pin)).bytes();
    }

    [[nodiscard]] SealedTables::Mark mark() const { return {.nodes = held_.size(), .bytes = bytes_read_}; }

    bool release(std::size_t first, std::size_t end, std::uint64_t since) noexcept {
        constexpr std::uint64_t worthwhile = 256U << 10U;
        if (bytes_read_ - since <= std::min(worthwhile, cache_.capacity() / 16)) {
            return false;
        }
        most_held_ = std::max(most_held_, held_.size());
        const auto at = [this](std::size_t position) {
            return held_.begin() + static_cast<std::ptrdiff_t>(std::min(position, held_.size()));
        };
        held_.erase(at(first), at(end));
        return true;
    }

    /// At the end of a transaction.
    void release_all() noexcept {
        constexpr std::size_t most_kept = 4096;
        most_held_ = std::max(most_held_, held_.size());
        held_.clear();
        if (held_.capacity() > most_kept) {
            held_ = std::vector<NodePin>();
            declined_ = decltype(declined_)();
        }
        drafts_.clear();
        table_.end_writes();
    }

    /// Since the last call. Tests guard the growth of memory with it.
    std::size_t take_most_held() { return std::exchange(most_held_, 0); }

    // Writing.

    /// Whether it is time to `seal`.
    [[nodiscard]] bool has_many_drafts() const {
        return drafts_.bytes() > std::clamp<std::uint64_t>(cache_.capacity() / 4, 64U << 10U, 32U << 20U);
    }

    void seal(std::uint64_t& next_number) { drafts_.seal(table_, cache_, next_number, has_many_drafts()); }

    /// Makes the reference one to a draft, if it is not.
    DraftNode edit(NodeRef& ref) {
        if (!Drafts::is_draft(ref)) {
            const NodePin stored = read(ref);
            ref = drafts_.add(node_size(), ref.number);
            std::memcpy(drafts_.at(ref).bytes.get(), stored.bytes(), node_size());
        }
        return {drafts_.at(ref).bytes.get(), node_size()};
    }

    /// An empty leaf or branch.
    NodeRef add_node(std::uint64_t level, std::uint64_t table_id) {
        NodeRef ref = drafts_.add(node_size(), 0);
        edit(ref).make_empty(static_cast<std::uint16_t>(level), table_id);
        return ref;
    }

    /// A value that the caller fills in. See `Drafts::add` for the `number`.
    std::pair<ValueRef, char*> add_value(std::uint64_t table_id, std::string_view key, std::size_t size,
                                         std::uint64_t number) {
        const std::size_t padded_size = size_of_pages(pages_for_value(size));
        const NodeRef ref = drafts_.add(padded_size, number);
        ValueHeader header{.node = {.level = NodeHeader::value_level,
                                    .count = static_cast<std::uint16_t>(key.size()),
                                    .bound = static_cast<std::uint32_t>(size),
                                    .table_id = table_id}};
        key.copy(header.key.data(), header.key.size());
        char* value = std::ranges::copy(bytes_of(header), drafts_.at(ref).bytes.get()).out;
        std::memset(value + size, 0, padded_size - sizeof header - size);
        return {{.node = ref, .size = size}, value};
    }

    void erase(const NodeRef& ref) {
        if (const std::uint64_t number = drafts_.discard(ref); number != 0) {
            table_.erase(number);
        }
    }

private:
    struct Declined {
        SealTag tag{};
        std::weak_ptr<char> bytes;
    };

    [[nodiscard]] std::size_t size_of_pages(std::uint64_t pages) const {
        return static_cast<std::size_t>(pages * page_size_) - page_header_size - Cipher::overhead;
    }

    /// A node that the cache has no room for may be asked for again while it is held, and must not be held twice.
    [[gnu::noinline]] NodePin decrypt(const NodeRef& ref) {
        if (const auto known = declined_.find(ref.number); known != declined_.end() && known->second.tag == ref.tag) {
            if (NodeBytes again = known->second.bytes.lock()) {
                return NodePin(std::move(again));
            }
        }
        NodeTable::Decrypted node = read_from_file(ref);
        if (NodePin cached = cache_.add(ref, node.bytes, node.size); cached.bytes() != nullptr) {
            return cached;
        }
        constexpr std::size_t few = 256; // More than branches and cursors pin, so that each sweep frees many.
        if (declined_.size() > (2 * held_.size()) + few) {
            std::erase_if(declined_, [](const auto& entry) { return entry.second.bytes.expired(); });
        }
        declined_[ref.number] = {.tag = ref.tag, .bytes = node.bytes};
        return NodePin(std::move(node.bytes));
    }

    SharedNodes& shared_;
    NodeTable table_;
    NodeCache& cache_;
    std::size_t page_size_;
    Drafts drafts_;
    std::array<std::pair<NodeRef, NodePin>, 61> branches_;
    std::unordered_map<std::uint64_t, Declined> declined_; ///< By number.
    std::vector<NodePin> held_;
    std::size_t most_held_ = 0;
    std::uint64_t bytes_read_ = 0;
};

} // namespace hanabox::detail
