#pragma once

#include <string_view>

/// Feeds any bytes to the parser of that name, which is also its folder in corpus/. Says whether it took them for
/// valid. It throws, or ends the process, only for a fault in hanabox.
bool run_fuzz_target(std::string_view name, std::string_view bytes);
