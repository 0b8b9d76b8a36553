#pragma once
// Who may ask for what. Each check throws `HttpError`.

#include "../access/login.hpp"
#include "http.hpp"

namespace hanabox::tool {

/// A web page can point a name of its own at this machine, but not an address in digits.
inline void require_known_host(const Listening& listening, std::string_view host) {
    const std::string_view name = host.substr(0, host.ends_with(']') ? host.size() : host.rfind(':'));
    const bool is_address = name.starts_with('[') || name.find_first_not_of("0123456789.") == std::string_view::npos;
    if (name.empty() ||
        (!is_address && !detail::same_name(name, "localhost") &&
         std::ranges::none_of(listening.allowed_hosts, [&](auto& it) { return detail::same_name(it, name); }))) {
        throw HttpError(403, "The host " + detail::in_quotes(name) + " is not among this server's allowedHosts");
    }
}

/// Browsers name the page that a request comes from. Other programs name none.
inline void require_own_origin(const Listening& listening, std::string_view host, std::string_view origin) {
    if (!origin.empty()) {
        require_known_host(listening, host);
        if (origin != detail::concat({"http://", host}) && origin != detail::concat({"https://", host})) {
            throw HttpError(403, "Requests from the page at " + detail::in_quotes(origin) + " are refused");
        }
    }
}

/// A link to a download cannot carry a header, so a GET may have it in the address.
inline void require_token(const Listening& listening, const Request& request, std::string_view authorization) {
    if (!constant_time_equals(authorization, "Bearer " + listening.admin_token) &&
        !(request.method == "GET" && constant_time_equals(request.parameter("token"), listening.admin_token))) {
        throw HttpError(401, "The token is missing or wrong. Use the address that hanabox printed when it started, or "
                             "send the header Authorization: Bearer TOKEN");
    }
}

} // namespace hanabox::tool
