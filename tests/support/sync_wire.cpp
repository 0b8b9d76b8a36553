#include "support/sync_wire.hpp"

#include "../../tools/server/connections/protocol_1.hpp"
#include "support/server_process.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/sync/standing.hpp>
#include <hanabox/sync/update_applier.hpp>

namespace sync_wire {
namespace {

using namespace hanabox;
using namespace hanabox::detail;
namespace old = tool::protocol_1;

/// Takes the next binary message off the front of a server's WebSocket frames, if it has all come.
std::optional<std::string> take_message(std::string_view& frames) {
    std::string message;
    for (std::string_view rest = frames; rest.size() >= 2;) {
        const auto head = static_cast<unsigned char>(rest[0]);
        std::size_t size = static_cast<unsigned char>(rest[1]);
        const std::size_t length_bytes = size < 126 ? 0 : 2 + (6 * (size - 126));
        for (std::size_t i = 0; i < length_bytes && 2 + i < rest.size(); ++i) {
            size = (i == 0 ? 0 : size << 8U) | static_cast<unsigned char>(rest[2 + i]);
        }
        if (rest.size() < 2 + length_bytes + size) {
            break;
        }
        const bool is_control = (head & 8U) != 0;
        message += is_control ? "" : rest.substr(2 + length_bytes, size);
        rest.remove_prefix(2 + length_bytes + size);
        if (!is_control && head >= 0x80) {
            frames = rest;
            return message;
        }
    }
    return std::nullopt;
}

std::string_view after_header(std::string_view response) {
    const std::size_t end = response.find("\r\n\r\n");
    return end == std::string_view::npos ? "" : response.substr(end + 4);
}

class WebSocket {
public:
    explicit WebSocket(int port) {
        const sockaddr_in address = loopback_at(port);
        std::ignore = connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address);
        write("GET /sync HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
              "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n");
        while (!received_.ends_with("\r\n\r\n")) {
            read();
        }
        received_.clear();
    }
    WebSocket(const WebSocket&) = delete;
    WebSocket& operator=(const WebSocket&) = delete;
    ~WebSocket() { close_socket(socket_); }

    /// Its mask is all zeros.
    void send(const std::string& message) const {
        const std::string length(BigEndian(message.size()).bytes());
        const std::string longer = message.size() < 65'536 ? "\xfe" + length.substr(6) : "\xff" + length;
        write(concat({"\x82", message.size() < 126 ? std::string(1, static_cast<char>(0x80 + message.size())) : longer,
                      std::string(4, '\0'), message}));
    }

    /// It stays valid as long as this.
    old::Message receive() {
        for (;; read()) {
            std::string_view frames = received_;
            if (std::optional<std::string> bytes = take_message(frames)) {
                received_.erase(0, received_.size() - frames.size());
                old::Message message = old::parse(messages_.emplace_back(*std::move(bytes)));
                const auto* goodbye = std::get_if<Goodbye>(&message);
                return goodbye == nullptr ? message : throw std::runtime_error("goodbye: " + goodbye->reason);
            }
        }
    }

private:
    void write(const std::string& bytes) const { send_all(socket_, bytes); }

    void read() {
        std::array<char, 1U << 16U> piece{};
        const ssize_t size = recv(socket_, piece.data(), piece.size(), 0);
        if (size <= 0) {
            throw std::runtime_error("the connection has ended");
        }
        received_.append(piece.data(), static_cast<std::size_t>(size));
    }

    int socket_ = new_socket();
    std::string received_;
    std::deque<std::string> messages_;
};

void apply_whole_objects(const TransactionContext& context, const SyncTables& tables,
                         const std::vector<old::Update>& parts) {
    const PendingChanges nothing;
    UpdateApplier applier(context, tables, nothing);
    for (const old::Update& part : parts) {
        for (const ChangeSet set(part.changes); const SyncChange& change : set.changes()) {
            if (change.op == SyncOp::update || change.op == SyncOp::offer || change.op == SyncOp::move) {
                throw std::logic_error("release 1.0 would pass over this change");
            }
        }
        applier.apply({.changes = part.changes});
    }
    applier.finish(false);
}

std::vector<std::string> sync_once(const TransactionContext& context, int port, const std::string& token) {
    const SyncTables tables = context.schema.sync.value_or(SyncTables{});
    std::ignore = context.transaction().take_undo_log();
    const MetaTable meta(context.transaction(), context.schema.meta);
    const std::uint64_t scope = sum_of(scope_of(meta.catalog().model));
    const std::string stored(context.transaction().get(tables.state, "bookmark").value_or(std::string(32, '\0')));
    auto bookmark = unpacked<old::Bookmark>(stored);
    bookmark.version = load<std::uint64_t>(&stored[24]) == scope ? bookmark.version : 0;
    const ModelVersion model = meta.latest_version();

    WebSocket server(port);
    server.send(old::write(
        old::Hello{.token = token, .base_hash = model.base_hash, .full_hash = model.full_hash, .bookmark = bookmark}));
    std::ignore = std::get<old::Welcome>(server.receive());
    old::Push push;
    walk_outbox(context, 0,
                [&push](const SyncTransaction& it) { return push.transactions.emplace_back(it).number != 0; });
    server.send(old::write(push));
    std::vector<old::Update> parts;
    while (!parts.emplace_back(std::get<old::Update>(server.receive())).answers_push) {
    }

    apply_whole_objects(context, tables, parts);
    context.transaction().clear(tables.outbox);
    context.transaction().put(tables.state, "bookmark", packed(parts.back().bookmark) + packed(scope));
    std::vector<std::string> reasons;
    std::ranges::transform(parts.back().refusals, std::back_inserter(reasons), &Refusal::reason);
    return reasons;
}

void append_whole_frames(std::string& out, std::string_view delivery) {
    for (ByteReader in(delivery); in.size() >= FrameHeader::size;) {
        const auto header = unpacked<FrameHeader>(in.take(FrameHeader::size));
        if (header.stored_size > in.size()) {
            return;
        }
        append_inflated(out, header, in.take(header.stored_size));
    }
}

} // namespace
} // namespace sync_wire

std::vector<std::string> sync_in_protocol_1(const hanabox::Store& store, int port, const std::string& token) {
    using namespace hanabox::detail;
    return local(*InternalAccess::database(store)).within(Access::write, [&](const TransactionContext& context) {
        return sync_wire::sync_once(context, port, token);
    });
}

std::string readable_form(const std::vector<std::string>& downloads) {
    using namespace hanabox::detail;
    std::string all = join(downloads, "");
    std::string delivery;
    for (const std::string& download : downloads) {
        std::string_view frames =
            download.find(sync_subprotocol) == std::string::npos ? "" : sync_wire::after_header(download);
        while (const std::optional<std::string> bytes = sync_wire::take_message(frames)) {
            const Message message = parse_message(*bytes);
            if (const auto* update = std::get_if<Update>(&message)) {
                sync_wire::append_whole_frames(all, update->piece.offset == 0 ? delivery : "");
                delivery.replace(update->piece.offset, std::string::npos, update->piece.bytes);
            }
        }
    }
    sync_wire::append_whole_frames(all, delivery);
    return all;
}
