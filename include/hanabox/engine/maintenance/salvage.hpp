#pragma once
// Only the tool includes this, so that programs do not compile it.

#include <hanabox/core/progress.hpp>
#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/encryption/damaged_trees.hpp>
#include <hanabox/engine/api/untyped_options.hpp>
#include <hanabox/engine/maintenance/salvaged_records.hpp>
#include <hanabox/engine/maintenance/salvaged_sync.hpp>
#include <hanabox/engine/objects/links.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/model_hash.hpp>
#include <hanabox/storage/damaged_headers.hpp>
#include <hanabox/storage/environment_lease.hpp>
#include <hanabox/storage/schema_transaction.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

struct SalvageReport {
    std::uint64_t objects = 0;
    std::vector<std::string> losses;
    std::vector<std::string> dropped_indexes; ///< By the names of their properties.
    bool cannot_sync = false;                 ///< The new store is a device's or a server's, and has lost too much.
};

/// Copies what is intact in a store into a new one. LMDB never opens the old file, so no damage to its pages can end
/// the process. Indexes are built anew, and links to what is lost are cut.
class Salvage {
public:
    /// The new store has the same key as the old one, or none.
    static SalvageReport run(const std::filesystem::path& from, const std::filesystem::path& to, const Encryption& key,
                             const Progress& progress) {
        return with_file_errors("salvage the store at " + path_text(from), [&] {
            require_data_file(from);
            platform::FolderLock lock(from);
            if (!lock.try_exclusive() || platform::is_lock_file_in_use(lock_file_in(from))) {
                fail<StorageError>({"The store at ", path_text(from),
                                    " is open, in this program or another. Close it everywhere and try again"});
            }
            const platform::File data_file(data_file_in(from), platform::Open::read);
            const std::optional<DamagedHeaders::Choice> commit = DamagedHeaders::choose(data_file);
            if (!commit) {
                fail_not_a_store(from, concat({"its ", data_file_name, " has no LMDB header"}));
            }
            Salvage salvage(data_file, *commit, from, source_of(key), progress);
            const StagedStore staged(to, StagedStore::Purpose::create);
            salvage.copy(staged);
            salvage.mend(staged.stage());
            platform::File(data_file_in(staged.stage()), platform::Open::read).copy_access_rights(data_file);
            staged.publish();
            return salvage.report_;
        });
    }

private:
    Salvage(const platform::File& data_file, DamagedHeaders::Choice commit, const std::filesystem::path& folder,
            const KeySource* key, const Progress& progress)
        : file_(data_file, commit.header_at), lmdb_tables_(file_), key_(key), meter_(progress, 0) {
        unlock(folder);
        if (const std::uint64_t missed = tables().unlisted(); missed > 0) {
            report_.losses.push_back(counted(missed, "entry", "entries") + " in the list of tables");
        }
        read_meta();
        losses_of_meta_ = report_.losses.size();
        if (!commit.is_surely_last) {
            report_.losses.emplace_back("perhaps the last commit, since a header or a list of tables is damaged");
        }
        if (!meta_.contains("catalog")) {
            fail<StorageError>({"Cannot salvage ", path_text(folder), ": it has no intact description of its model, ",
                                "without which no object can be read. Restore it from a backup"});
        }
    }

    void unlock(const std::filesystem::path& folder) {
        if (const bool is_encrypted = lmdb_tables_.has(node_table_name); is_encrypted && key_ == nullptr) {
            fail_without_key(folder);
        } else if (is_encrypted) {
            nodes_ = std::make_unique<DamagedNodes>(lmdb_tables_, static_cast<const UserKey&>(*key_), folder);
            trees_ = std::make_unique<DamagedTrees>(
                *nodes_, std::vector<std::string>{"server/changes", "server/channels", "server/graves", "server/ledger",
                                                  "server/stamps"});
        } else if (key_ != nullptr && lmdb_tables_.unlisted() == 0) {
            fail_not_encrypted(folder);
        }
    }

    DamagedTables& tables() { return trees_ ? static_cast<DamagedTables&>(*trees_) : lmdb_tables_; }

    void read_meta() {
        const auto take = [this](const DamagedTables::Entry& entry) {
            if (std::string value = tables().value_of(entry); MetaTable::is_intact(entry.key, value)) {
                meta_.emplace(entry.key, std::move(value));
            } else if (entry.key.starts_with("version/")) {
                report_.losses.emplace_back("one of the model versions that the store has had");
            }
        };
        if (tables().has(meta_table_name) && tables().walk(meta_table_name, take) > 0) {
            report_.losses.emplace_back("a part of the store's description of itself, which may be model versions");
        }
        for (const auto& [key, value] : std::map(meta_)) {
            if (key.starts_with(spare_key_prefix)) {
                meta_.emplace(key.substr(spare_key_prefix.size()), value);
            }
        }
        const auto spare = meta_.find(concat({spare_key_prefix, "format"}));
        const std::string plain = meta_.contains("format") ? meta_["format"] : std::string(BigEndian(1).bytes());
        if (const auto format = spare != meta_.end() ? unpacked<std::uint64_t>(spare->second) : BigEndian::read(plain);
            format > store_format) {
            fail<StorageError>({"The store has format ", format, ", which a later hanabox wrote. Upgrade the tool"});
        }
        meta_["format"] = BigEndian(1).bytes(); // The upgrade then writes what may be missing.

        std::erase_if(meta_, [](const auto& entry) { return entry.first.starts_with("opening/"); });
    }

