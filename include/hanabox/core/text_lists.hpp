// Lists and counts in messages. They are apart from text.hpp, so that <hanabox/box.hpp> does not compile them.
#pragma once

#include <hanabox/core/text.hpp>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

[[gnu::cold]] inline std::string join(const std::vector<std::string>& parts, std::string_view separator) {
    std::string out;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        out.append(i == 0 ? "" : separator).append(parts[i]);
    }
    return out;
}

/// Such as "1 entity" and "3 entities".
inline std::string counted(std::uint64_t count, std::string_view one, std::string_view several) {
    return concat({count, " ", count == 1 ? one : several});
}

/// One indented line for each item, to follow a heading in a message.
[[gnu::cold]] inline std::string bullet_list(const std::vector<std::string>& items) {
    return "\n  - " + join(items, "\n  - ");
}

} // namespace hanabox::detail
