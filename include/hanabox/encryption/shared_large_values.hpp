#pragma once

#include <hanabox/codec/record.hpp>
#include <hanabox/encryption/tree.hpp>
#include <hanabox/storage/blocks/record_table.hpp>

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// The large values of a reader's table, for views. It shares nothing with the reader's own thread but the snapshot, so
/// any thread may read through it, and what it has given out lasts as long as it does.
class SharedLargeValues final : public LargeValueSource {
public:
    /// `nodes` must outlast the last `read`.
    SharedLargeValues(const NodeStore& nodes, const TreeRoot& root, std::shared_ptr<const RecordTable> table)
        : readers_nodes_(nodes), root_(root), table_(std::move(table)) {}
    SharedLargeValues(const SharedLargeValues&) = delete;
    SharedLargeValues& operator=(const SharedLargeValues&) = delete;
    virtual ~SharedLargeValues() = default;

    [[nodiscard]] std::string_view read(const LargeValue& value) const override {
        const std::lock_guard lock(mutex_);
        std::string_view& bytes = known_[{value.owner, value.number}];
        if (bytes.empty()) {
            bytes = find(large_value_key(value.owner, value.number));
        }
        if (bytes.size() != value.size) {
            table_->fail_corrupt({.first = value.owner, .last = value.owner});
        }
        return bytes;
    }

private:
    /// Empty if it is missing or damaged.
    [[nodiscard]] std::string_view find(std::string_view key) const {
        if (!nodes_) {
            nodes_ = readers_nodes_.for_another_thread();
        }
        Tree tree(*nodes_);
        tree.root = root_;
        try {
            return tree.get(key).value_or("");
        } catch (const CorruptionError&) {
            return "";
        }
    }

    const NodeStore& readers_nodes_;
    TreeRoot root_;
    std::shared_ptr<const RecordTable> table_;
    mutable std::mutex mutex_; ///< For what follows.
    mutable std::map<std::pair<Id, std::uint64_t>, std::string_view> known_;
    mutable std::unique_ptr<NodeStore> nodes_; ///< Most views never need it.
};

} // namespace hanabox::detail
