// What the engine knows of an encrypted store. <hanabox/encryption.hpp> has the classes behind these interfaces, so a
// program without that header neither compiles them nor links OpenSSL.
#pragma once

#include <hanabox/core/function_ref.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

class LargeValueSource;
class Vault;
struct Record;
struct RecordTable;

/// What encryption adds to a value that has pages of its own.
inline constexpr std::size_t sealed_value_overhead = 108;

/// See `Cursor`.
class SealedCursor {
public:
    /// `key` is the one to search for, if the step has one, and then the one that it has landed on.
    virtual bool move(MDB_cursor_op step, MDB_val& key) = 0;
    virtual std::string_view value() = 0;
    /// Gives it back to its tables.
    virtual void close() noexcept = 0;

protected:
    ~SealedCursor() = default;
};

/// One thread's way into the tables of an encrypted store, reused from one transaction to the next. The calls mean what
/// those of `LmdbTransaction` do, and throw `CorruptionError` for a node that is not as it was written.
///
/// The bytes that it returns lie in decrypted nodes, which it holds until the transaction ends or a `ReadWindow` lets
/// them go.
class SealedTables {
public:
    /// How far the thread's reading has come. It holds nodes in a list, in the order in which it has read them.
    struct Mark {
        std::size_t nodes = 0;   ///< The length of that list.
        std::uint64_t bytes = 0; ///< The size of all nodes that have ever been added to it.
    };

    SealedTables() = default;
    SealedTables(const SealedTables&) = delete;
    SealedTables& operator=(const SealedTables&) = delete;
    virtual ~SealedTables() = default;

    /// A write that fails sets `failure` to a result code of LMDB's.
    virtual void begin(MDB_txn* transaction, bool is_writer, int& failure) noexcept = 0;
    /// Before the commit, it hands all changes to LMDB.
    virtual void finish() = 0;
    virtual void end(bool is_committed) noexcept = 0;

    virtual std::optional<Table> open_table(const char* name, bool create) = 0;
    virtual MDB_stat statistics(Table table) = 0;
    virtual SealedCursor& cursor(Table table) = 0;
    virtual std::optional<std::string_view> get(Table table, std::string_view key) = 0;
    virtual void put(Table table, std::string_view key, std::string_view value) = 0;
    virtual char* reserve(Table table, std::string_view key, std::size_t size) = 0;
    /// Says whether the key was there.
    virtual bool erase(Table table, std::string_view key) = 0;
    virtual void clear(Table table) = 0;

    /// Reads every node from the file, and describes each that is unsound.
    virtual void verify(FunctionRef<void(std::string_view)> report) = 0;

    /// A source for the record's large values that keeps what it has read. Any thread may use that of a reader.
    virtual std::shared_ptr<const LargeValueSource> large_values_of(const RecordTable& table, const Record& record) = 0;

    /// For a reader: a copy of an object's record that lasts until the transaction ends, and that any thread may read.
    /// There is one for each ID in each `RecordTable`.
    virtual Record lasting_copy(const RecordTable& table, std::uint64_t id, const Record& record) = 0;

    [[nodiscard]] virtual Mark mark() const = 0;
    /// Lets go of the nodes from position `first` up to `end`, if the bytes read since `since` make that worthwhile.
    virtual bool release(std::size_t first, std::size_t end, std::uint64_t since) noexcept = 0;
};

/// The random key that one store is encrypted with. It is thread-safe.
class DataKey {
public:
    DataKey() = default;
    DataKey(const DataKey&) = delete;
    DataKey& operator=(const DataKey&) = delete;
    virtual ~DataKey() = default;

    /// For a file beside the store's data.
    [[nodiscard]] virtual std::string seal(std::string_view bytes) const = 0;
    /// Nothing unless the bytes start with what `seal` has made.
    [[nodiscard]] virtual std::optional<std::string> unseal(std::string_view bytes) const = 0;

    /// Makes a blank data file that no one else has open an encrypted one, with room for that many open tables.
    [[nodiscard]] virtual std::shared_ptr<Vault> set_up(MDB_env* blank, std::size_t tables) const = 0;
};

/// What a process's threads share of an encrypted store that it has unlocked.
class Vault {
public:
    Vault() = default;
    Vault(const Vault&) = delete;
    Vault& operator=(const Vault&) = delete;
    virtual ~Vault() = default;

    [[nodiscard]] virtual std::shared_ptr<const DataKey> key() const = 0;
    [[nodiscard]] virtual std::unique_ptr<SealedTables> new_tables() = 0;
};

} // namespace hanabox::detail
