#pragma once

#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <filesystem>
#include <system_error>

namespace hanabox::detail {

/// LMDB opens its files by their paths in one folder. This is such a folder for the moment of an open, with links to
/// two files that are only in memory. They last as long as anyone has them open. Where the system protects open
/// files, the folder stays, and the `Environment` removes it. Failures throw `std::system_error`.
class MemoryFolder {
public:
    MemoryFolder() : path_(platform::make_scratch_folder()) {
        try {
            platform::link_to_memory(data_file_in(path_), data_);
            platform::link_to_memory(lock_file_in(path_), lock_);
        } catch (const std::system_error&) {
            remove();
            throw;
        }
    }
    MemoryFolder(const MemoryFolder&) = delete;
    MemoryFolder& operator=(const MemoryFolder&) = delete;
    ~MemoryFolder() { remove(); }

    [[nodiscard]] const std::filesystem::path& path() const { return path_; }

private:
    void remove() const {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    std::optional<platform::File> data_;
    std::optional<platform::File> lock_;
    std::filesystem::path path_;
};

} // namespace hanabox::detail
