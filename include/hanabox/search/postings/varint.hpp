// Numbers with seven bits in a byte, the lowest first. The high bit says that more follow.
#pragma once

#include <hanabox/core/bytes.hpp>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace hanabox::detail {

[[gnu::always_inline]] inline void append_varint(std::string& out, std::uint64_t number) {
    for (; number >= 0x80; number >>= 7U) {
        out += static_cast<char>(number | 0x80U);
    }
    out += static_cast<char>(number);
}

/// Takes such numbers, and bytes, from the front. Reading past the end throws `StorageError`. It is all inlined, since
/// searches and merges spend most of their time here.
class VarintReader {
public:
    VarintReader() = default;
    explicit VarintReader(std::string_view bytes) : at_(bytes.data()), end_(bytes.data() + bytes.size()) {}

    [[nodiscard]] bool done() const { return at_ == end_; }

    /// What it has passed since it was like `start`.
    [[nodiscard]] std::string_view since(const VarintReader& start) const { return {start.at_, at_}; }

    [[gnu::always_inline]] std::string_view take(std::uint64_t size) {
        if (size > static_cast<std::uint64_t>(end_ - at_)) [[unlikely]] {
            fail_damaged("a value of a text index is cut short");
        }
        at_ += size;
        return {at_ - size, at_};
    }

    [[gnu::always_inline]] std::uint8_t take_byte() { return static_cast<std::uint8_t>(take(1)[0]); }

    [[gnu::always_inline]] std::uint64_t take_varint() {
        std::uint64_t byte = take_byte();
        std::uint64_t number = byte & 0x7fU;
        for (unsigned shift = 7; byte >= 0x80; shift += 7) {
            byte = take_byte();
            number |= (byte & 0x7fU) << (shift % 64);
        }
        return number;
    }

private:
    const char* at_ = nullptr;
    const char* end_ = nullptr;
};

} // namespace hanabox::detail
