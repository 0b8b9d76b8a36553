#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/environment.hpp>
#include <hanabox/storage/file_converter.hpp>
#include <hanabox/storage/staged_store.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>

namespace hanabox::detail {

/// A share in the process's one `Environment` for a store; LMDB's locks break if a process opens a store twice.
/// The last lease to be released closes the files. Taking one waits for a compaction, and holding one forbids it.
/// One that is taken for writing first converts a data file that the linked LMDB cannot read, and removes what a
/// killed conversion or compaction has left.
class EnvironmentLease {
public:
    enum class Need : std::uint8_t { read, write, create };

    EnvironmentLease(const std::filesystem::path& folder, Need need) {
        with_file_errors("open the store at " + in_quotes(path_text(folder)), [&] { lock_and_acquire(folder, need); });
    }
    EnvironmentLease(const EnvironmentLease&) = delete;
    EnvironmentLease& operator=(const EnvironmentLease&) = delete;
    ~EnvironmentLease() { release(); }

    /// Stays valid after the release, so that a call which races with it finds a closed store and not freed memory.
    [[nodiscard]] Environment& environment() const { return *environment_; }

    [[nodiscard]] bool is_released() const { return released_.load(std::memory_order_relaxed); }

    [[gnu::cold]] void release() noexcept {
        if (released_.exchange(true) || !environment_->belongs_to_this_process()) {
            return;
        }
        Registry& all = registry();
        std::unique_lock lock(all.mutex);
        if (--entry_->leases == 0) {
            lock.unlock(); // Closing waits for transactions, and their threads may be opening other stores.
            environment_->close();
            lock.lock();
            all.entries.erase_if([this](const auto& entry) { return entry.get() == entry_; });
            all.closed.notify_all();
        }
        folder_lock_.reset();
    }

private:
    struct Entry {
        platform::FileIdentity data_file;
        std::shared_ptr<Environment> environment;
        std::size_t leases = 0;
    };

    /// Never destroyed, so stores in static variables may close at any time. In a forked child it also keeps the
    /// parent's environments from being closed, which would free the parent's reader slots.
    struct Registry {
        std::mutex mutex;
        std::condition_variable closed;
        Vector<std::unique_ptr<Entry>> entries;
    };

    [[gnu::noinline]] HANABOX_DETAIL_PROCESS_WIDE static Registry& registry() {
        static Registry* const all = [] {
            platform::around_fork([] { registry().mutex.lock(); }, [] { registry().mutex.unlock(); },
                                  [] {
                                      ++platform::fork_count();
                                      for (const auto& entry : registry().entries) {
                                          entry->environment->forget_locks();
                                      }
                                      registry().mutex.unlock();
                                  });
            return new Registry;
        }();
        return *all;
    }

    [[gnu::cold]] void lock_and_acquire(const std::filesystem::path& folder, Need need) {
        const std::filesystem::path absolute = std::filesystem::absolute(folder);
        LmdbFormat::linked(); // An LMDB that is not known is refused before anything is made.
        if (need == Need::create && !has_data_file(absolute)) {
            prepare_new_store_folder(absolute);
        } else {
            require_data_file(absolute);
        }
        for (unsigned attempt = 0;; ++attempt) {
            folder_lock_.emplace(absolute).wait_for_shared();
            const std::optional<LmdbFormat> found = format_to_convert(absolute);
            if (!found) {
                break;
            }
            folder_lock_.reset();
            try_to_convert(absolute, *found, need, attempt);
        }
        if (need != Need::read) {
            remove_abandoned_stage(absolute);
        }
        acquire(absolute, need);
    }

    /// Programs that start together get in each other's way for a moment. One with the other LMDB stays in the way.
    [[gnu::cold]] static void try_to_convert(const std::filesystem::path& folder, LmdbFormat found, Need need,
                                             unsigned attempt) {
        constexpr unsigned max_attempts = 50;
        if (need == Need::read || !platform::is_writable(data_file_in(folder))) {
            refuse_unconverted(folder, found, "To convert it, open it for writing once, or run `hanabox upgrade`");
        }
        if (attempt == max_attempts) {
            refuse_unconverted(folder, found, "It cannot be converted while it is open. Close it everywhere");
        }
        try {
            FileConverter::run(folder);
        } catch (const StoreInUse&) {
            std::this_thread::sleep_for(std::chrono::microseconds(platform::random_bits() % 40'000));
        }
    }

    [[gnu::cold]] void acquire(const std::filesystem::path& folder, Need need) {
        Registry& all = registry();
        std::unique_lock lock(all.mutex);
        for (;; all.closed.wait(lock)) {
            const auto data_file = platform::identify(data_file_in(folder));
            const auto* found = std::ranges::find_if(all.entries, [&](const auto& entry) {
                return entry->data_file == data_file && entry->environment->belongs_to_this_process();
            });
            if (found == all.entries.end()) {
                entry_ = all.entries.push_back(std::make_unique<Entry>(open(folder, need))).get();
                break;
            }
            entry_ = found->get();
            if (entry_->leases > 0) {
                break;
            }
        }
        ++entry_->leases;
        environment_ = entry_->environment;
    }

    [[gnu::cold]] static Entry open(const std::filesystem::path& folder, Need need) {
        auto environment = std::make_shared<Environment>(folder, need != Need::read);
        return {.data_file = environment->data_file().status().identity, .environment = std::move(environment)};
    }

    std::optional<platform::FolderLock> folder_lock_;
    std::shared_ptr<Environment> environment_;
    Entry* entry_ = nullptr;
    std::atomic<bool> released_{false};
};

} // namespace hanabox::detail
