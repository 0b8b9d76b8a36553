#pragma once

#include <hanabox/core/path_text.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/catalog.hpp>
#include <hanabox/storage/key_source.hpp>
#include <hanabox/storage/store_folder.hpp>
#include <hanabox/storage/transaction.hpp>

namespace hanabox::detail {

inline constexpr std::uint64_t store_format = 2;

/// The table in which a store describes itself. docs/format.md lists its keys.
class MetaTable {
public:
    MetaTable(Transaction& transaction, Table table) : transaction_(transaction), table_(table) {}

    /// Nothing if the files are blank. Throws `StorageError` for another program's database or a later format, and
    /// `WrongKey` for an encrypted store that has not been unlocked.
    [[gnu::cold]] static std::optional<MetaTable> open(Transaction& transaction, const std::filesystem::path& folder) {
        if (transaction.is_blank()) {
            return std::nullopt;
        }
        const auto table = transaction.open_table(meta_table_name, false);
        const auto format = table ? transaction.get(*table, "format") : std::nullopt;
        if (!table || !format) {
            fail_foreign_database(folder);
        }
        if (BigEndian::read(*format) > store_format) {
            fail<StorageError>({"The store at ", path_text(folder), " has format ", BigEndian::read(*format),
                                ", which a later hanabox wrote; this one reads up to format ", store_format,
                                ". Upgrade the library"});
        }
        if (transaction.get(*table, key_record_name)) {
            fail_without_key(folder);
        }
        return MetaTable(transaction, *table);
    }

    /// Like `open`, but blank files are an error too.
    [[gnu::cold]] static MetaTable require(Transaction& transaction, const std::filesystem::path& folder) {
        const std::optional<MetaTable> meta = open(transaction, folder);
        if (!meta) {
            fail_not_a_store(folder, "it is empty");
        }
        return *meta;
    }

    [[gnu::cold]] static MetaTable create(Transaction& transaction) {
        const Table table = transaction.open_table(meta_table_name, true).value_or(0);
        const MetaTable meta(transaction, table);
        meta.set_format();
        meta.set_generation(0);
        meta.write("store-id", platform::random_bits());
        return meta;
    }

    [[nodiscard]] Table table() const { return table_; }

    [[nodiscard]] std::uint64_t format() const {
        return BigEndian::read(transaction_.get(table_, "format").value_or(""));
    }

    /// Lets a store of format 1 have blocks of format 2, which they become as they are written. Release 1.0 then no
    /// longer opens it, and a handle of that release stops at its next transaction.
    [[gnu::cold]] void upgrade() const {
        if (format() == store_format) {
            return;
        }
        const std::uint64_t current = generation();
        set_format();
        set_generation(current);
        for (const std::string& key : keys_under("layouts/")) {
            write_twice(key, read<Vector<StoredLayout>>(key).value_or(Vector<StoredLayout>{}));
        }
        set_catalog(catalog());
    }

    /// Tells a store from an earlier one in the same folder. Copies share it, and it is 0 in a store that 1.0 made.
    [[nodiscard]] std::uint64_t store_id() const { return read<std::uint64_t>("store-id").value_or(0); }

    /// Rises with each change after which a program that opened the store earlier must not go on.
    /// The stored number rises with the format as well.
    [[nodiscard]] std::uint64_t generation() const {
        return read<std::uint64_t>("generation").value_or(0) - (format() - 1);
    }

    void begin_generation() const {
        set_generation(generation() + 1);
        clear_binding_cache();
    }

    /// They hold only for the catalog that they were checked against.
    void clear_binding_cache() const {
        for (const std::string& key : keys_under("opening/")) {
            transaction_.erase(table_, key);
        }
    }

    [[nodiscard, gnu::cold]] Catalog catalog() const {
        Catalog catalog = read<Catalog>("catalog").value_or(Catalog{});
        for (const PropertyFlag& flag : property_flags) {
            const std::vector<Uid> flagged = uids_under(flag.name);
            for (EntityModel& entity : catalog.model.entities) {
                for (PropertyModel& property : entity.properties) {
                    property.*flag.is_set = std::ranges::count(flagged, property.id.uid) > 0;
                }
            }
        }
        const std::vector<Uid> ordered = uids_under("ordered");
        for (EntityModel& entity : catalog.model.entities) {
            for (RelationModel& relation : entity.relations) {
                relation.ordered = std::ranges::count(ordered, relation.id.uid) > 0;
            }
        }
        return catalog;
    }

    [[gnu::cold]] void set_catalog(const Catalog& catalog) const {
        write_twice("catalog", catalog);
        for (const PropertyFlag& flag : property_flags) {
            write_twice(flag.name, flagged_uids(catalog.model, &EntityModel::properties, flag.is_set));
        }
        write_twice("ordered", flagged_uids(catalog.model, &EntityModel::relations, &RelationModel::ordered));
    }

