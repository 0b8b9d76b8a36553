#include "storage.hpp"

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/maintenance/salvage.hpp>

#include <fstream>

using namespace hb::detail;

fs::path released_file(int format, const char* name) {
    return fs::path(HANABOX_SOURCE_DIR) / "tests" / "engine" / "released" / concat({"format-", format}) / name;
}

void install_data_file(const fs::path& data_file, const fs::path& store) {
    fs::remove_all(store);
    fs::create_directories(store);
    fs::copy(data_file, store / "data.mdb");
    convert_if_foreign(store);
}

void convert_if_foreign(const fs::path& store) {
    if (format_to_convert(store)) {
        FileConverter::run(store);
    }
}

void make_store_with_pages(const fs::path& store, std::uint32_t page_size) {
    fs::create_directories(store);
    write_file(store / "data.mdb", LmdbFormat::linked().blank_file(page_size, 0));
}

std::uint64_t format_of(const fs::path& store) {
    return local(*open_without_types(store)).within(Access::read, [](const TransactionContext& context) {
        return MetaTable(context.transaction(), context.schema.meta).format();
    });
}

std::string lmdb_format_of(const fs::path& data_file) {
    return PageFile(platform::File(data_file, platform::Open::read)).format().name();
}

std::uint64_t writes_during(const hb::Store& store, FunctionRef<void()> work) {
    const Transaction& transaction = local(*InternalAccess::database(store)).environment().this_thread().transaction;
    const std::uint64_t before = transaction.writes();
    work();
    return transaction.writes() - before;
}

StorageWork work_in(const hb::Store& store, FunctionRef<void()> work) {
    const WorkCounters& now =
        local(*InternalAccess::database(store)).environment().this_thread().transaction.counters();
    const WorkCounters before = now;
    work();
    return {.objects_read = now.objects_read - before.objects_read,
            .keys_read = now.keys_read - before.keys_read,
            .blocks_read = now.blocks_read - before.blocks_read,
            .blocks_written = now.blocks_written - before.blocks_written,
            .large_values_read = now.large_values_read - before.large_values_read,
            .large_values_written = now.large_values_written - before.large_values_written};
}

std::vector<StoredPiece> pieces_in(const fs::path& store, std::string_view prefix) {
    const platform::File data_file(store / "data.mdb", platform::Open::read);
    PageFile file(data_file);
    std::vector<StoredPiece> pieces;
    const auto add = [&](const PageFile::Entry& entry) {
        if (entry.key.starts_with(large_value_prefix)) {
            pieces.push_back({StoredPiece::Kind::large_value, entry.value_offset, entry.value_size});
        } else if (is_block_key(entry.key)) {
            const std::string bytes = file.value_of(entry);
            pieces.push_back({BlockView::is_format_1(bytes) ? StoredPiece::Kind::old_block : StoredPiece::Kind::block,
                              entry.value_offset, BlockView::used_size(bytes)});
        }
    };
    file.walk(file.main_tree(), [&](const PageFile::Entry& table) {
        if (table.key.starts_with(prefix)) {
            file.walk(file.tree_of(table), add);
        }
    });
    return pieces;
}

void flip_bit(const fs::path& store, std::size_t offset, unsigned bit) {
    std::fstream file(store / "data.mdb", std::ios::in | std::ios::out | std::ios::binary);
    const auto byte = static_cast<unsigned>(file.seekg(static_cast<std::streamoff>(offset)).get());
    file.seekp(static_cast<std::streamoff>(offset)).put(static_cast<char>(byte ^ (1U << bit)));
}

Strings salvaged(const fs::path& store, const fs::path& to, const hb::Encryption& key) {
    return Salvage::run(store, to, key, {}).losses;
}

PortableCode::PortableCode(bool is_set) : was_set_(portable_code_only().exchange(is_set)) {}

PortableCode::~PortableCode() {
    portable_code_only() = was_set_;
}
