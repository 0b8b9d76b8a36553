// The values of `Options::encryption`.
#pragma once

#include <hanabox/encryption/user_key.hpp>
#include <hanabox/engine/api/options.hpp>

#include <concepts>
#include <cstddef>
#include <memory>
#include <ranges>
#include <string_view>
#include <type_traits>

namespace hanabox {
namespace detail {

inline const bool is_encryption_header_noted = (has_encryption_header() = true);

template <class Range>
concept KeyBytes = std::ranges::contiguous_range<const Range> && std::ranges::sized_range<const Range> &&
                   (std::same_as<std::ranges::range_value_t<Range>, std::byte> ||
                    std::same_as<std::ranges::range_value_t<Range>, unsigned char> ||
                    std::same_as<std::ranges::range_value_t<Range>, char>);

inline Encryption encryption_with(UserKey::Form form, std::string_view secret) {
    Encryption encryption;
    InternalAccess::content(encryption) = std::make_shared<const UserKey>(form, secret);
    return encryption;
}

} // namespace detail

/// A key of 32 random bytes, such as a system's key store keeps. It copies them, so wipe your own afterwards. Throws
/// `UsageError` for another size.
[[nodiscard]] inline Encryption encryption_key(std::string_view bytes) {
    if (bytes.size() != detail::secret_key_size) {
        detail::fail<UsageError>(
            {"An encryption key has ", detail::secret_key_size, " bytes, and this has ", bytes.size(),
             ". Decode a key in hexadecimal or Base64 first. For text that a person types, use hb::passphrase"});
    }
    return detail::encryption_with(detail::UserKey::Form::key, bytes);
}

/// The same from an array, a vector or a span of bytes.
template <detail::KeyBytes Range>
[[nodiscard]] Encryption encryption_key(const Range& bytes) {
    std::string_view all(reinterpret_cast<const char*>(std::ranges::data(bytes)), std::ranges::size(bytes));
    const bool is_literal = std::is_array_v<Range> && all.size() == detail::secret_key_size + 1 && all.back() == '\0';
    return encryption_key(all.substr(0, all.size() - (is_literal ? 1 : 0)));
}

/// Text that a person knows, taken byte for byte. The first open of a store with it takes 128 MiB and a noticeable part
/// of a second, which is what makes guessing slow. Throws `UsageError` if it is empty.
[[nodiscard]] inline Encryption passphrase(std::string_view text) {
    if (text.empty()) {
        detail::fail<UsageError>({"The passphrase is empty"});
    }
    return detail::encryption_with(detail::UserKey::Form::passphrase, text);
}

} // namespace hanabox
