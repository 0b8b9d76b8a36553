#pragma once
// /api/devices and /api/refusals, as docs/sync-server.md lists them. Nothing for any other request.

#include "../server/device_list.hpp"
#include "../server/http/http.hpp"
#include "json_builder.hpp"

namespace hanabox::tool {

inline std::optional<Response> read_devices(const Request& request, const DeviceList& list) {
    if (request.is("GET", "/api/devices")) {
        return json_response(json_list(list.devices(), [](const DeviceList::Device& it) {
            return json_object(
                {{"address", it.address},
                 {"user", it.user},
                 {"protocol", it.protocol},
                 {"version", it.version},
                 {"position", it.position},
                 {"refusals", it.refusals},
                 {"connectedAt", detail::to_iso_date(it.connected)},
                 {"disconnectedAt", it.left ? detail::Json::of_string(detail::to_iso_date(*it.left)) : detail::Json{}},
                 {"disconnectReason", it.farewell}});
        }));
    }
    if (request.is("GET", "/api/refusals")) {
        return json_response(json_list(list.refusals(), [](const DeviceList::Refused& it) {
            return json_object({{"time", detail::to_iso_date(it.time)},
                                {"address", it.address},
                                {"user", it.user},
                                {"reason", it.reason}});
        }));
    }
    return std::nullopt;
}

} // namespace hanabox::tool
