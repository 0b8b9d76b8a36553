#pragma once

#include <openssl/crypto.h>

#include <cstddef>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// Bytes that are wiped when they are freed. Moving them leaves no copy behind.
class Secret {
public:
    explicit Secret(std::size_t size) : bytes_(size) {}
    explicit Secret(std::string_view bytes) : bytes_(bytes.begin(), bytes.end()) {}
    Secret(const Secret&) = delete;
    Secret(Secret&&) noexcept = default;
    Secret& operator=(const Secret&) = delete;
    Secret& operator=(Secret&&) = delete;
    ~Secret() {
        if (!bytes_.empty()) {
            OPENSSL_cleanse(bytes_.data(), bytes_.size());
        }
    }

    [[nodiscard]] char* data() { return bytes_.data(); }
    [[nodiscard]] std::size_t size() const { return bytes_.size(); }
    [[nodiscard]] std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

private:
    std::vector<char> bytes_;
};

} // namespace hanabox::detail
