#include "encryption.hpp"

#include <hanabox/encryption.hpp>
#include <hanabox/engine/local_database.hpp>

using namespace hb::detail;

namespace {

Environment& environment_of(const hb::Store& store) {
    return local(*InternalAccess::database(store)).environment();
}

void in_lmdb(const fs::path& store, const char* table, FunctionRef<void(Transaction&, Table)> work) {
    const EnvironmentLease lease(store, EnvironmentLease::Need::write);
    SchemaTransaction scope(lease.environment(), Access::write);
    const std::optional<Table> opened = scope.transaction().open_table(table, false);
    if (!opened) {
        throw std::logic_error(concat({"The store has no table ", table}));
    }
    work(scope.transaction(), *opened);
    scope.commit(hb::Durability::none);
}

} // namespace

hb::Encryption guard_passphrase() {
    return hb::passphrase("pässphrase of the guard");
}

hb::Encryption key_of(char letter) {
    return hb::encryption_key(std::string(32, letter));
}

hb::Encryption test_key() {
    return test_cache_size() ? key_of('t') : hb::Encryption();
}

std::map<std::uint64_t, std::string> nodes_in(const fs::path& store) {
    std::map<std::uint64_t, std::string> nodes;
    in_lmdb(store, node_table_name, [&nodes](Transaction& transaction, Table table) {
        Cursor cursor = transaction.cursor(table);
        for (bool more = cursor.seek(BigEndian(0).bytes()); more; more = cursor.next()) {
            nodes[BigEndian::read(cursor.key())] = cursor.value();
        }
    });
    return nodes;
}

void replace_entry(const fs::path& store, const char* table, std::string_view key, const std::string& value) {
    in_lmdb(store, table, [&](Transaction& transaction, Table opened) {
        value.empty() ? transaction.erase(opened, key) : transaction.put(opened, key, value);
    });
}

void replace_node(const fs::path& store, std::uint64_t number, const std::string& sealed) {
    replace_entry(store, node_table_name, BigEndian(number).bytes(), sealed);
}

std::size_t most_nodes_held(const hb::Store& store, FunctionRef<void()> work) {
    store.read([] {});
    auto& tables = static_cast<TreeTables&>(*environment_of(store).this_thread().transaction.sealed());
    std::ignore = tables.take_most_held();
    work();
    return tables.take_most_held();
}

std::string inverted_data_key(const hb::Store& store) {
    std::string bytes;
    for (const char byte : static_cast<const TreeVault*>(environment_of(store).vault())->material().key.view()) {
        bytes += static_cast<char>(~byte);
    }
    return bytes;
}
