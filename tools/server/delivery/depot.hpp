#pragma once

#include "../shelf.hpp"
#include "../sync_service.hpp"
#include "delivery.hpp"
#include "page_writer.hpp"

namespace hanabox::tool {

/// Makes deliveries, and keeps them for clients that come back or that need the same. It is thread-safe.
class Depot {
public:
    explicit Depot(SyncService& service) : service_(service) {}

    struct Parcel {
        std::shared_ptr<const Delivery> delivery{}; ///< Null if the rules or the versions have changed.
        std::uint64_t offset = 0;                   ///< The client has the bytes before it.
        bool is_latest = true;
        std::string key{};
    };

    Parcel fetch(const DeliveryOrder& order, const detail::Received& received, std::uint64_t revision) {
        return service_.replica.within(detail::Access::read, [&](const ServerState& state) -> Parcel {
            const Head head = state.head();
            if (head.revision != revision) {
                return {};
            }
            const std::string key =
                detail::packed(order.holdings) + detail::packed(order.view->bytes()) +
                detail::concat({order.view->version, " ", head.reads_since, " ", order.is_protocol_1 ? 1 : 2});
            if (const auto begun = find(key + detail::packed(received.id)); begun && received.size < begun->size()) {
                return {.delivery = begun,
                        .offset = received.size,
                        .is_latest = begun->reached.position == head.position,
                        .key = key};
            }
            std::shared_ptr<const Delivery> delivery = order.own.empty() ? find(key) : nullptr;
            if (!delivery || delivery->reached.position != head.position) {
                delivery = build(state, order);
                if (order.own.empty()) {
                    keep(key, delivery, std::chrono::seconds(10));
                }
            }
            return {.delivery = delivery, .offset = delivery->goes_on_from(received) ? received.size : 0, .key = key};
        });
    }

    /// From the start of a transfer, since its client may be back before the old connection is found dead.
    void keep_for_resuming(const Parcel& parcel, bool is_unfinished) {
        const std::string key = parcel.key + detail::packed(parcel.delivery->id);
        keep(key, parcel.delivery,
             is_unfinished ? std::chrono::seconds(std::chrono::hours(24)) : std::chrono::seconds(10));
    }

    void drop_expired() {
        const std::lock_guard lock(mutex_);
        in_memory_.drop_expired();
        in_files_.drop_expired();
    }

private:
    [[nodiscard]] std::shared_ptr<const Delivery> build(const ServerState& state, const DeliveryOrder& order) const {
        const auto delivery =
            std::make_shared<Delivery>(service_.replica.folder(), service_.replica.data_key(), state.head().bookmark());
        const std::shared_ptr<const AccessRules> rules = service_.replica.rules(state);
        DeliveryPlan plan(state, *rules, order);
        PageWriter(state, order, plan, [&delivery](std::string_view frame) { delivery->append(frame); }).run();
        ++service_.metrics.deliveries_planned;
        service_.metrics.objects_examined += plan.objects().size();
        return delivery;
    }

    std::shared_ptr<const Delivery> find(const std::string& key) {
        const std::lock_guard lock(mutex_);
        const std::shared_ptr<const Delivery> small = in_memory_.find(key);
        return small ? small : in_files_.find(key);
    }

    /// Each file counts as at least 16 MiB, which bounds how many are open.
    void keep(const std::string& key, const std::shared_ptr<const Delivery>& delivery, std::chrono::seconds lifetime) {
        const std::lock_guard lock(mutex_);
        if (delivery->is_in_file()) {
            in_memory_.erase(key);
            in_files_.put(key, delivery, std::max<std::uint64_t>(delivery->size(), 16U << 20U), lifetime);
        } else {
            in_memory_.put(key, delivery, delivery->size(), lifetime);
        }
    }

    SyncService& service_;
    std::mutex mutex_;
    Shelf<const Delivery> in_memory_{64U << 20U};
    Shelf<const Delivery> in_files_{std::uint64_t{4} << 30U};
};

} // namespace hanabox::tool