    void copy(const StagedStore& staged) {
        const auto data_key = nodes_ ? std::make_unique<UnwrappedKey>(nodes_->key()) : nullptr;
        StoreBuilder to(staged, file_.pages_in_file() * file_.page_size(), max_tables, data_key.get());
        const MetaTable meta = to.meta();
        for (const auto& [key, value] : meta_) {
            to.add_entry(meta.table(), key, value);
        }
        meta.upgrade();
        Catalog catalog = meta.catalog();
        std::set<std::string> copied;
        for (const auto* entities : {&catalog.model.entities, &catalog.retired}) {
            for (const EntityModel& entity : *entities) {
                if (const std::string name = object_table_name(entity.id.uid); copied.insert(name).second) {
                    copy_objects(to, entity.id.uid, *describe_records(meta, catalog, name, to.add_table(name)));
                }
                for (const RelationModel& relation : entity.relations) {
                    copy_entries(to, pair_table_name(relation.id.uid), qualified_name(entity, relation));
                }
            }
        }
        for (const char* name : sync_table_names) {
            if (std::ranges::any_of(catalog.model.entities, &EntityModel::synced) || tables().has(name)) {
                const std::size_t losses_before = report_.losses.size();
                copy_entries(to, name, "the table " + in_quotes(name));
                has_lost_outbox_ |= report_.losses.size() > losses_before && name == std::string_view("sync/outbox");
            }
        }
        for (const std::string& name : tables().names()) {
            if (name.starts_with("server/")) {
                copy_entries(to, name, "the table " + in_quotes(name));
            }
        }
        if (losses_of_meta_ > 0) {
            mend_latest_version(meta, catalog.model);
        }
        drop_extension_indexes(catalog.model);
        meta.set_catalog(catalog);
        to.commit();
    }

    void copy_objects(StoreBuilder& to, Uid entity, const RecordTable& table) {
        const auto count = [this] {
            ++report_.objects;
            meter_.advance();
        };
        SalvagedRecords records(tables(), object_table_name(entity), table);
        for (const IdRange lost : records.copy_to(to, count)) {
            report_.losses.push_back(table.describe(lost));
        }
        const auto old_counter = meta_.find(concat({"last-id/", entity}));
        const Id last =
            records.last_id().value_or(old_counter != meta_.end() ? BigEndian::read(old_counter->second) : 0);
        if (last < records.highest_id()) {
            report_.losses.push_back(concat({"the last ID that ", table.entity, " has given out, so those above ",
                                             records.highest_id(), " may be given out again"}));
        }
        to.set_last_id(table.handle, std::max(last, records.highest_id()));
    }

    void copy_entries(StoreBuilder& to, const std::string& name, const std::string& label) {
        const Table table = to.add_table(name);
        std::exception_ptr failed_write; // The walk would take it for damage.
        const auto add = [&](const DamagedTables::Entry& entry) {
            if (entry.key.empty() || entry.key.size() > max_key_size) {
                fail_damaged("a key has the wrong length");
            }
            try {
                to.add_entry(table, entry.key, tables().value_of(entry));
            } catch (const Error&) {
                failed_write = failed_write ? failed_write : std::current_exception();
            }
        };
        if (!tables().has(name)) {
            report_.losses.push_back("all of " + label);
        } else if (const std::uint64_t missed = tables().walk(name, add); missed > 0) {
            report_.losses.push_back(concat({counted(missed, "entry", "entries"), " of ", label}));
        }
        if (failed_write) {
            std::rethrow_exception(failed_write);
        }
    }

    /// A device names its model to its server by the latest version.
    static void mend_latest_version(const MetaTable& meta, const Model& model) {
        const ModelVersion latest = meta.latest_version();
        if (const ModelHashes hashes = hash_model(model); latest.base_hash != hashes.base) {
            meta.set_version({.number = latest.number + 1,
                              .applied = now(),
                              .base_hash = hashes.base,
                              .full_hash = hashes.full,
                              .json = write_model(model)});
        }
    }

    /// Those that this program cannot build are left to the next open by one that declares them.
    void drop_extension_indexes(Model& model) {
        for (EntityModel& entity : model.entities) {
            for (PropertyModel& property : entity.properties) {
                if (property.index == IndexKind::extension && undeclared_index_type(property) == nullptr) {
                    report_.dropped_indexes.push_back(qualified_name(entity, property));
                    property.index = IndexKind::none;
                    property.index_id = {};
                }
            }
        }
    }

