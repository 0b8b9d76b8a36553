#pragma once
// The sync client with TLS. Link OpenSSL: -lssl -lcrypto.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/sync.hpp>
#include <hanabox/sync/open_ssl.hpp>

#include <hanabox/core/restore_macros.inc>

namespace hanabox {

/// For `SyncOptions::tls`. The server's certificate must be for the URL's host, and come from an authority in the PEM
/// file, or without a file from one that the system trusts. Throws `UsageError` if the file cannot be used.
[[nodiscard]] inline Tls tls(const std::filesystem::path& authority_file = {}) {
    return Tls(std::make_shared<detail::OpenSsl>(authority_file));
}

} // namespace hanabox
