#pragma once

namespace hanabox::detail {

/// The library's way to the private members of public classes, each of which names it as a friend.
struct InternalAccess {
    /// Of a `Store` or a `Box`.
    static const auto& database(const auto& handle) { return handle.database_; }
    /// Of a value that users only pass on, such as a `Migration`.
    static const auto& content(const auto& value) { return value.content_; }
};

} // namespace hanabox::detail
