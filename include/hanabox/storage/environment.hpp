#pragma once

#include <hanabox/core/access.hpp>
#include <hanabox/core/errors.hpp>
#include <hanabox/core/hash.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/id_high_water.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>
#include <hanabox/storage/remap_lock.hpp>
#include <hanabox/storage/store_files.hpp>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <memory>
#include <mutex>
#include <utility>

namespace hanabox::detail {

/// A store's open files and their map. A process has at most one per store; see `EnvironmentLease`.
///
/// The map reserves far more address space than the data needs, since LMDB cannot grow it inside a transaction and a
/// user's transaction cannot be run twice. When half of that room is used up, it is moved between transactions.
class Environment {
public:
    /// Opens for writing wherever the files allow it, so that read-only and writing handles can share it.
    [[gnu::cold]] Environment(std::filesystem::path folder, bool must_be_writable)
        : folder_(std::move(folder)), files_(folder_, must_be_writable),
          high_water_(folder_ / high_water_file_name, data_file_in(folder_)) {
        const auto [device, inode] = platform::identify(folder_).value_or(platform::FileIdentity{});
        folder_key_ = Hasher(device).add(inode).value();
        const std::lock_guard sizing(files_.data());
        if (files_.is_writable() && files_.data().size() == 0) {
            write_blank_header(files_.data());
            // Else a power cut could keep the first commit's pages without the header, and no open would accept them.
            files_.data().sync();
            platform::sync_folder(folder_);
        }
        open_files();
    }

