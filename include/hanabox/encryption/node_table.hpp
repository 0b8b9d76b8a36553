#pragma once

#include <hanabox/encryption/key_record.hpp>
#include <hanabox/encryption/node.hpp>
#include <hanabox/encryption/node_pool.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail {

[[noreturn, gnu::cold]] inline void fail_damaged_node(std::uint64_t number, std::string_view how) {
    fail<CorruptionError>({damage_opening, "its encrypted node ", number, " ", how, damage_advice});
}

/// One thread's reads and writes of the LMDB table that has the sealed nodes.
class NodeTable {
public:
    struct Decrypted {
        NodeBytes bytes;
        std::size_t size = 0;
    };

    NodeTable(const KeyMaterial& key, Table table) : key_(key), table_(table) {}

    /// A write that fails sets `failure` to LMDB's result code. A reader needs none.
    void begin(MDB_txn* transaction, int* failure) {
        transaction_ = transaction;
        failure_ = failure;
        has_failed_write_ = false;
        write_cursor_ = nullptr; // LMDB has freed it with its transaction.
    }

    [[nodiscard]] MDB_txn* transaction() const { return transaction_; }
    [[nodiscard]] const KeyMaterial& key() const { return key_; }

    void note_failed_write(int code) {
        *failure_ = *failure_ == MDB_SUCCESS ? code : *failure_;
        has_failed_write_ = true;
    }

    void require_no_failed_write() const {
        if (has_failed_write_) [[unlikely]] {
            fail_lmdb(*failure_, "go on, because an earlier write in this transaction failed");
        }
    }

    /// With the spare key record.
    [[nodiscard]] std::uint64_t count() const { return statistics().ms_entries; }

    /// Those by which LMDB finds the nodes, its list of tables and the one with the key record.
    [[nodiscard]] std::uint64_t pages_of_lmdb() const {
        const MDB_stat table = statistics();
        return table.ms_branch_pages + table.ms_leaf_pages + 2;
    }

    /// Empty if there is no such key.
    [[nodiscard]] std::string_view get(std::string_view key) const {
        MDB_val lmdb_key = to_lmdb(key);
        MDB_val value;
        return found_in_lmdb(mdb_get(transaction_, table_, &lmdb_key, &value), "read the store") ? from_lmdb(value)
                                                                                                 : "";
    }

    /// No node vouches for node 0, so it is taken as the file has it.
    [[nodiscard]] NodeRef root_ref() const { return {.number = 0, .tag = Cipher::tag_of(sealed(0))}; }

    /// Throws `CorruptionError` unless the file has that version of the tree's top.
    void require_stored(const TreeRoot& tree) const {
        const bool has_other_nodes = count() > 2; // Than the root and the spare key record.
        if (tree.height > 0 ? Cipher::tag_of(sealed(tree.top.number)) != tree.top.tag : has_other_nodes) {
            fail_damaged_node(0, "or the one below it has been changed or replaced");
        }
    }

    /// Throws `CorruptionError`.
    [[nodiscard]] Decrypted read(const NodeRef& ref, NodePool& pool) {
        const std::string_view stored = sealed(ref.number);
        const std::size_t size = stored.size() - Cipher::overhead;
        Decrypted node{.bytes = pool.allocate(size), .size = size};
        if (Cipher::tag_of(stored) != ref.tag ||
            !cipher().open(bytes_of(key_.context_of(ref.number)), stored, node.bytes.get())) {
            fail_damaged_node(ref.number, "has been changed or replaced");
        }
        return node;
    }

    /// `is_highest` says that the number is above all others.
    NodeRef write(std::uint64_t number, std::string_view plain, bool is_highest) {
        const BigEndian key(number);
        MDB_val lmdb_key = to_lmdb(key.bytes());
        MDB_val value{.mv_size = plain.size() + Cipher::overhead, .mv_data = nullptr};
        check_write(mdb_cursor_put(write_cursor(), &lmdb_key, &value, MDB_RESERVE | (is_highest ? MDB_APPEND : 0U)));
        return {.number = number,
                .tag = cipher().seal(bytes_of(key_.context_of(number)), plain, static_cast<char*>(value.mv_data))};
    }

    /// After some writes, and before the thread does anything else.
    void end_writes() {
        if (cipher_) {
            cipher_->end_batch();
        }
    }

    /// A node that is missing is no obstacle to getting rid of it.
    void erase(std::uint64_t number) {
        const BigEndian key(number);
        MDB_val lmdb_key = to_lmdb(key.bytes());
        if (const int code = mdb_del(transaction_, table_, &lmdb_key, nullptr); code != MDB_NOTFOUND) {
            check_write(code);
        }
    }

private:
    [[nodiscard]] MDB_stat statistics() const {
        MDB_stat table;
        check_lmdb(mdb_stat(transaction_, table_, &table), "read the store");
        return table;
    }

    [[nodiscard]] std::string_view sealed(std::uint64_t number) const {
        const std::string_view stored = get(BigEndian(number).bytes());
        if (stored.size() <= Cipher::overhead) {
            fail_damaged_node(number, "is missing");
        }
        return stored;
    }

    /// A reader that finds all in the cache needs none.
    Cipher& cipher() { return cipher_ ? *cipher_ : cipher_.emplace(key_.key.view()); }

    MDB_cursor* write_cursor() {
        if (write_cursor_ == nullptr) {
            check_write(mdb_cursor_open(transaction_, table_, &write_cursor_));
        }
        return write_cursor_;
    }

    void check_write(int code) {
        if (code != MDB_SUCCESS) [[unlikely]] {
            note_failed_write(code);
            fail_lmdb(code, "write to the store");
        }
    }

    const KeyMaterial& key_;
    Table table_;
    std::optional<Cipher> cipher_;
    MDB_txn* transaction_ = nullptr;
    int* failure_ = nullptr;
    bool has_failed_write_ = false;
    MDB_cursor* write_cursor_ = nullptr;
};

} // namespace hanabox::detail