    /// Layout number n is at position n - 1.
    [[nodiscard, gnu::cold]] Vector<StoredLayout> layouts(Uid entity) const {
        return read<Vector<StoredLayout>>(concat({"layouts/", entity})).value_or(Vector<StoredLayout>{});
    }
    void set_layouts(Uid entity, const Vector<StoredLayout>& layouts) const {
        write_twice(concat({"layouts/", entity}), layouts);
    }

    /// What an earlier open of the same code and file found, so that the next need not read the file's JSON.
    [[nodiscard, gnu::cold]] std::optional<Vector<Binding>> cached_bindings(std::uint64_t fingerprint) const {
        return read<Vector<Binding>>(concat({"opening/", fingerprint}));
    }
    [[gnu::cold]] void cache_bindings(std::uint64_t fingerprint, const Vector<Binding>& bindings) const {
        write(concat({"opening/", fingerprint}), bindings);
    }

    [[nodiscard, gnu::cold]] std::vector<ModelVersion> versions() const {
        const std::vector<std::string> keys = keys_under("version/");
        std::vector<ModelVersion> all(keys.size());
        for (std::size_t i = 0; i < keys.size(); ++i) {
            all[i] = read<ModelVersion>(keys[i]).value_or(ModelVersion{});
        }
        return all;
    }

    [[nodiscard, gnu::cold]] ModelVersion latest_version() const {
        const std::vector<std::string> keys = keys_under("version/");
        return keys.empty() ? ModelVersion{} : read<ModelVersion>(keys.back()).value_or(ModelVersion{});
    }

    [[gnu::cold]] void set_version(const ModelVersion& version) const {
        write(concat({"version/", BigEndian(version.number).bytes()}), version);
    }

    /// Whether a value passes its checksum, if values under that key have one.
    [[gnu::cold]] static bool is_intact(std::string_view key, std::string_view value) {
        if (key == "format" || key.starts_with("last-id/")) {
            return value.size() == sizeof(std::uint64_t);
        }
        return value.size() >= sizeof(std::uint64_t) &&
               load<std::uint64_t>(&value[value.size() - sizeof(std::uint64_t)]) ==
                   Hasher().add(value.substr(0, value.size() - sizeof(std::uint64_t))).value();
    }

    /// The keys whose values fail their checksum.
    [[nodiscard, gnu::cold]] std::vector<std::string> damaged_keys() const {
        std::vector<std::string> damaged;
        for (const std::string& key : keys_under("")) {
            if (!is_intact(key, transaction_.get(table_, key).value_or(""))) {
                damaged.push_back(key);
            }
        }
        return damaged;
    }

private:
    template <class Item>
    [[gnu::cold]] static std::vector<Uid> flagged_uids(const Model& model, Vector<Item> EntityModel::* items,
                                                       bool Item::* is_set) {
        std::vector<Uid> uids;
        for (const EntityModel& entity : model.entities) {
            for (const Item& item : entity.*items) {
                if (item.*is_set) {
                    uids.push_back(item.id.uid);
                }
            }
        }
        return uids;
    }

    [[nodiscard]] std::vector<Uid> uids_under(std::string_view key) const {
        return read<std::vector<Uid>>(key).value_or(std::vector<Uid>{});
    }

    [[gnu::cold]] void set_format() const {
        transaction_.put(table_, "format", BigEndian(store_format).bytes());
        write(concat({spare_key_prefix, "format"}), store_format);
    }

    void set_generation(std::uint64_t generation) const { write("generation", generation + (format() - 1)); }

    template <class T>
    [[gnu::cold]] void write_twice(std::string_view key, const T& value) const {
        write(key, value);
        write(concat({spare_key_prefix, key}), value);
    }

    static std::string sealed(std::string bytes) {
        const std::uint64_t checksum = Hasher().add(bytes).value();
        return std::move(bytes.append(bytes_of(checksum)));
    }

    template <class T>
    [[nodiscard, gnu::cold]] std::optional<T> read(std::string_view key) const {
        const auto bytes = transaction_.get(table_, key);
        if (bytes && !is_intact(key, *bytes)) {
            fail<CorruptionError>({damage_opening, "its description of its model fails its checksum", damage_advice});
        }
        return bytes ? std::optional(unpacked<T>(bytes->substr(0, bytes->size() - sizeof(std::uint64_t))))
                     : std::nullopt;
    }

    /// Writing nothing new leaves the transaction clean, and its commit free.
    template <class T>
    void write(std::string_view key, const T& value) const {
        if (const std::string bytes = sealed(packed(value)); transaction_.get(table_, key) != bytes) {
            transaction_.put(table_, key, bytes);
        }
    }

    [[nodiscard, gnu::cold]] std::vector<std::string> keys_under(std::string_view prefix) const {
        std::vector<std::string> keys;
        Cursor cursor = transaction_.cursor(table_);
        for (bool more = cursor.seek(prefix); more && cursor.key().starts_with(prefix); more = cursor.next()) {
            keys.emplace_back(cursor.key());
        }
        return keys;
    }

    Transaction& transaction_;
    Table table_;
};

} // namespace hanabox::detail
