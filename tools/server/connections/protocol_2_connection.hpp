#pragma once

#include "sync_connection.hpp"

#include <hanabox/sync/send_window.hpp>

namespace hanabox::tool {

/// A client that pushes and pulls in pieces, and can go on with either on its next connection.
class Protocol2Connection final : public SyncConnection {
public:
    Protocol2Connection(SyncHub& hub, const detail::Wire& wire) : SyncConnection(hub, wire, detail::sync_protocol) {}

private:
    void receive(std::string_view bytes) override {
        const detail::Message message = detail::parse_message(bytes);
        if (const auto* hello = std::get_if<detail::Hello>(&message); hello != nullptr && !has_said_hello()) {
            push_id_ = hello->push_id;
            log_in(*hello);
        } else if (!has_said_hello()) {
            throw InputError("the first message must log in");
        } else if (!view()) {
            fail_out_of_turn();
        } else {
            std::visit([this](const auto& body) { this->take(body); }, message);
        }
    }

    void tell_history(const ServerState& state) override {
        constexpr std::size_t most_epochs = 256;
        send(detail::write_message(detail::History{.epochs = state.epochs(0, most_epochs)}));
    }

    /// A push that has all come may not have been answered, so the client sends its last byte again.
    void welcome(const ServerState& state) override {
        constexpr std::size_t most_epochs = 32;
        detail::Welcome welcome{.version = view()->version,
                                .max_push_size = service().config.max_message_size,
                                .head = state.head().bookmark(),
                                .view = view()->bytes()};
        std::ranges::transform(state.epochs(seen().position, most_epochs), std::back_inserter(welcome.epochs),
                               &detail::EpochEnd::epoch);
        if (state.versions().match(schema().first, schema().second) == 0) {
            welcome.exchanged.assign(view()->scope.begin(), view()->scope.end());
        }
        if (const std::shared_ptr<std::string> begun = hub().uploads.find(upload_key()); begun && !begun->empty()) {
            upload_ = std::make_shared<std::string>(*begun, 0, begun->size() - 1);
            welcome.pushed = upload_->size();
        }
        channel().limit_messages(detail::max_message_size);
        send(detail::write_message(welcome));
    }

    [[nodiscard]] std::string upload_key() const { return detail::packed(push_id_) + user().name; }

    void take(const auto& /*other*/) { fail_out_of_turn(); }

    void take(const detail::Push& push) {
        const detail::Piece& piece = push.piece;
        const std::uint64_t most = service().config.max_message_size;
        if (piece.offset == 0) {
            hub().uploads.erase(upload_key());
            push_id_ = piece.id;
            upload_ = std::make_shared<std::string>();
        }
        if (piece.size > most + (most >> 10U)) { // Its frames have headers.
            detail::fail<InputError>({"a push is larger than the server's maxMessageBytes, ", most});
        }
        if (is_settling() || !upload_ || piece.id != push_id_ || piece.offset != upload_->size() ||
            piece.offset + piece.bytes.size() > piece.size) {
            fail_out_of_turn();
        }
        *upload_ += piece.bytes;
        if (!piece.is_last() || piece.offset != 0) {
            hub().uploads.put(upload_key(), upload_, upload_->size(), std::chrono::hours(24));
        }
        if (!piece.is_last()) {
            send(detail::write_message(detail::Receipt{}));
            return;
        }
        answered_at_ = UINT64_MAX;
        settle([frames = std::exchange(upload_, {}), most](SyncService::Received& received) {
            received.bytes = detail::inflated(*frames, most);
            received.transactions = detail::parsing_foreign(
                [&] { return detail::unpacked<std::vector<detail::SyncTransaction>>(received.bytes); });
        });
    }

    void answer(const detail::Answer& answer) override {
        answered_at_ = answer.bookmark.position;
        send(detail::write_message(answer));
    }

    void take(const detail::Pull& pull) {
        if (is_delivering()) {
            fail_out_of_turn();
        }
        if (sent_) {
            hub().depot.keep_for_resuming(*sent_, false);
            sent_.reset();
        }
        if (!upload_ && pull.holdings.position >= answered_at_) {
            hub().uploads.erase(upload_key());
        }
        order_delivery(pull.holdings, pull.received, pull.wants_echo);
    }

    void take(const detail::Receipt& /*receipt*/) {
        if (!window_.note_receipt()) {
            fail_out_of_turn();
        }
        send_more();
    }

    /// It gives the channel one piece at a time, so that an answer waits behind no more.
    void send_more() override {
        Depot::Parcel* next = parcel();
        if (next == nullptr || !channel().is_idle() || window_.next_piece_size() == 0) {
            return;
        }
        const Delivery& delivery = *next->delivery;
        const std::string bytes = delivery.read(next->offset, window_.next_piece_size());
        const detail::Piece piece{.id = delivery.id, .size = delivery.size(), .offset = next->offset, .bytes = bytes};
        send(detail::write_message(detail::Update{.reached = delivery.reached, .piece = piece}));
        next->offset += bytes.size();
        if (piece.is_last()) {
            finish_delivery();
            return;
        }
        window_.note_sent(bytes.size());
        if (!sent_) {
            hub().depot.keep_for_resuming(sent_.emplace(*next), true);
        }
    }

    std::uint64_t push_id_ = 0;
    std::shared_ptr<std::string> upload_;
    std::uint64_t answered_at_ = UINT64_MAX;
    detail::SendWindow window_;
    std::optional<Depot::Parcel> sent_; ///< Until the client shows that it has all of it.
};

} // namespace hanabox::tool
