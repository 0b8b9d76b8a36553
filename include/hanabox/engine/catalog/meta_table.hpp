#pragma once

#include <hanabox/engine/catalog/catalog.hpp>
#include <hanabox/storage/store_folder.hpp>
#include <hanabox/storage/transaction.hpp>

namespace hanabox::detail {

inline constexpr std::uint64_t store_format = 1;

/// The table in which a store describes itself. docs/format.md lists its keys.
class MetaTable {
public:
    MetaTable(Transaction& transaction, Table table) : transaction_(transaction), table_(table) {}

    /// Nothing if the files are blank. Throws `StorageError` for another program's database or a later format.
    static std::optional<MetaTable> open(Transaction& transaction, const std::filesystem::path& folder) {
        if (transaction.is_blank()) {
            return std::nullopt;
        }
        const auto table = transaction.open_table(meta_table_name, false);
        const auto format = table ? transaction.get(*table, "format") : std::nullopt;
        if (!table || !format) {
            fail_foreign_database(folder);
        }
        if (BigEndian::read(*format) != store_format) {
            fail<StorageError>({"The store at ", folder.native(), " has format ", BigEndian::read(*format),
                                ", which a later hanabox wrote; this one reads format ", store_format,
                                ". Upgrade the library"});
        }
        return MetaTable(transaction, *table);
    }

    /// Like `open`, but blank files are an error too.
    static MetaTable require(Transaction& transaction, const std::filesystem::path& folder) {
        const std::optional<MetaTable> meta = open(transaction, folder);
        if (!meta) {
            fail_not_a_store(folder, "it is empty");
        }
        return *meta;
    }

    static MetaTable create(Transaction& transaction) {
        const Table table = transaction.open_table(meta_table_name, true).value_or(0);
        transaction.put(table, "format", BigEndian(store_format).bytes());
        const MetaTable meta(transaction, table);
        meta.write("store-id", platform::random_bits());
        return meta;
    }

    [[nodiscard]] Table table() const { return table_; }

    /// Tells a store from an earlier one in the same folder. Copies share it, and it is 0 in a store that 1.0 made.
    [[nodiscard]] std::uint64_t store_id() const { return read<std::uint64_t>("store-id").value_or(0); }

    /// Rises with each change after which a program that opened the store earlier must not go on.
    [[nodiscard]] std::uint64_t generation() const { return read<std::uint64_t>("generation").value_or(0); }

    void begin_generation() const {
        write("generation", generation() + 1);
        clear_binding_cache();
    }

    /// They hold only for the catalog that they were checked against.
    void clear_binding_cache() const {
        for (const std::string& key : keys_under("opening/")) {
            transaction_.erase(table_, key);
        }
    }

    [[nodiscard]] Catalog catalog() const { return read<Catalog>("catalog").value_or(Catalog{}); }
    void set_catalog(const Catalog& catalog) const { write("catalog", catalog); }

    /// Layout number n is at position n - 1.
    [[nodiscard]] std::vector<StoredLayout> layouts(Uid entity) const {
        return read<std::vector<StoredLayout>>(concat({"layouts/", entity})).value_or(std::vector<StoredLayout>{});
    }
    void set_layouts(Uid entity, const std::vector<StoredLayout>& layouts) const {
        write(concat({"layouts/", entity}), layouts);
    }

    /// What an earlier open of the same code and file found, so that the next need not read the file's JSON.
    [[nodiscard]] std::optional<std::vector<Binding>> cached_bindings(std::uint64_t fingerprint) const {
        return read<std::vector<Binding>>(concat({"opening/", fingerprint}));
    }
    void cache_bindings(std::uint64_t fingerprint, const std::vector<Binding>& bindings) const {
        write(concat({"opening/", fingerprint}), bindings);
    }

    [[nodiscard]] std::vector<ModelVersion> versions() const {
        std::vector<ModelVersion> all;
        for (const std::string& key : keys_under("version/")) {
            all.push_back(read<ModelVersion>(key).value_or(ModelVersion{}));
        }
        return all;
    }

    [[nodiscard]] ModelVersion latest_version() const {
        const std::vector<std::string> keys = keys_under("version/");
        return keys.empty() ? ModelVersion{} : read<ModelVersion>(keys.back()).value_or(ModelVersion{});
    }

    void set_version(const ModelVersion& version) const {
        write(concat({"version/", BigEndian(version.number).bytes()}), version);
    }

private:
    /// The engine trusts these values as it trusts its own code, so unlike objects they carry a checksum.
    static std::string sealed(std::string bytes) {
        const std::uint64_t checksum = Hasher().add(bytes).value();
        return std::move(bytes.append(bytes_of(checksum)));
    }

    static std::string_view unsealed(std::string_view bytes) {
        ByteReader reader(bytes);
        const std::string_view content = reader.take(bytes.size() - std::min(bytes.size(), sizeof(std::uint64_t)));
        if (reader.take_number<std::uint64_t>() != Hasher().add(content).value()) {
            fail_damaged("its description of its model fails its checksum");
        }
        return content;
    }

    template <class T>
    [[nodiscard]] std::optional<T> read(std::string_view key) const {
        const auto bytes = transaction_.get(table_, key);
        return bytes ? std::optional(unpacked<T>(unsealed(*bytes))) : std::nullopt;
    }

    /// Writing nothing new leaves the transaction clean, and its commit free.
    template <class T>
    void write(std::string_view key, const T& value) const {
        if (const std::string bytes = sealed(packed(value)); transaction_.get(table_, key) != bytes) {
            transaction_.put(table_, key, bytes);
        }
    }

    [[nodiscard]] std::vector<std::string> keys_under(std::string_view prefix) const {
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
