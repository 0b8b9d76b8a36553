// An encrypted store beside a plain one and SQLCipher. It is a program of its own, since SQLCipher has SQLite's
// symbols.
#include "harness.hpp"

#include <hanabox/encryption.hpp>

namespace hanabox::bench {
namespace {

constexpr std::uint64_t ample_cache = 1'024'000'000;
constexpr std::uint64_t small_cache = 8'192'000;

template <std::uint64_t cache_size>
std::unique_ptr<Peer> open_encrypted(const std::filesystem::path& folder, Shape shape) {
    return open_hanabox_with(folder, shape,
                             {.encryption = encryption_key(std::string(32, 'k')), .encryption_cache_size = cache_size});
}

/// A raw key spares it PBKDF2, and pages of 4 KiB are what its version 4 has.
template <std::uint64_t cache_size>
std::unique_ptr<Peer> open_sqlcipher(const std::filesystem::path& folder, Shape shape) {
    return open_sqlite_with(
        folder, shape,
        detail::concat({R"(PRAGMA key = "x')", std::string(64, '7'),
                        R"('"; PRAGMA cipher_page_size = 4096; PRAGMA cache_size = -)", cache_size / 1024}));
}

template <std::uint64_t cache_size>
Peers peers_in(const char* table) {
    return {.table = table,
            .openers = {{"hanabox", open_encrypted<cache_size>},
                        {"plain", open_hanabox},
                        {"SQLCipher", open_sqlcipher<cache_size>}}};
}

void add_encryption(Folders& folders, const std::vector<std::size_t>& sizes) {
    for (const std::size_t objects : sizes) {
        add_comparisons(folders, objects, peers_in<ample_cache>("a cache of 1 GB"));
        add_uncached_reads(folders, objects, peers_in<ample_cache>("just opened"), false);
        add_uncached_reads(folders, objects, peers_in<small_cache>("a cache of 8 MB"), true);
    }
}

} // namespace
} // namespace hanabox::bench

int main(int argc, char** argv) try {
    using namespace hanabox::bench;
    return run_benchmarks({argv, argv + argc}, add_encryption, report_encryption);
} catch (const std::exception& error) {
    std::cerr << "hanabox_encryption_bench: " << error.what() << '\n';
    return 1;
}
