#pragma once

#include <atomic>
#include <cstdint>

namespace hanabox::tool {

/// What a server has done since it started. tools/admin/metrics_page.hpp says what each means.
struct Metrics {
    using Counter = std::atomic<std::uint64_t>;

    Counter logins{0};
    Counter rejections{0};
    Counter refusals{0};
    Counter received_bytes{0};
    Counter sent_bytes{0};
    Counter deliveries_planned{0};
    Counter deliveries_resumed{0};
    Counter objects_examined{0};
    Counter log_failures{0};
};

} // namespace hanabox::tool
