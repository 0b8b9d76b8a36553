// The choices that a property can make, shared by declarations in code and by the model file.
#pragma once

#include <hanabox/codec/value_type.hpp>

#include <cstdint>

namespace hanabox::detail {

// The numbers of all three are stored.

enum class IndexKind : std::uint8_t {
    none,
    value,
    hash32,
    hash64,
    extension, ///< Kept by an `IndexType` from another header, which the property names.
};

enum class Uniqueness : std::uint8_t {
    none,
    unique,  ///< A duplicate is refused; nulls never clash.
    replace, ///< A duplicate removes the other object.
    primary, ///< A duplicate is refused, null too, and the value cannot change.
};

/// What happens to an object when the target of its to-one is removed.
enum class OnRemove : std::uint8_t { nullify, cascade, restrict_removal };

/// See `Options::vector_cache_size`.
inline constexpr std::uint64_t default_vector_cache_size = 64U << 20U;

/// The largest value that can have `hb::columnar`, in bytes.
inline constexpr std::uint32_t max_columnar_size = 64;

constexpr bool can_be_columnar(ValueType type) {
    return is_indexable(type) && !type.is_variable() && type.fixed_size() <= max_columnar_size;
}

} // namespace hanabox::detail
