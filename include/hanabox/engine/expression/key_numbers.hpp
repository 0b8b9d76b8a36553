#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/processor.hpp>
#include <hanabox/core/vector.hpp>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// Numbers different keys from 0 up. It is a hash table that takes many keys at a time, so that the waits for its
/// memory overlap, and that allocates nothing for each.
class KeyNumbers {
public:
    [[nodiscard]] std::size_t size() const { return ends_.size() - 1; }

    [[nodiscard]] std::string_view key(std::size_t number) const {
        return std::string_view(keys_).substr(ends_[number], ends_[number + 1] - ends_[number]);
    }

    /// Fills in each number, for the key that `append(position, bytes)` adds to the bytes.
    template <class Append>
    void find(std::span<std::uint32_t> numbers, const Append& append) {
        reserve(size() + numbers.size());
        asked_.clear();
        Vector<std::pair<std::uint32_t, std::size_t>> hashes_and_ends(numbers.size());
        for (std::size_t i = 0; i < numbers.size(); ++i) {
            const std::size_t start = asked_.size();
            append(i, asked_);
            const auto hash =
                static_cast<std::uint32_t>(std::hash<std::string_view>()(std::string_view(asked_).substr(start)));
            prefetch_line(&slots_[hash & (slots_.size() - 1)]);
            hashes_and_ends[i] = {hash, asked_.size()};
        }
        for (std::size_t i = 0, start = 0; i < numbers.size(); ++i) {
            const auto [hash, end] = hashes_and_ends[i];
            numbers[i] = number_of(std::string_view(asked_).substr(start, end - start), hash);
            start = end;
        }
    }

private:
    struct Slot {
        std::uint32_t hash = 0;
        std::uint32_t next_number = 0; ///< 0 if it is free.
    };

    std::uint32_t number_of(std::string_view wanted, std::uint32_t hash) {
        for (std::size_t at = hash;; ++at) {
            Slot& slot = slots_[at & (slots_.size() - 1)];
            if (slot.next_number == 0) {
                ends_.push_back(keys_.append(wanted).size());
                slot = {.hash = hash, .next_number = static_cast<std::uint32_t>(size())};
                return slot.next_number - 1;
            }
            if (slot.hash == hash && key(slot.next_number - 1) == wanted) {
                return slot.next_number - 1;
            }
        }
    }

    /// It stays at most half full.
    void reserve(std::size_t keys) {
        if (2 * keys <= slots_.size()) {
            return;
        }
        if (keys > INT32_MAX) {
            fail<UsageError>({"A query may have ", INT32_MAX, " groups or distinct values"});
        }
        for (const Slot& slot : std::exchange(slots_, Vector<Slot>(std::bit_ceil(2 * keys)))) {
            if (slot.next_number == 0) {
                continue;
            }
            std::size_t at = slot.hash;
            while (slots_[at & (slots_.size() - 1)].next_number != 0) {
                ++at;
            }
            slots_[at & (slots_.size() - 1)] = slot;
        }
    }

    Vector<Slot> slots_;
    std::string keys_;
    Vector<std::size_t> ends_{0};
    std::string asked_;
};

} // namespace hanabox::detail
