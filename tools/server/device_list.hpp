#pragma once

#include "logging.hpp"

#include <deque>
#include <map>
#include <mutex>

namespace hanabox::tool {

/// The connected devices, the last that have left, and the latest refusals, for the admin pages. It is thread-safe.
class DeviceList {
public:
    struct Device {
        std::string address{};
        std::string user{};
        std::uint64_t protocol = 0;
        std::uint64_t version = 0;
        Date connected{};
        std::uint64_t position = 0; ///< Of the last delivery that it was sent.
        std::uint64_t refusals = 0;
        std::optional<Date> left{};
        std::string farewell{};
    };

    struct Refused {
        Date time;
        std::string address;
        std::string user;
        std::string reason;
    };

    /// Returns the number by which the other calls name it.
    std::uint64_t add(Device device) {
        const std::lock_guard lock(mutex_);
        connected_[++last_number_] = std::move(device);
        return last_number_;
    }

    void note_position(std::uint64_t number, std::uint64_t position) {
        const std::lock_guard lock(mutex_);
        connected_.at(number).position = position;
    }

    void note_refusal(std::uint64_t number, const std::string& reason) {
        const std::lock_guard lock(mutex_);
        Device& device = connected_.at(number);
        ++device.refusals;
        keep_latest(refusals_, {.time = time_now(), .address = device.address, .user = device.user, .reason = reason});
    }

    void remove(std::uint64_t number, const std::string& farewell) {
        const std::lock_guard lock(mutex_);
        Device device = std::move(connected_.extract(number).mapped());
        device.left = time_now();
        device.farewell = farewell;
        keep_latest(gone_, std::move(device));
    }

    /// The connected ones, and then the others, the latest first.
    [[nodiscard]] std::vector<Device> devices() const {
        const std::lock_guard lock(mutex_);
        std::vector<Device> all;
        all.reserve(connected_.size() + gone_.size());
        for (const auto& [number, device] : connected_) {
            all.push_back(device);
        }
        std::ranges::reverse(all);
        all.insert(all.end(), gone_.begin(), gone_.end());
        return all;
    }

    [[nodiscard]] std::deque<Refused> refusals() const {
        const std::lock_guard lock(mutex_);
        return refusals_;
    }

private:
    template <class Item>
    static void keep_latest(std::deque<Item>& items, Item item) {
        constexpr std::size_t kept = 200;
        items.push_front(std::move(item));
        items.resize(std::min(items.size(), kept));
    }

    mutable std::mutex mutex_;
    std::uint64_t last_number_ = 0;
    std::map<std::uint64_t, Device> connected_;
    std::deque<Device> gone_;
    std::deque<Refused> refusals_;
};

} // namespace hanabox::tool
