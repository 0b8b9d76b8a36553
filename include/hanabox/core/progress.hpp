#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>

namespace hanabox {

/// Called now and then during long work, on its thread. `total` is 0 where it is not known. It must not use the
/// store. If it throws, the work is undone and the exception passes on.
using Progress = std::function<void(std::uint64_t done, std::uint64_t total)>;

} // namespace hanabox
