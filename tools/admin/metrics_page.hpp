#pragma once

#include "../server/http/http.hpp"
#include "../server/sync_service.hpp"

namespace hanabox::tool {

/// In the text format of Prometheus.
inline Response metrics_page(SyncService& service, const StoreInfo& store) {
    std::string text;
    const auto add = [&text](std::string_view name, std::string_view help, std::uint64_t value) {
        const char* type = name.ends_with("_total") ? "counter" : "gauge";
        text += detail::concat({"# HELP hanabox_", name, " ", help, "\n# TYPE hanabox_", name, " ", type, "\nhanabox_",
                                name, " ", value, "\n"});
    };
    add("healthy", "1 while the log can be reached and written.", service.health_error().empty() ? 1 : 0);
    add("clients", "Clients that are logged in.", service.client_stats.connected());
    service.replica.within(detail::Access::read, [&](const ServerState& state) {
        add("log_position", "How far the store has followed the log.", state.head().position);
        add("transactions_total", "Transactions that the log has had, each counted once.", state.head().transactions);
        add("held_back_transactions", "Transactions with values that no schema version has.", state.count_parked());
        add("remembered_removals", "Removed objects and links that are not yet forgotten.",
            state.context.transaction().count(state.tables.graves));
    });
    add("store_bytes", "The size of the store's file.", store.file_bytes);
    add("store_free_bytes", "The part of that file which is free.", store.free_bytes);
    const Metrics& counts = service.metrics;
    add("logins_total", "Logins that were accepted.", counts.logins);
    add("rejections_total", "Logins that were rejected.", counts.rejections);
    add("refusals_total", "Refusals that were sent to clients.", counts.refusals);
    add("received_bytes_total", "Bytes of messages from clients.", counts.received_bytes);
    add("sent_bytes_total", "Bytes of messages to clients.", counts.sent_bytes);
    add("deliveries_planned_total", "Times that the server has worked out what a client lacks.",
        counts.deliveries_planned);
    add("examined_objects_total", "Objects that it has looked at for that.", counts.objects_examined);
    add("deliveries_resumed_total", "Downloads that went on where they had broken off.", counts.deliveries_resumed);
    add("log_failures_total", "Failed attempts to write to the log, or to reach its end.", counts.log_failures);
    return {.type = "text/plain; version=0.0.4", .body = text};
}

} // namespace hanabox::tool
