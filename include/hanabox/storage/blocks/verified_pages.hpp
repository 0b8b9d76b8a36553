#pragma once

#include <hanabox/core/processor.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace hanabox::detail {

/// Remembers which bytes of a store's map have passed their checksum, so that a process verifies them once. LMDB reuses
/// pages, so a place counts only together with the checksum that it had. Any thread may use it.
class VerifiedPages {
public:
    VerifiedPages() = default;
    VerifiedPages(const VerifiedPages&) = delete;
    VerifiedPages& operator=(const VerifiedPages&) = delete;
    ~VerifiedPages() {
        for (Chunk* chunk = newest_.load(); chunk != nullptr;) {
            delete std::exchange(chunk, chunk->older);
        }
    }

    /// Calls `passes`, unless it has been true for this place and checksum.
    template <class Check>
    bool verify(const char* place, std::uint32_t checksum, const Check& passes) {
        const std::uintptr_t page = reinterpret_cast<std::uintptr_t>(place) / page_size;
        const auto round = static_cast<std::uint32_t>(page / (chunk_size * chunk_count));
        const std::uint32_t tag = (checksum + (round * 0x9e3779b9U) + era_.load(std::memory_order_relaxed)) | 1U;
        std::atomic<std::uint32_t>& known = chunk_at(page / chunk_size % chunk_count).tags[page % chunk_size];
        if (known.load(std::memory_order_relaxed) == tag) [[likely]] {
            return true;
        }
        const bool has_passed = passes();
        known.store(has_passed ? tag : 0, std::memory_order_relaxed);
        return has_passed;
    }

    /// Before `verify`, to wait for its memory and the place's at once.
    void prefetch(const char* place) const {
        const std::uintptr_t page = reinterpret_cast<std::uintptr_t>(place) / page_size;
        if (const Chunk* chunk = chunks_[page / chunk_size % chunk_count].load(std::memory_order_relaxed)) {
            prefetch_line(&chunk->tags[page % chunk_size]);
        }
    }

    /// Makes everything be verified again when it is next read.
    void forget() { era_.fetch_add(2, std::memory_order_relaxed); }

private:
    // Pages that are 16 GiB apart take turns at one entry, which bounds the memory at 16 MiB.
    static constexpr std::size_t page_size = 4096;
    static constexpr std::size_t chunk_size = 4096;
    static constexpr std::size_t chunk_count = 1024;

    struct Chunk {
        std::array<std::atomic<std::uint32_t>, chunk_size> tags{};
        Chunk* older = nullptr;
    };

    Chunk& chunk_at(std::size_t position) {
        Chunk* chunk = chunks_[position].load(std::memory_order_acquire);
        return chunk != nullptr ? *chunk : add_chunk(position);
    }

    [[gnu::noinline]] Chunk& add_chunk(std::size_t position) {
        auto made = std::make_unique<Chunk>();
        if (Chunk* other = nullptr; !chunks_[position].compare_exchange_strong(other, made.get())) {
            return *other;
        }
        made->older = newest_.exchange(made.get());
        return *made.release();
    }

    std::array<std::atomic<Chunk*>, chunk_count> chunks_{};
    std::atomic<Chunk*> newest_{nullptr};
    std::atomic<std::uint32_t> era_{0};
};

} // namespace hanabox::detail
