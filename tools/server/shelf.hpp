#pragma once

#include <chrono>
#include <list>
#include <memory>
#include <string>
#include <unordered_map>

namespace hanabox::tool {

/// Keeps what a client may come back for, until its time is up or others need the room. It is not thread-safe.
template <class Item>
class Shelf {
public:
    using Clock = std::chrono::steady_clock;

    explicit Shelf(std::uint64_t capacity) : capacity_(capacity) {}

    /// What has waited longest makes room. The newest item stays, whatever it weighs.
    void put(const std::string& key, std::shared_ptr<Item> item, std::uint64_t weight, Clock::duration lifetime) {
        erase(key);
        entries_.push_back({.key = key,
                            .item = std::move(item),
                            .weight = weight + key.size() + overhead,
                            .end = Clock::now() + lifetime});
        index_[key] = std::prev(entries_.end());
        for (load_ += entries_.back().weight; load_ > capacity_ && entries_.size() > 1;) {
            erase(std::string(entries_.front().key));
        }
    }

    [[nodiscard]] std::shared_ptr<Item> find(const std::string& key) const {
        const auto found = index_.find(key);
        return found == index_.end() ? nullptr : found->second->item;
    }

    void erase(const std::string& key) {
        if (const auto found = index_.extract(key)) {
            load_ -= found.mapped()->weight;
            entries_.erase(found.mapped());
        }
    }

    void drop_expired() {
        const Clock::time_point now = Clock::now();
        for (auto entry = entries_.begin(); entry != entries_.end();) {
            if (const auto one = entry++; one->end < now) {
                erase(std::string(one->key));
            }
        }
    }

private:
    static constexpr std::uint64_t overhead = 1024;

    struct Entry {
        std::string key;
        std::shared_ptr<Item> item;
        std::uint64_t weight = 0;
        Clock::time_point end;
    };

    std::uint64_t capacity_;
    std::uint64_t load_ = 0;
    std::list<Entry> entries_;
    std::unordered_map<std::string, typename std::list<Entry>::iterator> index_;
};

} // namespace hanabox::tool
