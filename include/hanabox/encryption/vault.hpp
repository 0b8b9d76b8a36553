#pragma once

#include <hanabox/encryption/tree_tables.hpp>
#include <hanabox/storage/key_source.hpp>
#include <hanabox/storage/lmdb/lmdb_transaction.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

/// Writes the two LMDB tables of an encrypted store that is empty, through a plain transaction of either kind. Returns
/// the table of nodes.
template <class PlainTransaction>
Table write_empty_store(PlainTransaction& transaction, const KeyMaterial& key) {
    // The first format that may be encrypted. Release 1.0 reads it, and says that a later release wrote the store.
    constexpr std::uint64_t format = 2;
    const Table meta = transaction.open_table(meta_table_name, true).value_or(0);
    transaction.put(meta, "format", BigEndian(format).bytes());
    transaction.put(meta, key_record_name, key.record);
    const Table nodes = transaction.open_table(node_table_name, true).value_or(0);
    transaction.put(nodes, spare_key_record_name, key.record);
    transaction.put(nodes, BigEndian(0).bytes(),
                    Cipher(key.key.view()).seal(bytes_of(key.context_of(0)), bytes_of(StoreRoot{})));
    return nodes;
}

class UnwrappedKey final : public DataKey {
public:
    explicit UnwrappedKey(std::shared_ptr<const KeyMaterial> key) : key_(std::move(key)) {}

    /// It starts with its size, since a file may have older bytes after it.
    [[nodiscard]] std::string seal(std::string_view bytes) const override {
        std::string sized;
        append_sized(sized, Cipher(key_->key.view()).seal(context(), bytes));
        return sized;
    }

    [[nodiscard]] std::optional<std::string> unseal(std::string_view bytes) const override {
        const std::size_t size = bytes.size() < sizeof(std::uint32_t) ? 0 : load<std::uint32_t>(bytes.data());
        if (size < Cipher::overhead || size > bytes.size() - sizeof(std::uint32_t)) {
            return std::nullopt;
        }
        std::string plain(size - Cipher::overhead, '\0');
        if (!Cipher(key_->key.view()).open(context(), bytes.substr(sizeof(std::uint32_t), size), plain.data())) {
            return std::nullopt;
        }
        return plain;
    }

    [[nodiscard]] std::shared_ptr<Vault> set_up(MDB_env* blank, std::size_t tables) const override;

private:
    /// No node has it, since theirs go on with a number.
    [[nodiscard]] std::string_view context() const { return bytes_of(key_->header.store_id); }

    std::shared_ptr<const KeyMaterial> key_;
};

class TreeVault final : public Vault {
public:
    explicit TreeVault(std::shared_ptr<Forest> forest) : forest_(std::move(forest)) {}

    [[nodiscard]] const KeyMaterial& material() const { return *forest_->nodes.key; }

    [[nodiscard]] std::shared_ptr<const DataKey> key() const override {
        return std::make_shared<UnwrappedKey>(forest_->nodes.key);
    }

    [[nodiscard]] std::unique_ptr<SealedTables> new_tables() override { return std::make_unique<TreeTables>(forest_); }

private:
    std::shared_ptr<Forest> forest_;
};

inline std::shared_ptr<Vault> UnwrappedKey::set_up(MDB_env* blank, std::size_t tables) const {
    constexpr std::uint64_t cache_size = 32U << 20U;
    LmdbTransaction transaction;
    check_lmdb(transaction.begin(blank, true), "write the copy");
    Table nodes = 0;
    try {
        nodes = write_empty_store(transaction, *key_);
    } catch (...) {
        transaction.abort();
        throw;
    }
    check_lmdb(transaction.commit(), "write the copy");
    return std::make_shared<TreeVault>(std::make_shared<Forest>(key_, nodes, page_size_of(blank), cache_size, tables));
}

} // namespace hanabox::detail
