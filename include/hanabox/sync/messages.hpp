#pragma once
// What a client and a server say to each other. docs/sync-protocol.md tells when.

#include <hanabox/engine/changes/change_set.hpp>

#include <variant>

namespace hanabox::detail {

inline constexpr std::uint32_t sync_protocol = 2;
inline constexpr const char* sync_subprotocol = "hanabox.2";
inline constexpr std::size_t max_hello_size = 64U << 10U;
inline constexpr std::size_t max_message_size = 4U << 20U; ///< Transactions and objects travel in pieces.

/// A place in a log. Epoch 0 is that of a store which has seen none.
struct Bookmark {
    std::uint64_t epoch = 0;
    std::uint64_t position = 0;
    std::uint64_t generation = 0; ///< How many lost histories this one goes on from.

    static auto members(auto& it) { return std::tie(it.epoch, it.position, it.generation); }
};

struct SyncFilter {
    std::string entity;
    std::string condition;

    static auto members(auto& it) { return std::tie(it.entity, it.condition); }
    friend bool operator==(const SyncFilter&, const SyncFilter&) = default;
};

struct Hello {
    std::uint32_t protocol = sync_protocol;
    std::string_view token{};
    std::string_view base_hash{};
    std::string_view full_hash{};
    Bookmark seen{};
    std::vector<SyncFilter> filters{};
    std::uint64_t push_id = 0; ///< Of the push that it is going to send first.

    static auto members(auto& it) {
        return std::tie(it.protocol, it.token, it.base_hash, it.full_hash, it.seen, it.filters, it.push_id);
    }
};

struct Goodbye {
    enum class Cause : std::uint8_t { passing, rejection, other_history };

    Cause cause = Cause::passing;
    std::string reason{};

    static auto members(auto& it) { return std::tie(it.cause, it.reason); }
};

struct Welcome {
    std::uint64_t version = 0;
    std::uint64_t max_push_size = 0;
    Bookmark head{};
    std::vector<std::uint64_t> epochs{}; ///< The latest of those that the client may not know.
    std::string view{};                  ///< Stands for the rules, the claims and the filters. Empty without any.
    std::vector<Uid> exchanged{};        ///< All that the version has, unless the client's model is known to match.
    std::uint64_t pushed = 0;            ///< The bytes that it has of the push that the hello named.

    static auto members(auto& it) {
        return std::tie(it.version, it.max_push_size, it.head, it.epochs, it.view, it.exchanged, it.pushed);
    }
};

/// Some of the bytes of a push or a delivery.
struct Piece {
    std::uint64_t id = 0;
    std::uint64_t size = 0;
    std::uint64_t offset = 0;
    std::string_view bytes{};

    [[nodiscard]] bool is_last() const { return offset + bytes.size() == size; }
    static auto members(auto& it) { return std::tie(it.id, it.size, it.offset, it.bytes); }
};

struct Push {
    Piece piece{};

    static auto members(auto& it) { return std::tie(it.piece); }
};

struct Refusal {
    std::uint64_t number = 0;
    std::string reason;

    static auto members(auto& it) { return std::tie(it.number, it.reason); }
};

/// How the reason of a refusal names an object, after its entity and a space.
inline std::string name_in_reason(const GlobalId& object) {
    return "#" + to_hex(bytes_of(object));
}

/// The position is exactly that of the push, so the client can tell which deliveries have it. For an empty push it is
/// the log's end.
struct Answer {
    Bookmark bookmark{};
    std::vector<Refusal> refusals{};

    static auto members(auto& it) { return std::tie(it.bookmark, it.refusals); }
};

/// What a store has, so that the server can tell what it lacks.
struct Holdings {
    std::uint64_t position = 0;
    std::uint64_t removals_after = 0; ///< It has nothing that was removed by then.
    std::uint64_t version = 0;
    bool has_other_view = false;
    std::string view{};       ///< That other one.
    std::vector<Uid> fresh{}; ///< What its model has gained or changed since.
    bool is_unsure = false;   ///< It may have anything.

    static auto members(auto& it) {
        return std::tie(it.position, it.removals_after, it.version, it.has_other_view, it.view, it.fresh, it.is_unsure);
    }
};

/// The start of a delivery that has come so far.
struct Received {
    std::uint64_t id = 0;
    std::uint64_t size = 0;
    std::uint64_t checksum = 0;

    /// It does not depend on how the bytes are divided.
    void add(std::string_view bytes) {
        size += bytes.size();
        for (const char byte : bytes) {
            checksum = (checksum ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
        }
    }

    static auto members(auto& it) { return std::tie(it.id, it.size, it.checksum); }
};

/// Asks for one delivery, which comes when there is something to deliver.
struct Pull {
    Holdings holdings{};
    Received received{};
    bool wants_echo = false; ///< It may have dropped values that it has pushed.

    static auto members(auto& it) { return std::tie(it.holdings, it.received, it.wants_echo); }
};

struct Update {
    Bookmark reached{};
    Piece piece{};

    static auto members(auto& it) { return std::tie(it.reached, it.piece); }
};

/// Answers each piece but a last one.
struct Receipt {
    static auto members(auto& /*it*/) { return std::tie(); }
};

struct EpochEnd {
    std::uint64_t epoch = 0;
    std::uint64_t position = 0;

    static auto members(auto& it) { return std::tie(it.epoch, it.position); }
};

/// Comes before the goodbye to a client of another history, which can tell from it where the two part.
struct History {
    std::vector<EpochEnd> epochs{};

    static auto members(auto& it) { return std::tie(it.epochs); }
};

/// The position of an alternative is a message's first byte. A parsed one borrows the bytes.
using Message = std::variant<Hello, Goodbye, Welcome, Push, Answer, Pull, Update, Receipt, History>;

template <class... Bodies>
std::string write_any_of(const std::variant<Bodies...>& message) {
    std::string bytes(1, static_cast<char>(message.index()));
    std::visit([&bytes](const auto& body) { pack(bytes, body); }, message);
    return bytes;
}

/// Throws `InputError`. Whatever later protocols put after it, a hello starts with its number.
template <class... Bodies>
void parse_any_of(std::string_view bytes, std::uint32_t protocol, std::variant<Bodies...>& message) {
    parsing_foreign([&] {
        ByteReader in(bytes);
        const auto kind = in.take_number<std::uint8_t>();
        if (kind >= sizeof...(Bodies)) {
            fail_damaged("it is of no known kind");
        }
        if (const auto spoken = kind == 0 ? ByteReader(in).take_number<std::uint32_t>() : protocol;
            spoken != protocol) {
            fail<InputError>({"the client speaks protocol ", spoken, " on a connection for protocol ", protocol});
        }
        message = std::array<std::variant<Bodies...>, sizeof...(Bodies)>{Bodies{}...}.at(kind);
        std::visit([&in](auto& body) { unpack(in, body); }, message);
        if (!in.done()) {
            fail_damaged("something follows its end");
        }
    });
}

inline std::string write_message(const Message& message) {
    return write_any_of(message);
}

inline Message parse_message(std::string_view bytes) {
    Message message;
    parse_any_of(bytes, sync_protocol, message);
    return message;
}

} // namespace hanabox::detail