    /// It goes past the outbox, since other devices have lost nothing.
    void mend(const std::filesystem::path& folder) {
        const EnvironmentLease lease(folder, EnvironmentLease::Need::write);
        if (nodes_) {
            key_->unlock(lease.environment(), default_encryption_cache_size, false);
        }
        SchemaTransaction scope(lease.environment(), Access::write);
        const MetaTable meta = MetaTable::require(scope.transaction(), folder);
        const Schema schema = SchemaBuilder(scope.transaction(), meta, meta.catalog(), {}).run();
        const TransactionContext context{.schema = schema, .thread = scope.thread()};
        for (const EntitySchema& entity : schema.entities) {
            ObjectTable objects(context, entity);

            for (const RelationEnd& relation : entity.relations) {
                if (relation.form == RelationEnd::Form::to_one) {
                    mend_to_one(context, relation);
                } else if (relation.form == RelationEnd::Form::to_many) {
                    mend_to_many(context, relation);
                }
            }
            for (const Index& index : entity.indexes) {
                objects.build_index(index);
            }
        }
        mend_sync(context);
        scope.commit();
    }

    /// A server that has lost anything would serve other objects than its devices have.
    void mend_sync(const TransactionContext& context) {
        Transaction& transaction = context.transaction();
        if (std::ranges::any_of(tables().names(), [](const std::string& it) { return it.starts_with("server/"); })) {
            const Table ledger = transaction.open_table("server/ledger", true).value_or(0);
            if (report_.losses.size() > losses_of_meta_ || tables().unlisted() > 0) {
                set_salvage_mark(transaction, ledger, SalvageMark::cannot_sync);
            }
            report_.cannot_sync = salvage_mark(transaction, ledger) == SalvageMark::cannot_sync;
        } else if (context.schema.sync && report_.losses.size() > losses_of_meta_) {
            report_.cannot_sync = !SalvagedDevice(context, *context.schema.sync).mend(!has_lost_outbox_);
        }
    }

    void mend_to_one(const TransactionContext& context, const RelationEnd& relation) {
        ObjectTable objects(context, context.entity(relation.source));
        const ObjectTable targets(context, context.entity(relation.target));
        std::uint64_t cut = 0;
        objects.for_each_id([&](Id id) {
            const Record record = objects.get(id);
            if (const Id target = link_in(objects.entity().view(record), relation.column);
                target != 0 && !targets.contains(target)) {
                objects.write_record(id, with_link(objects.entity(), record, relation.column, 0));
                ++cut;
            }
        });
        note_cut_links(relation, cut);
    }

    /// A link has no checksum. It is kept if both its ends have it.
    void mend_to_many(const TransactionContext& context, const RelationEnd& relation) {
        Transaction& transaction = context.transaction();
        std::set<std::pair<Id, Id>> cut;
        Cursor cursor = transaction.cursor(relation.table);
        for (std::string key; cursor.seek(key); key += '\0') {
            key = cursor.key();
            const bool is_pair = key.size() == 1 + (2 * sizeof(Id));
            const Id first = is_pair ? BigEndian::read(key.substr(1, sizeof(Id))) : 0;
            const Id second = is_pair ? BigEndian::read(key.substr(1 + sizeof(Id))) : 0;
            const auto [owner, target] = key[0] == '>' ? std::pair(first, second) : std::pair(second, first);
            const std::array<std::string, 2> keys = pair_keys(relation, owner, target);
            const bool is_sound = std::ranges::count(keys, key) == 1 && transaction.get(relation.table, keys[0]) &&
                                  transaction.get(relation.table, keys[1]) &&
                                  ObjectTable(context, context.entity(relation.source)).contains(owner) &&
                                  ObjectTable(context, context.entity(relation.target)).contains(target);
            if (!is_sound) {
                transaction.erase(relation.table, key);
                cut.emplace(owner, target);
            }
        }
        note_cut_links(relation, cut.size());
        if (relation.order != 0) {
            build_order(transaction, relation);
        }
    }

    void note_cut_links(const RelationEnd& relation, std::uint64_t cut) {
        if (cut > 0) {
            report_.losses.push_back(concat({counted(cut, "link", "links"), " of ", relation.name}));
        }
    }

    static constexpr std::size_t max_key_size = 511;

    PageFile file_;
    DamagedLmdbTables lmdb_tables_;
    const KeySource* key_;
    // Both are null in a plain store.
    std::unique_ptr<DamagedNodes> nodes_;
    std::unique_ptr<DamagedTrees> trees_;
    ProgressMeter meter_;
    std::map<std::string, std::string> meta_;
    SalvageReport report_;
    std::size_t losses_of_meta_ = 0; ///< They come first in the report.
    bool has_lost_outbox_ = false;
};

} // namespace hanabox::detail
