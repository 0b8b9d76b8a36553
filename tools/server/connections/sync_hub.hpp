#pragma once

#include "../access/login.hpp"
#include "../delivery/depot.hpp"

#include <boost/asio/thread_pool.hpp>

#include <unordered_set>

namespace hanabox::tool {

class SyncConnection;

/// What the connections of a sync server share. All but the service and the depot is for the sockets' thread alone.
struct SyncHub {
    explicit SyncHub(SyncService& its_service) : service(its_service) {}

    SyncService& service;
    Doorman doorman{service.config};
    Depot depot{service};
    Shelf<std::string> uploads{512U << 20U}; ///< The bytes of pushes that may not have been answered.
    std::unordered_map<ChannelId, std::unordered_set<SyncConnection*>> subscribers{};
    boost::asio::thread_pool workers{2};
    boost::asio::thread_pool join_workers{1}; ///< For deliveries of whole views, which must not hold up the others.
};

} // namespace hanabox::tool
