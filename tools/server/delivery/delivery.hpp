#pragma once

#include <hanabox/storage/platform.hpp>
#include <hanabox/sync/messages.hpp>

namespace hanabox::tool {

/// The bytes that take a client from its holdings to one state of the server. They are written in one go, so a slow
/// client holds no snapshot, and no later change can keep it from reaching the end. Large ones lie in a nameless file.
class Delivery {
public:
    Delivery(std::filesystem::path folder, detail::Bookmark its_reached)
        : reached(its_reached), folder_(std::move(folder)) {}

    void append(std::string_view bytes) {
        constexpr std::size_t most_in_memory = 1U << 20U;
        size_ += bytes.size();
        if (!file_ && size_ > most_in_memory) {
            const std::filesystem::path path = folder_ / detail::concat({".delivery-", id});
            file_.emplace(path, O_RDWR | O_CREAT | O_EXCL);
            std::filesystem::remove(path);
            file_->write(std::exchange(bytes_, {}));
        }
        if (file_) {
            file_->write(bytes);
        } else {
            bytes_ += bytes;
        }
    }

    [[nodiscard]] std::uint64_t size() const { return size_; }
    [[nodiscard]] bool is_in_file() const { return file_.has_value(); }

    [[nodiscard]] std::string read(std::uint64_t offset, std::size_t most) const {
        return file_ ? file_->read_at(offset, most) : bytes_.substr(offset, most);
    }

    /// Whether more follows the bytes that a client has of another delivery.
    [[nodiscard]] bool goes_on_from(const detail::Received& received) const {
        detail::Received own;
        while (received.size < size_ && own.size < received.size) {
            own.add(read(own.size, std::min<std::uint64_t>(received.size - own.size, 1U << 20U)));
        }
        return own.size == received.size && own.checksum == received.checksum;
    }

    const std::uint64_t id = detail::platform::random_bits();
    const detail::Bookmark reached;

private:
    std::filesystem::path folder_;
    std::uint64_t size_ = 0;
    std::string bytes_;
    std::optional<detail::platform::File> file_;
};

} // namespace hanabox::tool
