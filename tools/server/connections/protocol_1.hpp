#pragma once
// The messages of release 1.0, which never change.

#include <hanabox/sync/messages.hpp>

namespace hanabox::tool::protocol_1 {

/// A client only keeps and returns it, so the server puts a hash of the view in the upper half of the version.
struct Bookmark {
    std::uint64_t epoch = 0;
    std::uint64_t position = 0;
    std::uint64_t version = 0; ///< 0 once the client's model has changed.

    static auto members(auto& it) { return std::tie(it.epoch, it.position, it.version); }
};

struct Hello {
    std::uint32_t protocol = 1;
    std::string_view token{};
    std::string_view base_hash{};
    std::string_view full_hash{};
    Bookmark bookmark{};

    static auto members(auto& it) { return std::tie(it.protocol, it.token, it.base_hash, it.full_hash, it.bookmark); }
};

struct Welcome {
    std::uint64_t version = 0;
    std::uint64_t max_message_size = 0;

    static auto members(auto& it) { return std::tie(it.version, it.max_message_size); }
};

struct Push {
    std::vector<detail::SyncTransaction> transactions{};

    static auto members(auto& it) { return std::tie(it.transactions); }
};

/// The present state of items. The parts up to a last one make up one state of the server.
struct Update {
    std::string_view changes{};
    bool is_last = false;
    bool answers_push = false;
    Bookmark bookmark{};
    std::vector<detail::Refusal> refusals{};

    static auto members(auto& it) {
        return std::tie(it.changes, it.is_last, it.answers_push, it.bookmark, it.refusals);
    }
};

using Message = std::variant<Hello, detail::Goodbye, Welcome, Push, Update>;

inline std::string write(const Message& message) {
    return detail::write_any_of(message);
}

/// Throws `InputError`.
inline Message parse(std::string_view bytes) {
    Message message;
    detail::parse_any_of(bytes, 1, message);
    return message;
}

} // namespace hanabox::tool::protocol_1
