#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>

namespace hanabox::detail {

/// A 64-bit hash that is the same on every compiler and at compile time. Stores and model files depend on its exact
/// values (hash indexes, table names, proposed UIDs), so it can never change. It is not cryptographic.
class Hasher {
public:
    constexpr explicit Hasher(std::uint64_t seed = 0) { add(seed); }

    constexpr Hasher& add(std::uint64_t word) {
        // The SplitMix64 finaliser: a bijection in which every input bit reaches every output bit.
        state_ = (state_ ^ word) + 0x9e3779b97f4a7c15;
        state_ = (state_ ^ (state_ >> 30U)) * 0xbf58476d1ce4e5b9;
        state_ = (state_ ^ (state_ >> 27U)) * 0x94d049bb133111eb;
        state_ ^= state_ >> 31U;
        return *this;
    }

    /// Adds the length too, so that ("ab", "c") differs from ("a", "bc").
    constexpr Hasher& add(std::string_view bytes) {
        add(bytes.size());
        std::size_t start = 0;
        for (std::uint64_t word = 0; !std::is_constant_evaluated() && start + 8 <= bytes.size(); start += 8) {
            std::memcpy(&word, &bytes[start], sizeof word);
            add(word);
        }
        for (; start < bytes.size(); start += 8) {
            std::uint64_t word = 0;
            for (std::size_t i = 0; i < 8 && start + i < bytes.size(); ++i) {
                word |= std::uint64_t{static_cast<unsigned char>(bytes[start + i])} << (8 * i);
            }
            add(word);
        }
        return *this;
    }

    template <class Enum>
        requires std::is_enum_v<Enum>
    constexpr Hasher& add(Enum value) {
        return add(static_cast<std::uint64_t>(value));
    }

    constexpr Hasher& add_flag(bool flag) { return add(flag ? 1U : 0U); }

    [[nodiscard]] constexpr std::uint64_t value() const { return state_; }

private:
    std::uint64_t state_ = 0;
};

} // namespace hanabox::detail
