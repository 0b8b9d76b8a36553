// A data file that another generation of LMDB has written, or one for another word size, is made anew by this one's.
#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/storage/lmdb/lmdb_transaction.hpp>
#include <hanabox/storage/staged_store.hpp>

#include <filesystem>
#include <optional>

namespace hanabox::detail {

/// Nothing if the linked LMDB can open the folder's data file, or must say itself what is wrong with it.
[[gnu::cold]] inline std::optional<LmdbFormat> format_to_convert(const std::filesystem::path& folder) {
    const LmdbFormat linked = LmdbFormat::linked();
    if (!has_data_file(folder)) {
        return std::nullopt;
    }
    const platform::File file(data_file_in(folder), platform::Open::read);
    const LmdbFormat found = LmdbFormat::of_header(platform::read(file, LmdbFormat::most_header_bytes, 0));
    if (found.version != 0 && !found.is_known()) {
        fail<StorageError>({"Cannot open the store at ", path_text(folder), ": its data.mdb has LMDB's data version ",
                            found.version, ", which hanabox does not know. It is left as it is"});
    }
    return found.is_known() && found != linked ? std::optional(found) : std::nullopt;
}

[[noreturn, gnu::cold]] inline void refuse_unconverted(const std::filesystem::path& folder, LmdbFormat found,
                                                       std::string_view way_out) {
    fail<StorageError>({"The store at ", path_text(folder), " was written by ", found.name(), ", and this program has ",
                        LmdbFormat::linked().name(), ". ", way_out});
}

/// Copies each entry of each table as it is, so it needs no key and knows nothing of objects. The copy keeps the page
/// size, which blocks and encrypted nodes are cut for, and the count of commits, by which large values are numbered.
class FileConverter {
public:
    /// Does nothing if another process was first. Throws `StoreInUse`, and whatever `StagedStore` does.
    [[gnu::cold]] static void run(const std::filesystem::path& folder) {
        const StagedStore staged(folder, StagedStore::Purpose::replace);
        if (format_to_convert(folder)) {
            FileConverter(folder).copy_to(data_file_in(staged.stage()));
            staged.publish();
        }
    }

    FileConverter(const FileConverter&) = delete;
    FileConverter& operator=(const FileConverter&) = delete;

private:
    [[gnu::cold]] explicit FileConverter(const std::filesystem::path& folder)
        : file_(data_file_in(folder), platform::Open::read), pages_(file_) {
        require_own_database(file_, folder);
        if (!pages_.headers_agree()) {
            fail_headers_disagree();
        }
    }

    [[gnu::cold]] ~FileConverter() {
        if (copy_.is_open()) {
            copy_.abort();
        }
    }

    [[gnu::cold]] void copy_to(const std::filesystem::path& path) {
        const PageFile::Tree tables = pages_.main_tree();
        environment_ = create_unlocked(path, pages_.claimed_pages() * pages_.page_size(),
                                       static_cast<std::size_t>(tables.entries), pages_.page_size(), pages_.commit());
        begin();
        pages_.walk(tables, [this](const PageFile::Entry& table) { copy_table(table); });
        commit();
        environment_.reset();
        platform::File(path, platform::Open::read).copy_access_rights(file_);
    }

    [[gnu::cold]] void copy_table(const PageFile::Entry& listed) {
        table_ = copy_.open_table(std::string(listed.key).c_str(), true).value_or(0);
        pages_.walk(pages_.tree_of(listed), [this](const PageFile::Entry& entry) { copy_entry(entry); });
    }

    [[gnu::cold]] void copy_entry(const PageFile::Entry& entry) {
        copy_.put(table_, entry.key, pages_.value_of(entry), MDB_APPEND);
        if (uncommitted_ += entry.key.size() + entry.value_size; uncommitted_ > bytes_per_commit) {
            uncommitted_ = 0;
            commit();
            begin();
        }
    }

    [[gnu::cold]] void begin() { check_lmdb(copy_.begin(environment_.get(), true), "convert the store"); }
    [[gnu::cold]] void commit() { check_lmdb(copy_.commit(), "convert the store"); }

    platform::File file_;
    PageFile pages_;
    LmdbEnvironment environment_{nullptr, mdb_env_close};
    LmdbTransaction copy_;
    Table table_ = 0;
    std::uint64_t uncommitted_ = 0;
};

} // namespace hanabox::detail
