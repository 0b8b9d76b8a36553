// A look below a store's API, for tests that must not compile the engine themselves.
#pragma once

#include "test.hpp"

/// A data file that a release has written, or that the next one is to open.
fs::path released_file(int format, const char* name);

/// Makes `store` a folder that holds a copy of it, which the linked LMDB can read.
void install_data_file(const fs::path& data_file, const fs::path& store);

/// For a closed store that another LMDB may have written.
void convert_if_foreign(const fs::path& store);

/// Makes an empty store with pages of that size, as release 1.0 did on a machine that has such pages.
void make_store_with_pages(const fs::path& store, std::uint32_t page_size);

std::uint64_t format_of(const fs::path& store);
/// The name of its `LmdbFormat`.
std::string lmdb_format_of(const fs::path& data_file);

struct StorageWork {
    std::uint64_t objects_read = 0;
    std::uint64_t keys_read = 0;
    std::uint64_t blocks_read = 0;
    std::uint64_t blocks_written = 0;
    std::uint64_t large_values_read = 0;
    std::uint64_t large_values_written = 0;

    [[nodiscard]] std::uint64_t reads() const { return objects_read + keys_read; }
};

/// What `work` does in the store on this thread.
StorageWork work_in(const hb::Store& store, hb::detail::FunctionRef<void()> work);

/// How many keys and records `work` writes on this thread.
std::uint64_t writes_during(const hb::Store& store, hb::detail::FunctionRef<void()> work);

/// A block of objects or a large value, in the data file.
struct StoredPiece {
    enum class Kind : std::uint8_t { old_block, block, large_value };

    Kind kind = Kind::block;
    std::uint64_t offset = 0;
    std::size_t size = 0; ///< That it uses.
};

/// Those of the tables whose names start so, in order. No one may be writing.
std::vector<StoredPiece> pieces_in(const fs::path& store, std::string_view prefix = "objects/");

/// In place, so a process that has the store open sees it.
void flip_bit(const fs::path& store, std::size_t offset, unsigned bit = 0);

/// Returns what was lost.
Strings salvaged(const fs::path& store, const fs::path& to, const hb::Encryption& key = test_key());

/// Keeps the library from the processor's vector and CRC instructions while it lives, if `is_set`.
class PortableCode {
public:
    explicit PortableCode(bool is_set);
    PortableCode(const PortableCode&) = delete;
    PortableCode& operator=(const PortableCode&) = delete;
    ~PortableCode();

private:
    bool was_set_;
};
