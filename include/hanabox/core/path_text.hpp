#pragma once

#include <filesystem>
#include <string>

namespace hanabox::detail {

/// A path for a message, or for a library that takes UTF-8 on Windows, where the path itself is UTF-16.
#ifdef _WIN32
inline std::string path_text(const std::filesystem::path& path) {
    const std::u8string text = path.u8string();
    return {text.begin(), text.end()};
}
#else
inline const std::string& path_text(const std::filesystem::path& path) {
    return path.native();
}
#endif

} // namespace hanabox::detail
