#pragma once
// What a client and a server say to each other. docs/sync-protocol.md tells when.

#include <hanabox/engine/changes/change_set.hpp>

#include <variant>

namespace hanabox::detail {

inline constexpr std::uint32_t sync_protocol = 1;
inline constexpr std::size_t max_hello_size = 4096;
/// Messages are filled to about this, unless one transaction or object is larger.
inline constexpr std::size_t usual_message_size = 512U << 10U;

/// How much of a log a store has seen, and as which schema version. Epoch 0 is that of a store which has seen none.
struct Bookmark {
    std::uint64_t epoch = 0;
    std::uint64_t position = 0;
    std::uint64_t version = 0;

    static auto members(auto& it) { return std::tie(it.epoch, it.position, it.version); }
};

struct Hello {
    std::uint32_t protocol = sync_protocol;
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
    std::vector<SyncTransaction> transactions;

    static auto members(auto& it) { return std::tie(it.transactions); }
};

struct Refusal {
    std::uint64_t number = 0;
    std::string reason;

    static auto members(auto& it) { return std::tie(it.number, it.reason); }
};

/// The present state of items. The parts up to a last one make up one state of the server.
struct Update {
    std::string_view changes{};
    bool is_last = false;
    bool answers_push = false;
    Bookmark bookmark{};
    std::vector<Refusal> refusals{};

    static auto members(auto& it) {
        return std::tie(it.changes, it.is_last, it.answers_push, it.bookmark, it.refusals);
    }
};

struct Goodbye {
    enum class Cause : std::uint8_t { passing, rejection, other_history };

    Cause cause = Cause::passing;
    std::string reason{};

    static auto members(auto& it) { return std::tie(it.cause, it.reason); }
};

/// The position of an alternative is a message's first byte. A parsed one borrows the bytes.
using Message = std::variant<Hello, Goodbye, Welcome, Push, Update>;

inline std::string write_message(const Message& message) {
    std::string bytes(1, static_cast<char>(message.index()));
    std::visit([&bytes](const auto& body) { pack(bytes, body); }, message);
    return bytes;
}

/// Throws `InputError`. The change sets inside are not looked at.
inline Message parse_message(std::string_view bytes) {
    return parsing_foreign([bytes] {
        ByteReader in(bytes);
        const std::array<Message, std::variant_size_v<Message>> blanks{Hello{}, Goodbye{}, Welcome{}, Push{}, Update{}};
        const auto kind = in.take_number<std::uint8_t>();
        if (kind >= blanks.size()) {
            fail_damaged("it is of no known kind");
        }
        // Whatever later versions put after it, a hello starts with its number.
        if (const auto protocol = kind == 0 ? ByteReader(in).take_number<std::uint32_t>() : sync_protocol;
            protocol != sync_protocol) {
            fail<InputError>({"the client speaks protocol ", protocol, ", and the server ", sync_protocol});
        }
        Message message = blanks.at(kind);
        std::visit([&in](auto& body) { unpack(in, body); }, message);
        if (!in.done()) {
            fail_damaged("something follows its end");
        }
        return message;
    });
}

} // namespace hanabox::detail
