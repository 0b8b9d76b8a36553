#pragma once

#include <hanabox/storage/platform.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <filesystem>
#include <system_error>

namespace hanabox::detail {

/// LMDB opens its files by their paths in one folder. This is such a folder for the moment of an open, with links to
/// two files that are only in memory. They last as long as anyone has them open. Failures throw `std::system_error`.
class MemoryFolder {
public:
    MemoryFolder() : path_(platform::make_folder_in_memory()) {
        try {
            std::filesystem::create_symlink(data_.path(), path_ / data_file_name);
            std::filesystem::create_symlink(lock_.path(), path_ / lock_file_name);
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

    platform::File data_{platform::File::InMemory{}};
    platform::File lock_{platform::File::InMemory{}};
    std::filesystem::path path_;
};

} // namespace hanabox::detail
