#pragma once

#include <hanabox/encryption/copied_large_values.hpp>
#include <hanabox/encryption/shared_large_values.hpp>
#include <hanabox/encryption/table_names.hpp>
#include <hanabox/encryption/tree_check.hpp>
#include <hanabox/encryption/tree_cursor.hpp>
#include <hanabox/encryption/tree_editor.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// What all threads need to reach the trees of one store.
struct Forest {
    Forest(std::shared_ptr<const KeyMaterial> key, Table table, std::size_t page_size, std::uint64_t cache_size,
           std::size_t most_tables)
        : nodes(std::move(key), table, page_size, cache_size), names(most_tables) {}

    SharedNodes nodes;
    TableNames names;
};

/// Each table is a tree of sealed nodes, and one more tree lists them. LMDB still gives the snapshots, the locks and
/// the commits.
class TreeTables final : public SealedTables {
public:
    explicit TreeTables(std::shared_ptr<Forest> forest) : forest_(std::move(forest)), nodes_(forest_->nodes) {}

    void begin(MDB_txn* transaction, bool is_writer, int& failure) noexcept override {
        nodes_.table().begin(transaction, &failure);
        is_writer_ = is_writer;
        const std::uint64_t snapshot = is_writer ? unknown : mdb_txn_id(transaction);
        if (std::exchange(snapshot_, snapshot) != snapshot || is_writer) {
            ++era_;
        }
    }

    void finish() override {
        if (changed_.empty()) {
            return;
        }
        guarded([this] {
            seal();
            OpenTable& directory = start_change(TableNames::directory);
            for (OpenTable* table : changed_) {
                if (table != &directory) {
                    directory.editor.put(table->name, bytes_of(table->tree.root));
                }
            }
            seal();
            const StoreRoot root{.next_number = next_number_, .directory = directory.tree.root};
            nodes_.table().write(0, bytes_of(root), false);
            nodes_.table().end_writes();
            forget_changes();
        });
    }

    void end(bool is_committed) noexcept override {
        if (!copies_.empty()) {
            copies_.clear();
        }
        nodes_.release_all();
        forget_changes();
        if (names_before_ && !is_committed) {
            forest_->names.keep_first(*names_before_);
            snapshot_ = unknown;
        }
        names_before_.reset();
    }

    std::optional<Table> open_table(const char* name, bool create) override {
        if (name == nullptr) {
            return TableNames::directory;
        }
        const bool exists = open(TableNames::directory).tree.contains(name);
        if (!exists && !create) {
            return std::nullopt;
        }
        names_before_ = names_before_.value_or(forest_->names.count());
        const Table table = forest_->names.handle_of(name);
        if (!exists) {
            put(TableNames::directory, name, bytes_of(TreeRoot{.table_id = table_id_of(name)}));
        }
        return table;
    }

    MDB_stat statistics(Table table) override {
        const TreeRoot& root = open(table).tree.root;
        const std::uint64_t more = table == TableNames::directory ? nodes_.table().pages_of_lmdb() : 0;
        return {.ms_psize = static_cast<unsigned>(nodes_.page_size()),
                .ms_depth = static_cast<unsigned>(root.height),
                .ms_branch_pages = static_cast<std::size_t>(root.branch_pages + more),
                .ms_leaf_pages = static_cast<std::size_t>(root.leaf_pages),
                .ms_overflow_pages = static_cast<std::size_t>(root.value_pages),
                .ms_entries = static_cast<std::size_t>(root.entries)};
    }

    SealedCursor& cursor(Table table) override {
        Tree& tree = open(table).tree;
        const auto spare = std::ranges::find_if_not(cursors_, &TreeCursor::is_open);
        TreeCursor& cursor = spare != cursors_.end() ? **spare : *cursors_.emplace_back(std::make_unique<TreeCursor>());
        cursor.open(tree, is_writer_);
        return cursor;
    }

    std::optional<std::string_view> get(Table table, std::string_view key) override {
        return open(table).tree.get(key);
    }

    void put(Table table, std::string_view key, std::string_view value) override {
        // Damage costs a whole node, so a spare copy must not share one with its original.
        if (key.starts_with(spare_key_prefix) && open(table).name == meta_table_name) [[unlikely]] {
            std::ranges::copy(value, reserve(table, key, value.size()));
            return;
        }
        guarded([&] { editor_for(table, key, value.size()).put(key, value); });
    }

    char* reserve(Table table, std::string_view key, std::size_t size) override {
        char* room = nullptr;
        guarded([&] { room = editor_for(table, key, size).reserve(key, size); });
        return room;
    }

    bool erase(Table table, std::string_view key) override {
        bool existed = false;
        guarded([&] {
            seal_if_due();
            existed = open(table).editor.erase(key);
            if (existed) {
                start_change(table);
            }
        });
        return existed;
    }

    void clear(Table table) override {
        guarded([&] { start_change(table).editor.clear(); });
    }

    void verify(FunctionRef<void(std::string_view)> report) override {
        finish();
        TreeCheck(nodes_, report).run();
    }

