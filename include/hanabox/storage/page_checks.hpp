#pragma once
// What can be said of a data file without letting LMDB read it. Each throws `StorageError`; see `PageFile`.

#include <hanabox/storage/page_file.hpp>

namespace hanabox::detail {

[[noreturn, gnu::cold]] inline void fail_headers_disagree() {
    fail_damaged("the two headers of its data file do not agree, so its last commit may be lost");
}

/// Reads only the free list, and only if the file is shorter than it claims.
[[gnu::cold]] inline void refuse_truncated_file(const platform::File& data_file) {
    PageFile file(data_file);
    if (!file.is_known() || file.claimed_pages() <= file.pages_in_file()) {
        return;
    }
    std::uint64_t missing = file.claimed_pages() - file.pages_in_file();
    try {
        file.for_each_free_page([&](std::uint64_t page) { missing -= page >= file.pages_in_file() ? 1U : 0U; });
    } catch (const StorageError&) {
        missing = 1; // The free list itself is not all there.
    }
    if (missing != 0) {
        fail_damaged(concat({path_text(data_file.path()), " is cut short, to ", data_file.size(), " of ",
                             file.claimed_pages() * file.page_size(), " bytes"}));
    }
}

/// The headers, every tree, and the free list. After this, reading the store cannot end the process.
inline void check_all_pages(const platform::File& data_file) {
    PageFile file(data_file);
    if (!file.is_known()) {
        fail_damaged("its data file has no header");
    }
    if (!file.headers_agree()) { // They also seem not to if others commit between the reads of the two.
        if (const PageFile again(data_file); !again.headers_agree() && again.commit() == file.commit()) {
            fail_headers_disagree();
        }
    }
    file.walk(file.main_tree(), [&file](const PageFile::Entry& table) {
        file.walk(file.tree_of(table), [](const PageFile::Entry& entry) {
            if (entry.is_table) {
                fail_damaged("a table has an entry that is marked as a table");
            }
        });
    });
    file.for_each_free_page([](std::uint64_t /*page*/) {});
}

} // namespace hanabox::detail
