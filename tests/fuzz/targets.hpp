#pragma once

#include <stdexcept>
#include <string_view>

/// Feeds any bytes to the parser of that name, which is also its folder in corpus/. Says whether it took them for
/// valid. It throws, or ends the process, only for a fault in hanabox.
bool run_fuzz_target(std::string_view name, std::string_view bytes);

namespace fuzz {

inline void require(bool holds, const char* promise) {
    if (!holds) {
        throw std::logic_error(promise);
    }
}

// The targets in text_targets.cpp.
bool words(std::string_view text);
bool text_query(std::string_view text);

} // namespace fuzz
