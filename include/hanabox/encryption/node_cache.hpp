#pragma once

#include <hanabox/encryption/node.hpp>
#include <hanabox/encryption/node_pool.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Keeps a decrypted node in its place in memory, whether or not the cache has it.
class NodePin {
public:
    NodePin() = default;
    explicit NodePin(NodeBytes bytes) : bytes_(bytes.get()), owner_(std::move(bytes)) {}
    /// Takes over one count of `pins`.
    NodePin(const char* bytes, std::atomic<std::uint32_t>& pins) : bytes_(bytes), pins_(&pins) {}

    NodePin(const NodePin&) = delete;
    NodePin(NodePin&& other) noexcept
        : bytes_(std::exchange(other.bytes_, nullptr)), pins_(std::exchange(other.pins_, nullptr)),
          owner_(std::move(other.owner_)) {}
    NodePin& operator=(const NodePin&) = delete;
    NodePin& operator=(NodePin&& other) noexcept {
        unpin();
        bytes_ = std::exchange(other.bytes_, nullptr);
        pins_ = std::exchange(other.pins_, nullptr);
        owner_ = std::move(other.owner_);
        return *this;
    }
    ~NodePin() { unpin(); }

    /// Null if it is empty.
    [[nodiscard]] const char* bytes() const { return bytes_; }

private:
    void unpin() noexcept {
        if (pins_ != nullptr) {
            std::exchange(pins_, nullptr)->fetch_sub(1, std::memory_order_release);
        }
    }

    const char* bytes_ = nullptr;
    std::atomic<std::uint32_t>* pins_ = nullptr;
    NodeBytes owner_;
};

/// A process's decrypted nodes of one store, up to a number of bytes. A reference names one version of a node, so
/// nothing in here can be out of date, whatever snapshot or process has written it. It is thread-safe.
///
/// It is a buffer pool with the clock's replacement. A hit takes no lock and does not touch the node, and neighbouring
/// numbers have neighbouring frames, so a scan of cached nodes costs little more than one of a map.
class NodeCache {
public:
    explicit NodeCache(std::uint64_t capacity)
        : capacity_(capacity), frame_count_(std::bit_ceil(static_cast<std::size_t>(
                                   std::clamp<std::uint64_t>(capacity / bytes_for_a_frame, chunk_size, max_frames)))),
          chunks_(frame_count_ / chunk_size) {}

    [[nodiscard]] std::uint64_t capacity() const { return capacity_; }

    /// Empty if it is not there. The pin must not outlive the cache.
    [[nodiscard, gnu::always_inline]] NodePin find(const NodeRef& ref) const {
        for (std::size_t way = 0; way < ways; ++way) {
            Frame* frame = frame_at(position_of(ref, way));
            if (frame == nullptr || frame->hint.load(std::memory_order_relaxed) != hint_of(ref)) {
                continue;
            }
            if (frame->pins.fetch_add(1, std::memory_order_acquire) < locked && frame->bytes && frame->ref == ref) {
                frame->is_in_favour.store(true, std::memory_order_relaxed);
                return {frame->bytes.get(), frame->pins};
            }
            frame->pins.fetch_sub(1, std::memory_order_release);
        }
        return {};
    }

    /// The bytes must not change any more. The pin is empty if it declines them.
    NodePin add(const NodeRef& ref, NodeBytes bytes, std::size_t size) {
        if (size > std::min<std::uint64_t>(capacity_ / 4, UINT32_MAX)) {
            return {};
        }
        const std::lock_guard lock(mutex_);
        Frame* frame = free_frame_for(ref);
        if (frame == nullptr || !make_room(size) || !try_to_lock(*frame)) {
            return {};
        }
        frame->ref = ref;
        frame->bytes = std::move(bytes);
        frame->size = static_cast<std::uint32_t>(size);
        frame->hint.store(hint_of(ref), std::memory_order_relaxed);
        used_ += size;
        frame->pins.fetch_add(1, std::memory_order_relaxed);
        unlock(*frame);
        return {frame->bytes.get(), frame->pins};
    }

