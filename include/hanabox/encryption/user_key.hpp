#pragma once

#include <hanabox/core/path_text.hpp>
#include <hanabox/encryption/vault.hpp>
#include <hanabox/storage/schema_transaction.hpp>

#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::detail {

[[noreturn]] inline void fail_not_encrypted(const std::filesystem::path& folder) {
    fail<WrongKey>({"The store at ", path_text(folder), " is not encrypted, but a key was given for it. ",
                    "Leave the key out, or convert the store with `hanabox encrypt` or hb::encrypt"});
}

/// What a user opens stores with. It only ever wraps their data keys.
class UserKey final : public KeySource {
public:
    enum class Form : std::uint8_t { key, passphrase };

    UserKey(Form form, std::string_view secret) : form_(form), secret_(secret) {}

    void unlock(Environment& environment, std::uint64_t cache_size, bool may_create) const override {
        const std::optional<Lock> found = read_lock(environment);
        if (!found && !may_create) {
            fail_not_a_store(environment.folder(), "it is empty");
        }
        const Lock lock = found ? *found : create_lock(environment);
        std::shared_ptr<const KeyMaterial> key = unwrap(lock.record, environment.folder());
        if (const auto opening = environment.table_opening_lock(); environment.vault() == nullptr) {
            environment.set_vault(std::make_shared<TreeVault>(
                std::make_shared<Forest>(std::move(key), lock.nodes, lock.page_size, cache_size, max_tables)));
        }
    }

    [[nodiscard]] std::shared_ptr<const DataKey> new_data_key() const override {
        return std::make_shared<UnwrappedKey>(new_material());
    }

    /// Throws `WrongKey`, or another `StorageError` for a record that is damaged or of a later version.
    [[nodiscard]] std::shared_ptr<const KeyMaterial> unwrap(std::string_view record,
                                                            const std::filesystem::path& folder) const {
        const std::optional<KeyHeader> header = KeyHeader::in(record);
        if (!header) {
            fail<CorruptionError>({damage_opening, "its wrapped key fails its checksum", damage_advice});
        }
        if (header->version != KeyHeader::current_version || header->cost > KeyHeader::max_cost) {
            fail<StorageError>({"The store at ", path_text(folder),
                                " is encrypted in a way that this hanabox does not know. Upgrade the library"});
        }
        if (const Form needed = header->cost == 0 ? Form::key : Form::passphrase; needed != form_) {
            fail<WrongKey>({"The store at ", path_text(folder), " is encrypted with a ", name_of(needed), ", but a ",
                            name_of(form_), " was given for it"});
        }
        std::optional<KeyMaterial> key = KeyMaterial::unwrap(*header, record, *wrapping_key(*header));
        if (!key) {
            fail<WrongKey>({"The ", name_of(form_), " is not the one that the store at ", path_text(folder),
                            " is encrypted with"});
        }
        return std::make_shared<const KeyMaterial>(*std::move(key));
    }

private:
    /// What an encrypted store shows to those who have not unlocked it.
    struct Lock {
        std::string record;
        Table nodes = 0;
        std::size_t page_size = 0;
    };

    static const char* name_of(Form form) { return form == Form::key ? "key" : "passphrase"; }

    /// Nothing for blank files.
    static std::optional<Lock> find_lock(const Environment& environment, Transaction& transaction) {
        if (transaction.sealed() != nullptr) {
            return Lock{.record = static_cast<const TreeVault*>(environment.vault())->material().record};
        }
        if (transaction.is_blank()) {
            return std::nullopt;
        }
        const std::optional<Table> meta = transaction.open_table(meta_table_name, false);
        if (!meta) {
            fail_foreign_database(environment.folder());
        }
        const std::optional<Table> nodes = transaction.open_table(node_table_name, false);
        if (!nodes) {
            fail_not_encrypted(environment.folder());
        }
        return Lock{.record = std::string(transaction.get(*meta, key_record_name).value_or("")),
                    .nodes = *nodes,
                    .page_size = transaction.page_size()};
    }

    static std::optional<Lock> read_lock(Environment& environment) {
        SchemaTransaction scope(environment, Access::read);
        std::optional<Lock> lock = find_lock(environment, scope.transaction());
        scope.commit();
        return lock;
    }

    /// Another thread or process may be first.
    Lock create_lock(Environment& environment) const {
        const std::shared_ptr<const KeyMaterial> key = new_material();
        SchemaTransaction scope(environment, Access::write);
        const std::optional<Lock> found = find_lock(environment, scope.transaction());
        Lock lock = found ? *found
                          : Lock{.record = key->record,
                                 .nodes = write_empty_store(scope.transaction(), *key),
                                 .page_size = scope.transaction().page_size()};
        scope.commit();
        return lock;
    }

    [[nodiscard]] std::shared_ptr<const KeyMaterial> new_material() const {
        KeyHeader header{.cost = form_ == Form::key ? std::uint8_t{0} : KeyHeader::usual_cost};
        fill_with_random(header.store_id);
        return std::make_shared<const KeyMaterial>(KeyMaterial::make(header, *wrapping_key(header)));
    }

    /// scrypt is slow by design, so the result for the last store is kept.
    [[nodiscard]] std::shared_ptr<const Secret> wrapping_key(const KeyHeader& header) const {
        if (form_ == Form::key) {
            return std::make_shared<const Secret>(secret_.view());
        }
        {
            const std::lock_guard lock(mutex_);
            if (stretched_ && bytes_of(stretched_for_) == bytes_of(header)) {
                return stretched_;
            }
        }
        auto key =
            std::make_shared<const Secret>(stretch_passphrase(secret_.view(), bytes_of(header.store_id), header.cost));
        const std::lock_guard lock(mutex_);
        stretched_for_ = header;
        return stretched_ = std::move(key);
    }

    Form form_;
    Secret secret_;
    mutable std::mutex mutex_; ///< For what follows.
    mutable KeyHeader stretched_for_;
    mutable std::shared_ptr<const Secret> stretched_;
};

} // namespace hanabox::detail
