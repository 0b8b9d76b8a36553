#pragma once

#include "logging.hpp"

#include <map>
#include <mutex>

namespace hanabox::tool {

/// The schemas that clients have logged in with since this server started. It is thread-safe.
class ClientStats {
public:
    using Hashes = std::pair<std::string, std::string>; ///< Base and full.

    struct Counts {
        std::uint64_t connected = 0;
        std::uint64_t logins = 0;
        std::uint64_t rejections = 0;
        Date last_seen;
    };

    void note_login(const Hashes& schema, bool is_accepted) {
        constexpr std::size_t max_schemas = 1000;
        const std::lock_guard lock(mutex_);
        if (counts_.size() >= max_schemas && !counts_.contains(schema)) {
            const auto stalest = std::ranges::min_element(
                counts_, {}, [](const auto& it) { return std::pair(it.second.connected, it.second.last_seen); });
            if (stalest->second.connected == 0) {
                counts_.erase(stalest);
            }
        }
        Counts& counts = counts_[schema];
        if (is_accepted) {
            ++counts.logins;
            ++counts.connected;
        } else {
            ++counts.rejections;
        }
        counts.last_seen = time_now();
    }

    void note_logout(const Hashes& schema) {
        const std::lock_guard lock(mutex_);
        --counts_[schema].connected;
    }

    [[nodiscard]] std::uint64_t connected() const {
        std::uint64_t clients = 0;
        for (const auto& [schema, of_schema] : counts()) {
            clients += of_schema.connected;
        }
        return clients;
    }

    [[nodiscard]] std::map<Hashes, Counts> counts() const {
        const std::lock_guard lock(mutex_);
        return counts_;
    }

private:
    mutable std::mutex mutex_;
    std::map<Hashes, Counts> counts_;
};

} // namespace hanabox::tool