    /// Drops the versions of a node that are not in use.
    void forget(std::uint64_t number) {
        const std::lock_guard lock(mutex_);
        evict_all_but({.number = number});
    }

private:
    /// Twice as many frames as nodes leave a free one among nearly any node's ways.
    static constexpr std::uint64_t bytes_for_a_frame = 2048;
    static constexpr std::uint64_t max_frames = 1U << 25U;
    static constexpr std::size_t ways = 8;
    static constexpr std::size_t chunk_size = 512;
    static constexpr std::uint32_t locked = 1U << 31U;

    /// Only who has the mutex and has locked the frame may change what is not atomic.
    struct alignas(64) Frame {
        std::atomic<std::uint64_t> hint{0};
        std::atomic<std::uint32_t> pins{0};
        std::uint32_t size = 0;
        NodeRef ref;
        NodeBytes bytes;
        std::atomic<bool> is_in_favour{false}; ///< It has been found since the hand last passed.
    };
    using Chunk = std::array<Frame, chunk_size>;

    static std::uint64_t hint_of(const NodeRef& ref) { return load<std::uint64_t>(ref.tag.data()); }

    [[nodiscard]] std::size_t position_of(const NodeRef& ref, std::size_t way) const {
        return (static_cast<std::size_t>(ref.number) + (way * (frame_count_ / ways))) & (frame_count_ - 1);
    }

    /// Null if none near it has ever been used.
    [[nodiscard]] Frame* frame_at(std::size_t position) const {
        Chunk* chunk = chunks_[position / chunk_size].load(std::memory_order_acquire);
        return chunk != nullptr ? &(*chunk)[position % chunk_size] : nullptr;
    }

    static bool try_to_lock(Frame& frame) {
        std::uint32_t unpinned = 0;
        return frame.pins.compare_exchange_strong(unpinned, locked, std::memory_order_acquire);
    }

    static void unlock(Frame& frame) { frame.pins.fetch_sub(locked, std::memory_order_release); }

    bool evict(Frame& frame) {
        if (!frame.bytes || !try_to_lock(frame)) {
            return false;
        }
        frame.hint.store(0, std::memory_order_relaxed);
        frame.is_in_favour.store(false, std::memory_order_relaxed);
        frame.bytes.reset();
        used_ -= frame.size;
        unlock(frame);
        return true;
    }

    bool evict_unless_in_favour(Frame& frame) {
        return !frame.is_in_favour.exchange(false, std::memory_order_relaxed) && evict(frame);
    }

    /// Among the versions of its node. True if the cache has this one.
    bool evict_all_but(const NodeRef& ref) {
        for (std::size_t way = 0; way < ways; ++way) {
            if (Frame* frame = frame_at(position_of(ref, way));
                frame != nullptr && frame->bytes && frame->ref.number == ref.number) {
                if (frame->ref == ref) {
                    return true;
                }
                evict(*frame);
            }
        }
        return false;
    }

    /// Another version of the node is seldom needed again, so it goes first. Null if the cache has this one.
    Frame* free_frame_for(const NodeRef& ref) {
        if (evict_all_but(ref)) {
            return nullptr;
        }
        for (std::size_t tried = 0; tried < 2 * ways; ++tried) {
            const std::size_t position = position_of(ref, tried % ways);
            if (frame_at(position) == nullptr) {
                chunks_[position / chunk_size].store(made_.emplace_back(std::make_unique<Chunk>()).get(),
                                                     std::memory_order_release);
            }
            if (Frame* frame = frame_at(position); !frame->bytes || (tried >= ways && evict_unless_in_favour(*frame))) {
                return frame;
            }
        }
        return nullptr;
    }

    /// It gives up where the hand meets only nodes that are in use, and the next call goes on from there.
    bool make_room(std::size_t size) {
        for (std::size_t passed = 0; used_ + size > capacity_ && passed < 2 * chunk_size;) {
            hand_ = (hand_ + 1) % (made_.size() * chunk_size);
            passed = evict_unless_in_favour((*made_[hand_ / chunk_size])[hand_ % chunk_size]) ? 0 : passed + 1;
        }
        return used_ + size <= capacity_;
    }

    std::uint64_t capacity_;
    std::size_t frame_count_;
    std::vector<std::atomic<Chunk*>> chunks_;

    std::mutex mutex_; ///< For what follows.
    std::vector<std::unique_ptr<Chunk>> made_;
    std::uint64_t used_ = 0;
    std::size_t hand_ = 0;
};

} // namespace hanabox::detail
