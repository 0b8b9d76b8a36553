#pragma once

#include <hanabox/core/iso_date.hpp>
#include <hanabox/core/types.hpp>

#include <cstdio>

namespace hanabox::tool {

inline Date time_now() {
    return std::chrono::floor<Date::duration>(std::chrono::system_clock::now());
}

/// One line on standard error, from any thread.
inline void log_line(std::initializer_list<detail::MessagePart> text) {
    std::string line = detail::to_iso_date(time_now()) + " " + detail::concat(text);
    std::ranges::replace_if(line, [](char c) { return c >= 0 && c < ' '; }, ' ');
    std::ignore = std::fputs((line + "\n").c_str(), stderr);
}

} // namespace hanabox::tool
