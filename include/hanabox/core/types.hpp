#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

namespace hanabox {

/// A point in time, in milliseconds since 1970 UTC.
using Date = std::chrono::sys_time<std::chrono::milliseconds>;

/// A point in time, in nanoseconds since 1970 UTC.
using DateNano = std::chrono::sys_time<std::chrono::nanoseconds>;

/// Binary data of any length.
using Bytes = std::vector<std::uint8_t>;

} // namespace hanabox
