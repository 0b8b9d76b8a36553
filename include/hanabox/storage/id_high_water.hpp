#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/lmdb/sealed_tables.hpp>

#include <algorithm>
#include <filesystem>
#include <map>
#include <mutex>
#include <string>
#include <system_error>
#include <utility>

namespace hanabox::detail {

/// The highest ID of each sequence that was handed out in a transaction which then rolled back. The program may still
/// hold such an ID and put it again, so no other object may get it. The numbers cannot live in the transaction that
/// failed; a small file beside the data carries them to other processes. It need not survive a power cut.
class IdHighWater {
public:
    IdHighWater(std::filesystem::path file, std::filesystem::path data_file)
        : file_(std::move(file)), data_file_(std::move(data_file)) {}

    [[nodiscard, gnu::cold]] Id highest(Uid sequence) {
        const std::lock_guard lock(mutex_);
        read_file();
        const auto found = highest_.find(sequence);
        return found == highest_.end() ? 0 : found->second;
    }

    [[gnu::cold]] void raise(Uid sequence, Id id) noexcept {
        const std::lock_guard lock(mutex_);
        try {
            highest_[sequence] = std::max(highest_[sequence], id);
            if (file_.empty()) {
                return;
            }
            read_file();
            write_file(file_, key_.get());
        } catch (const std::exception&) { // NOLINT(bugprone-empty-catch)
            // A rollback cannot fail. On a full disk, say, this process still remembers the IDs.
        }
    }

    /// For a store that no other process can have.
    void forget_file() { file_.clear(); }

    /// In an encrypted store the file is encrypted too, since a program may choose IDs that mean something.
    void set_key(std::shared_ptr<const DataKey> key) {
        const std::lock_guard lock(mutex_);
        key_ = std::move(key);
    }

    /// For a store that gets another key, or none. Says whether there was anything to write.
    [[gnu::cold]] bool copy_to(const std::filesystem::path& file, const DataKey* key) {
        const std::lock_guard lock(mutex_);
        read_file();
        if (!highest_.empty()) {
            write_file(file, key);
        }
        return !highest_.empty();
    }

private:
    [[gnu::cold]] void write_file(const std::filesystem::path& file, const DataKey* key) const {
        std::string pairs;
        for (const auto& [sequence, last] : highest_) {
            pairs.append(bytes_of(sequence)).append(bytes_of(last));
        }
        platform::create_like(file, data_file_);
        platform::overwrite_file(file, key != nullptr ? key->seal(pairs) : pairs);
    }

    [[gnu::cold]] void read_file() {
        constexpr std::size_t pair_size = sizeof(Uid) + sizeof(Id);
        std::string pairs;
        try {
            pairs = platform::read_file(file_, 1U << 20U).value_or("");
        } catch (const std::system_error& error) {
            fail<StorageError>({"Cannot assign an ID: ", error.what()});
        }
        if (key_) {
            pairs = key_->unseal(pairs).value_or("");
        }
        for (std::size_t at = 0; at + pair_size <= pairs.size(); at += pair_size) {
            Id& last = highest_[load<Uid>(&pairs[at])];
            last = std::max(last, load<Id>(&pairs[at + sizeof(Uid)]));
        }
    }

    std::filesystem::path file_;
    std::filesystem::path data_file_;
    std::mutex mutex_;
    std::shared_ptr<const DataKey> key_;
    std::map<Uid, Id> highest_;
};

} // namespace hanabox::detail
