#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <array>
#include <compare>
#include <cstdint>
#include <cstring>
#include <iosfwd>
#include <string>
#include <string_view>

namespace hanabox {

/// A 128-bit identifier, ordered by its bytes. The default is the nil UUID.
struct Uuid {
    std::array<std::uint8_t, 16> bytes{}; ///< In the order in which they are written.

    /// Reads the 8-4-4-4-12 form, in either case. Throws `UsageError` for any other text.
    [[nodiscard]] static Uuid parse(std::string_view text) {
        std::string digits(text);
        std::erase(digits, '-');
        const std::string raw = detail::from_hex(digits).value_or("");
        Uuid uuid;
        std::memcpy(uuid.bytes.data(), raw.data(), std::min(raw.size(), uuid.bytes.size()));
        if (!detail::same_name(uuid.to_string(), text)) {
            detail::fail<UsageError>(
                {detail::in_quotes(text), " is not a UUID; write it like 123e4567-e89b-12d3-a456-426614174000"});
        }
        return uuid;
    }

    /// The 8-4-4-4-12 form, in lower case.
    [[nodiscard]] std::string to_string() const {
        std::string text = detail::to_hex({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
        for (const std::size_t dash : {8U, 13U, 18U, 23U}) {
            text.insert(dash, 1, '-');
        }
        return text;
    }

    /// Compares the bytes in their order.
    friend auto operator<=>(const Uuid&, const Uuid&) = default;
};

/// Writes `to_string()`.
template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& out, const Uuid& uuid) {
    return out << uuid.to_string();
}

} // namespace hanabox