    std::shared_ptr<const LargeValueSource> large_values_of(const RecordTable& table, const Record& record) override {
        if (is_writer_) {
            return std::make_shared<CopiedLargeValues>(*record.large_values.source);
        }
        return std::make_shared<SharedLargeValues>(nodes_, open(table.handle).tree.root, table.shared_from_this());
    }

    Record lasting_copy(const RecordTable& table, Id id, const Record& record) override {
        Copies& copies = copies_[table.shared_from_this()];
        if (!copies.large_values && !record.large_values.list.empty()) {
            copies.large_values = large_values_of(table, record);
        }
        OwnedRecord& copy = copies.records.try_emplace(id, record).first->second;
        copy.source = copies.large_values.get();
        return copy;
    }

    [[nodiscard]] Mark mark() const override { return nodes_.mark(); }

    bool release(std::size_t first, std::size_t end, std::uint64_t since) noexcept override {
        return nodes_.release(first, end, since);
    }

    std::size_t take_most_held() { return nodes_.take_most_held(); }

private:
    static constexpr std::uint64_t unknown = UINT64_MAX;

    struct OpenTable {
        explicit OpenTable(NodeStore& nodes) : tree(nodes), editor(tree) {}

        Tree tree;
        TreeEditor editor;
        std::string name;
        std::uint64_t era = 0; ///< In which its root was read.
        bool is_changed = false;
    };

    /// What `lasting_copy` has given out of one table.
    struct Copies {
        std::unordered_map<Id, OwnedRecord> records;
        std::shared_ptr<const LargeValueSource> large_values;
    };

    OpenTable& open(Table table) {
        if (table < tables_.size() && tables_[table] && tables_[table]->era == era_) [[likely]] {
            return *tables_[table];
        }
        return read_root(table);
    }

    [[gnu::noinline]] OpenTable& read_root(Table table) {
        nodes_.table().require_no_failed_write();
        std::string name;
        TreeRoot root;
        if (table == TableNames::directory) {
            const auto store = load<StoreRoot>(nodes_.read(nodes_.table().root_ref()).bytes());
            // Each commit changes the directory's top, so this shows an older root even if the cache could serve it.
            nodes_.table().require_stored(store.directory);
            next_number_ = store.next_number;
            root = store.directory;
        } else {
            name = forest_->names.name_of(table);
            const std::optional<std::string_view> stored = get(TableNames::directory, name);
            root = stored ? load<TreeRoot>(stored->data()) : TreeRoot{.table_id = table_id_of(name)};
        }
        tables_.resize(std::max<std::size_t>(tables_.size(), table + 1));
        if (!tables_[table]) {
            tables_[table] = std::make_unique<OpenTable>(nodes_);
        }
        OpenTable& opened = *tables_[table];
        opened.editor.forget_path();
        opened.tree.root = root;
        opened.name = std::move(name);
        opened.era = era_;
        return opened;
    }

    OpenTable& start_change(Table table) {
        OpenTable& opened = open(table);
        if (!opened.is_changed) {
            changed_.push_back(&opened);
            opened.is_changed = true;
        }
        return opened;
    }

    TreeEditor& editor_for(Table table, std::string_view key, std::size_t value_size) {
        constexpr std::size_t max_key_size = 511;
        constexpr std::size_t max_value_size = UINT32_MAX - (1U << 16U);
        if (key.empty() || key.size() > max_key_size || value_size > max_value_size) {
            fail_lmdb(MDB_BAD_VALSIZE, "write to the store");
        }
        seal_if_due();
        return start_change(table).editor;
    }

    /// After a write that fails, nothing is read or committed, since a tree may be half changed.
    template <class Write>
    void guarded(const Write& write) {
        if (!is_writer_) {
            fail_lmdb(EACCES, "write to the store");
        }
        try {
            write();
        } catch (...) {
            nodes_.table().note_failed_write(MDB_BAD_TXN);
            ++era_;
            throw;
        }
    }

    void seal_if_due() {
        if (nodes_.has_many_drafts()) [[unlikely]] {
            seal();
            nodes_.table().end_writes();
        }
    }

    void seal() {
        nodes_.seal(next_number_);
        for (OpenTable* table : changed_) {
            table->tree.root.top = nodes_.drafts().sealed(table->tree.root.top);
            table->editor.forget_path();
        }
        nodes_.drafts().clear();
    }

    void forget_changes() noexcept {
        for (OpenTable* table : changed_) {
            table->is_changed = false;
        }
        changed_.clear();
    }

    std::shared_ptr<Forest> forest_;
    NodeStore nodes_;
    std::vector<std::unique_ptr<OpenTable>> tables_; ///< By handle.
    std::vector<OpenTable*> changed_;
    std::vector<std::unique_ptr<TreeCursor>> cursors_;
    std::map<std::shared_ptr<const RecordTable>, Copies> copies_;
    std::optional<std::size_t> names_before_; ///< Once this transaction has opened a table.
    std::uint64_t next_number_ = 0;
    /// Readers of one snapshot share an era, and the roots that they have read.
    std::uint64_t snapshot_ = unknown;
    std::uint64_t era_ = 0;
    bool is_writer_ = false;
};

} // namespace hanabox::detail
