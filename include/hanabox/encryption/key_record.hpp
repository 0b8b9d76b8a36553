// How a store keeps its data key. See docs/format.md.
#pragma once

#include <hanabox/core/crc32c.hpp>
#include <hanabox/encryption/cipher.hpp>

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The LMDB table that has the nodes, by their numbers.
inline constexpr const char* node_table_name = "sealed";
/// There, the key of a second copy of the key record, for a salvage.
inline constexpr std::string_view spare_key_record_name{"\0", 1};

/// The start of a key record. The sealed data key and a checksum follow.
struct KeyHeader {
    static constexpr std::uint8_t current_version = 2;
    /// Of scrypt. The first is what OWASP advises, and takes 128 MiB. The second bounds what a file can ask for.
    static constexpr std::uint8_t usual_cost = 17;
    static constexpr std::uint8_t max_cost = 20;

    std::uint8_t version = current_version;
    std::uint8_t cost = 0; ///< 0 if the user has a key, and no passphrase.
    std::array<char, 16> store_id{};

    /// Nothing if the record fails its checksum, which tells damage from a wrong key.
    static std::optional<KeyHeader> in(std::string_view record) {
        const std::optional<std::string_view> content = without_checksum(record);
        return content && content->size() >= sizeof(KeyHeader) ? std::optional(load<KeyHeader>(content->data()))
                                                               : std::nullopt;
    }
};

/// A store's data key, unwrapped.
struct KeyMaterial {
    KeyHeader header;
    std::string record;
    Secret key;

    /// What a node is sealed with besides its bytes, so that it opens in no other place.
    [[nodiscard]] std::array<char, 24> context_of(std::uint64_t node_number) const {
        std::array<char, 24> context{};
        std::ranges::copy(BigEndian(node_number).bytes(), std::ranges::copy(header.store_id, context.begin()).out);
        return context;
    }

    static KeyMaterial make(const KeyHeader& header, const Secret& wrapping_key) {
        Secret key(secret_key_size);
        fill_with_random({key.data(), key.size()});
        std::string record(bytes_of(header));
        record += Cipher(wrapping_key.view()).seal(bytes_of(header), key.view());
        return {.header = header, .record = with_checksum(std::move(record)), .key = std::move(key)};
    }

    /// Nothing if that is not the key that the record was made with.
    static std::optional<KeyMaterial> unwrap(const KeyHeader& header, std::string_view record,
                                             const Secret& wrapping_key) {
        const std::string_view sealed = without_checksum(record).value_or(record).substr(sizeof header);
        Secret key(secret_key_size);
        if (sealed.size() != key.size() + Cipher::overhead ||
            !Cipher(wrapping_key.view()).open(bytes_of(header), sealed, key.data())) {
            return std::nullopt;
        }
        return KeyMaterial{.header = header, .record = std::string(record), .key = std::move(key)};
    }
};

} // namespace hanabox::detail
