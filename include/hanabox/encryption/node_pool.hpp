#pragma once

#include <hanabox/platform/platform.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <list>
#include <memory>
#include <mutex>
#include <new>
#include <vector>

namespace hanabox::detail {

using NodeBytes = std::shared_ptr<char>;

/// Memory for decrypted nodes. It is thread-safe, and must outlive them.
///
/// A large cache keeps its nodes of one page in slabs that are huge pages. Reading many nodes at random otherwise waits
/// mostly for the translation of their addresses, and filling the cache for page faults.
class NodePool {
public:
    /// It makes slabs of up to `capacity` bytes in all, and takes the rest from the heap.
    NodePool(std::size_t page_size, std::uint64_t capacity)
        : page_size_(page_size), most_slabs_(capacity / slab_size) {}

    [[nodiscard]] NodeBytes allocate(std::size_t size) {
        if (NodeBytes pooled = size <= page_size_ && most_slabs_ > 0 ? take_page() : nullptr) {
            return pooled;
        }
        return {static_cast<char*>(::operator new(size)), [](char* bytes) { ::operator delete(bytes); }};
    }

private:
    static constexpr std::size_t slab_size = 2U << 20U;

    struct FreeSlab {
        void operator()(char* bytes) const { ::operator delete(bytes, std::align_val_t{slab_size}); }
    };

    struct Slab {
        std::unique_ptr<char, FreeSlab> bytes{
            static_cast<char*>(::operator new(slab_size, std::align_val_t{slab_size}))};
        std::vector<char*> free_pages;
    };
    using Slabs = std::list<Slab>;

    /// Null if it is for the heap.
    NodeBytes take_page() {
        std::unique_lock lock(mutex_);
        // A small store, or one that is opened for a moment, is not worth a slab.
        if (++requests_ < slab_size / page_size_ || (with_room_.empty() && full_.size() >= most_slabs_)) {
            return nullptr;
        }
        if (with_room_.empty()) {
            with_room_.push_back(new_slab());
        }
        const auto slab = with_room_.begin();
        char* page = slab->free_pages.back();
        slab->free_pages.pop_back();
        if (slab->free_pages.empty()) {
            full_.splice(full_.end(), with_room_, slab);
        }
        lock.unlock();
        return {page, [this, slab](char* bytes) { give_back(slab, bytes); }};
    }

    [[nodiscard]] Slab new_slab() const {
        Slab slab;
        platform::ask_for_huge_pages(slab.bytes.get(), slab_size);
        for (std::size_t end = slab_size; end > 0; end -= page_size_) {
            slab.free_pages.push_back(slab.bytes.get() + end - page_size_);
        }
        return slab;
    }

    void give_back(Slabs::iterator slab, char* page) noexcept {
        const std::lock_guard lock(mutex_);
        if (slab->free_pages.empty()) {
            with_room_.splice(with_room_.end(), full_, slab);
        }
        slab->free_pages.push_back(page); // It has had them all, so this allocates nothing.
        // A bulk write frees many at once and soon needs them again, and the system has to clear each new one.
        const std::uint64_t most_spare = std::clamp<std::uint64_t>(most_slabs_ / 4, 1, 32);
        if (slab->free_pages.size() == slab_size / page_size_ && with_room_.size() > most_spare) {
            with_room_.erase(slab);
        }
    }

    std::size_t page_size_;
    std::uint64_t most_slabs_;
    std::mutex mutex_; ///< For what follows.
    std::uint64_t requests_ = 0;
    Slabs with_room_;
    Slabs full_;
};

} // namespace hanabox::detail
