#pragma once

#include <hanabox/core/bytes.hpp>

#include <string_view>

namespace hanabox::detail {

/// What `fail_damaged` was told, or else the whole message.
inline std::string_view cause_of_damage(const StorageError& error) {
    std::string_view message = error.what();
    if (message.starts_with(damage_opening) && message.ends_with(damage_advice)) {
        message.remove_prefix(damage_opening.size());
        message.remove_suffix(damage_advice.size());
    }
    return message;
}

} // namespace hanabox::detail
