#pragma once

#include <cstdint>

namespace hanabox::tool {

/// What a number counts that stands for a time since 1970 UTC. Each is the zeros that make it nanoseconds.
enum class EpochUnit : std::uint8_t { nanoseconds = 0, microseconds = 3, milliseconds = 6, seconds = 9 };

} // namespace hanabox::tool
