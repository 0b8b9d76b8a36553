#pragma once

#include <hanabox/engine/api/database.hpp>
#include <hanabox/sync/options.hpp>

// The client is compiled with a separate engine, but for that of hanabox::compiled, which spares it to most programs.
#if defined(HANABOX_SEPARATE_ENGINE) && !defined(HANABOX_DETAIL_ENGINE_LACKS_SYNC) &&                                  \
    !defined(HANABOX_DETAIL_SEPARATE_SYNC)
#define HANABOX_DETAIL_SEPARATE_SYNC
#endif

namespace hanabox::detail {

/// A running client, as `SyncClient` sees it.
class Syncer {
public:
    Syncer() = default;
    Syncer(const Syncer&) = delete;
    Syncer& operator=(const Syncer&) = delete;
    virtual ~Syncer() = default;

    [[nodiscard]] virtual SyncStatus status() const = 0;
    virtual bool wait_until_synced(std::chrono::milliseconds timeout) = 0;
    virtual std::vector<SyncRefusal> take_refusals() = 0;
    virtual void stop() = 0;
};

#ifdef HANABOX_DETAIL_SEPARATE_SYNC // Its definition is in session.hpp.
std::shared_ptr<Syncer> start_sync(std::shared_ptr<Database> database, SyncOptions options);
#endif

} // namespace hanabox::detail
