#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <charconv>

namespace hanabox::detail {

struct ServerUrl {
    /// Throws `UsageError`.
    explicit ServerUrl(std::string_view url) : text(url), uses_tls(url.starts_with("wss://")) {
        const std::string_view rest = url.substr(std::min<std::size_t>(url.size(), uses_tls ? 6 : 5));
        authority = rest.substr(0, rest.find('/'));
        path = rest.size() > authority.size() + 1 ? rest.substr(authority.size()) : "/sync";
        const std::size_t colon = authority.ends_with(']') ? std::string::npos : authority.rfind(':');
        host = authority.substr(0, colon);
        host = host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
        const char* usual_port = uses_tls ? "443" : "80";
        port = colon == std::string::npos ? usual_port : authority.substr(colon + 1);

        std::uint16_t number = 0;
        const char* end = port.data() + port.size();
        if ((!uses_tls && !url.starts_with("ws://")) || host.empty() ||
            std::from_chars(port.data(), end, number).ptr != end || number == 0 ||
            std::ranges::any_of(url, [](char c) { return c <= ' ' || c == '@'; })) {
            fail<UsageError>({in_quotes(url), " is no address of a sync server. Write it like ws://localhost:9400"});
        }
    }

    std::string text;
    bool uses_tls;
    std::string authority;
    std::string host;
    std::string port;
    std::string path;
};

} // namespace hanabox::detail
