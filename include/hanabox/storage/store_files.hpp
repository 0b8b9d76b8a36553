#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <atomic>

namespace hanabox::detail {

/// Holds a store's data file and lock file open beside LMDB, to guard what LMDB takes on trust: that all processes
/// use the same pair of files, that the files stay where and as they are, and that its locks last.
/// docs/format.md lists the locks. Failures throw `std::system_error` or `StorageError`.
class StoreFiles {
public:
    /// Makes the files that are missing. It opens for writing wherever they allow it.
    [[gnu::cold]] StoreFiles(const std::filesystem::path& folder, bool must_be_writable) : folder_(folder) {
        const std::filesystem::path data_path = data_file_in(folder);
        const std::filesystem::path lock_path = lock_file_in(folder);
        const bool has_data = has_data_file(folder);
        const bool has_lock = std::filesystem::exists(lock_path);
        if (has_data && !has_lock) {
            check_unlocked_data_file(folder);
        }
        const bool may_write_data = !has_data || platform::is_writable(data_path);
        const bool may_lock =
            has_lock ? platform::is_writable(lock_path) : may_write_data && platform::is_writable(folder);
        is_writable_ = may_write_data && may_lock;
        if (must_be_writable && !is_writable_) {
            const std::filesystem::path& lock_place = has_lock ? lock_path : folder;
            refuse_writing(may_write_data ? lock_place : data_path);
        }
        if (may_lock) {
            platform::create_like(lock_path, data_path);
            lock_.emplace(lock_path, platform::Open::update_or_make).reserve_space(lock_file_size);
        }
        if (lock_ && !has_data && lock_->is_locked(first_pairing_byte, 0) && !has_data_file(folder)) {
            refuse_other_pair(data_file_name);
        }
        const auto for_writing = has_data ? platform::Open::update : platform::Open::update_or_make;
        data_.emplace(data_path, is_writable_ ? for_writing : platform::Open::read);
        data_identity_ = data().status().identity;
        if (lock_) {
            lock_identity_ = lock_->status().identity;
            claim_pair(*lock_, data_identity_, data_file_name);
            claim_pair(data(), lock_identity_, lock_file_name);
        }
    }

    [[nodiscard]] bool is_writable() const { return is_writable_; }
    /// False where this user may not write the lock file. Writers then do not know of this process's readers.
    [[nodiscard]] bool has_lock_file() const { return lock_.has_value(); }
    [[nodiscard]] const platform::File& data() const { return *data_; } // NOLINT(bugprone-unchecked-optional-access)

    /// LMDB marks the lock file as in use, and the process as alive, by `fcntl` locks on byte 0 and on the byte of the
    /// process ID. Those end when the program closes any descriptor of the file, as it does after copying it. Call this
    /// once LMDB has both, and no reader. False if another process has taken that ID's byte.
    [[nodiscard]] bool take_over_locks() {
        if (!lock_) {
            return true;
        }
        lock_size_ = lock_->size();
        if (!lock_->lock_shared(0)) {
            return true; // LMDB's own locks are all that this file system has.
        }
        lock_->end_process_lock(platform::process_id());
        return lock_->lock_shared(platform::process_id());
    }

    /// Throws if a file has become shorter, since LMDB would then touch memory that is no longer mapped.
    void require_whole() {
        if constexpr (platform::protects_open_files) {
            return;
        }
        const std::uint64_t known_size = data_size_.load(std::memory_order_relaxed);
        const std::uint64_t size = data().size();
        if (size < known_size || (lock_ && lock_->size() < lock_size_)) [[unlikely]] {
            fail_changed(size < known_size ? data_file_name : lock_file_name, "was cut short or overwritten");
        }
        if (size > known_size) {
            data_size_.store(size, std::memory_order_relaxed);
        }
    }

    /// Throws unless the folder's path still leads to these files, where the next open would find a commit.
    void require_in_place() {
        if constexpr (platform::protects_open_files) {
            return;
        }
        require_at_path(data(), data_identity_, data_file_name);
        if (lock_) {
            require_at_path(*lock_, lock_identity_, lock_file_name);
        }
        require_whole();
    }

    /// Ends the locks, even if a child process still has the descriptors.
    void release() noexcept {
        for (std::optional<platform::File>* file : {&data_, &lock_}) {
            if (*file) {
                (*file)->unlock_all();
            }
        }
        close();
    }

    /// For a forked child, which must neither end its parent's locks nor make them last.
    void close() noexcept {
        for (std::optional<platform::File>* file : {&data_, &lock_}) {
            if (*file) {
                (*file)->close();
            }
        }
    }

private:
    static constexpr std::uint64_t lock_file_size = (max_readers + 4) * 64ULL;
    /// Above every process ID.
    static constexpr std::uint64_t first_pairing_byte = 1ULL << 32U;

    /// Locks a byte of `file` that stands for its partner, and refuses if another process has locked another. It goes
    /// by the inode alone, since containers may number one device differently.
    void claim_pair(const platform::File& file, platform::FileIdentity partner, const char* partner_name) const {
        const std::uint64_t distance = 1 + (Hasher(partner.second).value() >> 2U);
        file.lock_shared(first_pairing_byte + distance);
        if (file.is_locked(first_pairing_byte, distance) || file.is_locked(first_pairing_byte + distance + 1, 0)) {
            refuse_other_pair(partner_name);
        }
    }

    void require_at_path(const platform::File& file, platform::FileIdentity identity, const char* name) const {
        if (const auto found = platform::identify(file.path()); found != identity) [[unlikely]] {
            fail_changed(name, found ? "was replaced by another file" : "was deleted or moved");
        }
    }

    [[noreturn]] void fail_changed(const char* name, std::string_view how) const {
        fail<StorageError>({"Cannot write to the store at ", path_text(folder_), ": its ", name, " ", how,
                            " while the store was open. Close the store everywhere, and open it again"});
    }

    [[noreturn]] void refuse_other_pair(const char* name) const {
        fail<StorageError>({"Cannot open the store at ", path_text(folder_), ": it is still open with another ", name,
                            ", which was deleted, moved or replaced. Close it in every program, and try again"});
    }

    [[noreturn, gnu::cold]] void refuse_writing(const std::filesystem::path& path) const {
        const bool is_lock_file = path.filename() == lock_file_name;
        fail<StorageError>(
            {"Cannot open the store at ", path_text(folder_), " for writing: this user may not write ", path_text(path),
             is_lock_file ? ". If another user has left that file, delete it while no program has the store open"
                          : ". Change its permissions, or open the store with read_only"});
    }

    std::filesystem::path folder_;
    std::optional<platform::File> lock_;
    std::optional<platform::File> data_;
    platform::FileIdentity lock_identity_;
    platform::FileIdentity data_identity_;
    std::uint64_t lock_size_ = 0;
    std::atomic<std::uint64_t> data_size_{0}; ///< The largest that it has had.
    bool is_writable_ = false;
};

} // namespace hanabox::detail
