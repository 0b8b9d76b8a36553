#pragma once

#include "spool.hpp"

#include <hanabox/platform/platform.hpp>
#include <hanabox/sync/messages.hpp>

namespace hanabox::tool {

/// The bytes that take a client from its holdings to one state of the server. They are written in one go, so a slow
/// client holds no snapshot, and no later change can keep it from reaching the end. Large ones lie in a nameless file.
class Delivery {
public:
    Delivery(const std::filesystem::path& folder, std::shared_ptr<const detail::DataKey> key,
             detail::Bookmark its_reached)
        : reached(its_reached), bytes_(folder / detail::concat({".delivery-", id}), std::move(key)) {}

    void append(std::string_view bytes) { bytes_.append(bytes); }

    [[nodiscard]] std::uint64_t size() const { return bytes_.size(); }
    [[nodiscard]] bool is_in_file() const { return bytes_.has_file(); }
    [[nodiscard]] std::string read(std::uint64_t offset, std::size_t most) const { return bytes_.read(offset, most); }

    /// Whether more follows the bytes that a client has of another delivery.
    [[nodiscard]] bool goes_on_from(const detail::Received& received) const {
        detail::Received own;
        while (received.size < size() && own.size < received.size) {
            own.add(read(own.size, std::min<std::uint64_t>(received.size - own.size, 1U << 20U)));
        }
        return own.size == received.size && own.checksum == received.checksum;
    }

    const std::uint64_t id = detail::platform::random_bits();
    const detail::Bookmark reached;

private:
    Spool bytes_;
};

} // namespace hanabox::tool
