#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/id.hpp>
#include <hanabox/core/text.hpp>

namespace hanabox::tool {

/// A key of an ObjectBox data file: a kind, the number of an entity or relation, two bits that mark a reverse link, and
/// then big-endian IDs.
struct FileKey {
    enum Kind : std::uint8_t { schema = 0, sync = 1, link = 2, object = 6, index = 8, vector_index = 9 };

    explicit FileKey(std::string_view key) : bytes(key), prefix(number_in(key.substr(0, 4))) {
        if (key.size() < 4) {
            refuse();
        }
    }

    static std::uint64_t number_in(std::string_view digits) {
        std::uint64_t value = 0;
        for (const char digit : digits) {
            value = (value << 8U) | static_cast<unsigned char>(digit);
        }
        return value;
    }

    [[nodiscard]] Id id(std::size_t which, std::size_t count) const {
        const std::size_t size = (bytes.size() - 4) / count;
        if ((size != 4 && size != 8) || bytes.size() != 4 + (size * count)) {
            refuse();
        }
        return number_in(bytes.substr(4 + (which * size), size));
    }

    [[noreturn]] void refuse() const {
        detail::fail<InputError>({"it has the key 0x", detail::to_hex(bytes.substr(0, 24)),
                                  ", which is none that ObjectBox is known to write"});
    }

    std::string_view bytes;
    std::uint64_t prefix;
    unsigned kind = static_cast<unsigned>(prefix >> 26U);
    std::uint32_t number = (prefix >> 2U) & 0xff'ffffU;
    unsigned variant = prefix & 3U;
};

} // namespace hanabox::tool
