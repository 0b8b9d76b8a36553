// LMDB reads through a memory map, so a page past the end of a file that was cut short would end the process with
// SIGBUS. A sound file can be short too, when its last pages were freed before they were ever written. Telling the two
// apart takes the free list, which is read here from the file and not through the map.
#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/storage/platform.hpp>

namespace hanabox::detail {

/// Knows LMDB's data format 1 on 64-bit machines. Hold a read transaction, so that no writer reuses the pages.
class TruncationCheck {
public:
    TruncationCheck(const std::filesystem::path& data_file, std::uint64_t page_size)
        : file_(data_file, O_RDONLY), page_size_(page_size) {}

    /// Whether the file lacks a page that is in use.
    bool run() {
        const std::string first = file_.read_at(0, meta_size);
        const std::string second = file_.read_at(page_size_, meta_size);
        if (second.size() < meta_size) {
            return true;
        }
        if (sizeof(std::size_t) != sizeof(std::uint64_t) || field<std::uint32_t>(first, version_at) != 1) {
            return false;
        }
        const std::string& meta = field(first, commit_at) > field(second, commit_at) ? first : second;
        pages_in_file_ = file_.size() / page_size_;
        const std::uint64_t pages = field(meta, last_page_at) + 1;
        try {
            return pages > pages_in_file_ &&
                   count_missing_free_pages(field(meta, free_list_at), 0) < pages - pages_in_file_;
        } catch (const StorageError&) {
            return true; // The free list itself is not all there.
        }
    }

private:
    static constexpr std::size_t header_size = 16;
    static constexpr std::size_t version_at = 20;
    static constexpr std::size_t free_list_at = 80;
    static constexpr std::size_t last_page_at = 136;
    static constexpr std::size_t commit_at = 144;
    static constexpr std::size_t meta_size = 152;

    template <class Number = std::uint64_t>
    static Number field(std::string_view bytes, std::size_t offset) {
        ByteReader reader(bytes);
        reader.take(offset);
        return reader.take_number<Number>();
    }

    /// In the part of the free list's tree under that page. Each value is a count and then that many page numbers.
    [[nodiscard]] std::uint64_t count_missing_free_pages(std::uint64_t number, unsigned depth) const {
        if (number >= pages_in_file_ || depth > 4) {
            return 0;
        }
        const std::string page = file_.read_at(number * page_size_, page_size_);
        const bool is_branch = (field<std::uint16_t>(page, 10) & 1U) != 0;
        std::uint64_t missing = 0;
        for (std::size_t slot = header_size; slot < field<std::uint16_t>(page, 12); slot += 2) {
            const std::size_t node = field<std::uint16_t>(page, slot);
            if (is_branch) {
                missing += count_missing_free_pages(field(page, node) & 0xffff'ffff'ffffU, depth + 1);
                continue;
            }
            const std::size_t value_at = node + 8 + field<std::uint16_t>(page, node + 6);
            const bool overflows = (field<std::uint16_t>(page, node + 4) & 1U) != 0;
            const std::uint64_t offset =
                overflows ? (field(page, value_at) * page_size_) + header_size : (number * page_size_) + value_at;
            const std::string list = file_.read_at(offset, field<std::uint32_t>(page, node));
            for (std::uint64_t i = field(list, 0); i > 0; --i) {
                missing += field(list, 8 * i) >= pages_in_file_ ? 1U : 0U;
            }
        }
        return missing;
    }

    platform::File file_;
    std::uint64_t page_size_;
    std::uint64_t pages_in_file_ = 0;
};

} // namespace hanabox::detail