    [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

    /// For files that are only in memory, once they are open and before a second thread has the store.
    [[gnu::cold]] void forget_folder() {
        if constexpr (platform::protects_open_files) {
            scratch_folder_ = folder_;
        }
        folder_ = ":memory:";
        is_in_memory_ = true;
        high_water_.forget_file();
    }

    [[nodiscard]] bool is_in_memory() const { return is_in_memory_; }

    /// For a store in memory, what a lock on a file is for one on disk: whether a sync client has it.
    [[nodiscard]] std::atomic<bool>& has_sync_client() { return has_sync_client_; }

    /// Equal for all spellings of the folder, and after it has been renamed.
    [[nodiscard]] std::uint64_t folder_key() const { return folder_key_; }
    [[nodiscard]] bool belongs_to_this_process() const { return remap_lock_->belongs_to_this_process(); }

    /// The threads, of all processes, that hold a reader's slot, and how many of them are reading.
    [[nodiscard]] std::pair<unsigned, unsigned> count_readers() {
        std::pair<unsigned, unsigned> counts;
        clear_dead_readers();
        const auto take_line = [](const char* text, void* counted) {
            const std::string_view line = text; // "PID THREAD SNAPSHOT", with "-" for none, below a heading.
            if (line.find_first_not_of("0123456789abcdef -\n") == std::string_view::npos) {
                ++static_cast<decltype(counts)*>(counted)->first;
                static_cast<decltype(counts)*>(counted)->second += line.ends_with("-\n") ? 0U : 1U;
            }
            return 0;
        };
        mdb_reader_list(handle_.get(), take_line, &counts);
        return counts;
    }

    /// LMDB lets one transaction at a time open tables: hold this from its beginning to its end.
    [[nodiscard]] std::unique_lock<std::mutex> table_opening_lock() { return std::unique_lock(table_opening_); }

    /// Null in a plain store, and until a `KeySource` has unlocked an encrypted one.
    [[nodiscard]] Vault* vault() const { return vault_.load(std::memory_order_acquire); }
    [[nodiscard]] std::shared_ptr<const DataKey> data_key() const {
        return vault() != nullptr ? vault()->key() : nullptr;
    }

    /// At most once, under the `table_opening_lock`. It applies to the transactions that begin later.
    void set_vault(std::shared_ptr<Vault> vault) {
        high_water_.set_key(vault->key());
        owned_vault_ = std::move(vault);
        vault_.store(owned_vault_.get(), std::memory_order_release);
    }

    [[nodiscard]] IdHighWater& high_water() { return high_water_; }

    ThreadState& this_thread() {
        if (!belongs_to_this_process()) [[unlikely]] {
            fail<UsageError>({"The store at ", path_text(folder_),
                              " was opened before a fork and belongs to the parent. Open it again in the child"});
        }
        return remap_lock_->this_thread();
    }

    [[nodiscard]] RemapLock& remap_lock() const { return *remap_lock_; }

    /// The file that was opened, whatever has become of its path.
    [[nodiscard]] const platform::File& data_file() const { return files_.data(); }

    /// Begins the thread's transaction and leaves the thread sharing the remap lock.
    void begin(ThreadState& thread, bool writer) {
        bool may_grow = writer;
        bool may_free_slots = true;
        for (;;) {
            const int code = try_to_begin(thread, writer);
            if (code == MDB_SUCCESS && !(may_grow && wants_growth())) [[likely]] {
                return;
            }
            const auto timeout = code == MDB_SUCCESS ? growth_timeout() : std::chrono::milliseconds();
            if (code == MDB_SUCCESS) {
                thread.transaction.abort();
            }
            const bool frees_slots = code == MDB_READERS_FULL && std::exchange(may_free_slots, false);
            const bool has_free_slot = frees_slots && clear_dead_readers();
            RemapLock::leave(thread);
            if (code == MDB_SUCCESS) {
                may_grow = false;
                grow(timeout);
            } else if (frees_slots && !has_free_slot) {
                remap_lock_->release_idle_readers();
            } else if (!frees_slots && !(code == MDB_MAP_RESIZED && grow(std::chrono::seconds(30)))) {
                fail_lmdb(code, "begin a transaction");
            }
        }
    }

    /// Commits a write transaction, unless no later open could find it.
    void commit(Transaction& transaction, Durability durability) {
        if (transaction.has_changes() && !is_in_memory_) {
            files_.require_in_place();
        }
        transaction.require_snapshot();
        set_durability(durability);
        transaction.commit();
        last_commit_.store(transaction.committed_snapshot(), std::memory_order_release);
    }

    /// Waits for running transactions, flushes what weaker durability left unflushed, and closes the files.
    [[gnu::cold]] void close() {
        remap_lock_->close();
        try {
            if (durability_ != Durability::full && !is_in_memory_) {
                files_.data().sync(); // LMDB 1.0's own flush reads the map, which a file that was cut no longer fills.
            }
        } catch (const std::system_error&) { // NOLINT(bugprone-empty-catch)
            // Closing cannot fail, and those commits were not promised to last.
        }
        if constexpr (platform::map_needs_file) {
            unmap_and_trim();
        }
        handle_.reset();
        files_.release();
        if (std::error_code stays; platform::protects_open_files && is_in_memory_) {
            std::filesystem::remove_all(scratch_folder_, stays);
        }
        vault_ = nullptr;
        owned_vault_.reset();
        high_water_.set_key(nullptr);
    }

    /// For a forked child. It leaves LMDB's files open, since closing them would take the parent's reader slots along.
    void forget_locks() noexcept { files_.close(); }

    [[noreturn]] void fail_closed() const {
        fail<StoreClosed>(
            {"The store at ", path_text(folder_), " is closed. Open it again, and take new boxes from it"});
    }

private:
    /// Where the room is a part of the file, there is less, and little if it takes disk space.
    [[nodiscard]] std::uint64_t most_room([[maybe_unused]] std::uint64_t used) const {
        if constexpr (platform::map_needs_file) {
            return files_.data().make_sparse() ? std::max<std::uint64_t>(4ULL << 30U, 4 * used)
                                               : std::max<std::uint64_t>(256U << 20U, used);
        }
        return 64ULL << 30U;
    }

    /// Returns LMDB's result code. Hold the data file's lock: where the file is as long as the longest map, none may be
    /// shorter, and that of a process which may not write it cannot be longer.
    [[gnu::cold]] int set_map_size(std::uint64_t used, std::uint64_t wanted) {
        std::size_t size = map_size_for(wanted);
        if constexpr (platform::map_needs_file) {
            size = std::max(files_.is_writable() ? size : 0, static_cast<std::size_t>(files_.data().size()));
        }
        if (sizeof size < sizeof used && map_size_for(used) < used) {
            fail<StoreFull>({"The store at ", path_text(folder_), " has ", used,
                             " bytes, and a 32-bit program cannot map more than 2 GiB"});
        }
        map_size_ = size;
        grow_at_ = used + ((std::max(map_size_, used) - used) / 2);
        wait_at_ = 0;
        return mdb_env_set_mapsize(handle_.get(), size);
    }

    [[gnu::cold]] void open_files() {
        // Reading the header refuses a damaged page size, which LMDB would divide by.
        std::ignore = PageFile(files_.data());
        if constexpr (platform::map_needs_file) {
            if (!platform::is_lock_file_in_use(lock_file_in(folder_))) {
                require_own_database(files_.data(), folder_); // Before LMDB fills it up with zeros.
            }
        }
        // Where address space is limited, a third of it: the rest is for the program and a transaction's dirty pages.
        const std::uint64_t used = content_size(files_.data());
        std::uint64_t room = (std::max(platform::free_address_space(used + (3 * most_room(used))), used) - used) / 3;
        int code = open_with_room(used, room);
        for (; code == ENOMEM && room > map_size_for(0); code = open_with_room(used, room)) {
            room /= 4; // An emulator may count the map of a file as memory.
        }
        check_opened(code);
        MDB_env* handle = handle_.get();
        platform::FileHandle data_file{};
        mdb_env_get_fd(handle, &data_file);
        platform::keep_from_children(data_file);
        register_process();
        clear_dead_readers();
        if (used < claimed_size(handle)) {
            const LmdbReader reader = begin_reading(handle);
            refuse_truncated_file(files_.data());
        }
        files_.require_whole();
    }

    /// Returns LMDB's result code.
    [[gnu::cold, gnu::noinline]] int open_with_room(std::uint64_t used, std::uint64_t room) {
        MDB_env* handle = nullptr;
        check_lmdb(mdb_env_create(&handle), "open the store");
        handle_.reset(handle);
        mdb_env_set_maxdbs(handle, max_tables);
        mdb_env_set_maxreaders(handle, max_readers);
        set_map_size(used, used + room);
        const unsigned flags = (files_.is_writable() ? 0U : MDB_RDONLY) | (files_.has_lock_file() ? 0U : MDB_NOLOCK);
        return mdb_env_open(handle, path_text(folder_).c_str(), flags | MDB_NOTLS, 0666);
    }

    [[gnu::cold]] void check_opened(int code) const {
        if (code == MDB_INVALID) {
            fail_not_lmdb(folder_);
        }
        if (code == MDB_CORRUPTED ||
            code == MDB_PAGE_NOTFOUND) { // What LMDB 1.0 says of most files that are cut short.
            refuse_truncated_file(files_.data());
        }
        check_lmdb(code, concat({"open the store at ", path_text(folder_)}));
    }

    /// The last process to close the store gives the file its own size back.
    void unmap_and_trim() noexcept {
        const std::lock_guard sizing(files_.data());
        handle_.reset();
        try {
            if (files_.is_writable() && !is_in_memory_ && !platform::is_lock_file_in_use(lock_file_in(folder_))) {
                trim_data_file(data_file_in(folder_));
            }
        } catch (const std::exception&) { // NOLINT(bugprone-empty-catch)
            // It is left to the next process.
        }
    }

    /// LMDB locks the byte of the process's ID at the first read.
    [[gnu::cold]] void register_process() {
        MDB_txn* reader = nullptr;
        const int code = mdb_txn_begin(handle_.get(), nullptr, MDB_RDONLY, &reader);
        mdb_txn_abort(reader);
        if (code == EAGAIN || code == EACCES || !files_.take_over_locks()) {
            fail<StorageError>({"Cannot open the store at ", path_text(folder_), ": another process with the same ID, ",
                                platform::process_id(), ", has it open, as happens between containers. ",
                                "Let the containers share one PID namespace"});
        }
    }

    /// Takes a share of the remap lock, and returns LMDB's result code. If it throws, the share is given up.
    int try_to_begin(ThreadState& thread, bool writer) {
        if (!remap_lock_->enter(thread)) {
            fail_closed();
        }
        if (!handle_) {
            return MDB_PANIC;
        }
        try {
            if (writer) {
                files_.require_whole();
            }
            const std::uint64_t known_commit = last_commit_.load(std::memory_order_acquire);
            const int code = thread.transaction.begin(handle_.get(), writer, files_.has_lock_file(), vault());
            if (code != MDB_SUCCESS) {
                return code;
            }
            if (thread.transaction.snapshot() < known_commit) [[unlikely]] {
                fail_overwritten();
            }
            thread.transaction.require_snapshot();
            if (writer) {
                unpin_dead_readers_pages();
            }
            return code;
        } catch (...) {
            if (thread.transaction.is_open()) {
                thread.transaction.abort();
            }
            RemapLock::leave(thread);
            throw;
        }
    }

    /// Applies to the next commit. Only the thread that holds the write transaction may call it.
    void set_durability(Durability durability) {
        if (durability != std::exchange(durability_, durability)) {
            mdb_env_set_flags(handle_.get(), MDB_NOSYNC, durability == Durability::none ? 1 : 0);
            mdb_env_set_flags(handle_.get(), MDB_NOMETASYNC, durability == Durability::relaxed ? 1 : 0);
        }
    }

    /// Readers of a process that died hold slots and pin pages until someone looks.
    [[gnu::cold]] bool clear_dead_readers() {
        int cleared = 0;
        mdb_reader_check(handle_.get(), &cleared);
        return cleared > 0;
    }

    /// A dead reader keeps old pages from being reused, which makes the file grow. So this looks for them after each
    /// MiB of growth. Only the thread that holds the write transaction may call it.
    [[gnu::cold]] void unpin_dead_readers_pages() {
        if (const std::uint64_t size = claimed_size(handle_.get()); size > look_for_dead_readers_at_) {
            look_for_dead_readers_at_ = size + (1U << 20U);
            clear_dead_readers();
        }
    }

    [[nodiscard]] bool wants_growth() const { return claimed_size(handle_.get()) > grow_at_; }

    /// There is room left, so a transaction that does not end only postpones the growth. Waiting for it holds up all
    /// others, and is tried again only when half of the remaining room is gone. Only the writing thread may call it.
    [[gnu::cold]] std::chrono::milliseconds growth_timeout() {
        const std::uint64_t used = claimed_size(handle_.get());
        if (used < wait_at_) {
            return {};
        }
        wait_at_ = used + ((map_size_ - used) / 2);
        return std::chrono::milliseconds(250);
    }

    [[gnu::cold]] bool grow(std::chrono::milliseconds timeout) {
        return remap_lock_->run_exclusive(timeout, [this] {
            if (!handle_ || !wants_growth()) {
                return;
            }
            const std::uint64_t used = claimed_size(handle_.get());
            const std::uint64_t shortfall = std::max(used, map_size_) - map_size_;
            if (shortfall > 0 && platform::free_address_space((2 * shortfall) + (1U << 20U)) < shortfall) {
                fail_lmdb(MDB_MAP_FULL, "map what another process has written");
            }
            const std::uint64_t room = platform::free_address_space(3 * most_room(used)) / (shortfall > 0 ? 6 : 3);
            const std::lock_guard sizing(files_.data());
            if (const int code = set_map_size(used, std::max(map_size_, used) + room); code != MDB_SUCCESS) {
                abandoned_ = handle_.release(); // LMDB has unmapped the old map, and not even closing is safe now.
                fail_lmdb(code, "grow the store's map; open the store again");
            }
        });
    }

    std::filesystem::path folder_;
    std::filesystem::path scratch_folder_; ///< Of a store in memory, where it must wait for the files to close.
    std::uint64_t folder_key_ = 0;
    bool is_in_memory_ = false;
    std::atomic<bool> has_sync_client_{false};
    StoreFiles files_;
    IdHighWater high_water_;
    std::shared_ptr<Vault> owned_vault_;
    std::atomic<Vault*> vault_{nullptr};
    VerifiedPages verified_;
    std::shared_ptr<RemapLock> remap_lock_ = std::make_shared<RemapLock>(high_water_, verified_);
    LmdbEnvironment handle_{nullptr, mdb_env_close};
    MDB_env* abandoned_ = nullptr;
    Durability durability_ = Durability::full;
    std::uint64_t map_size_ = 0;
    std::uint64_t grow_at_ = 0;
    std::uint64_t wait_at_ = 0;                 ///< The size from which growing is worth another wait.
    std::atomic<std::uint64_t> last_commit_{0}; ///< By this process.
    std::uint64_t look_for_dead_readers_at_ = 0;
    std::mutex table_opening_;
};

} // namespace hanabox::detail
