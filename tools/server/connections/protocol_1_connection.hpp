#pragma once

#include "protocol_1.hpp"
#include "sync_connection.hpp"

namespace hanabox::tool {

/// A client of release 1.0. It gets whole objects, a page in each message, and asks for nothing, so the server orders
/// its deliveries for it. The answer to a push comes with the delivery that has the push.
class Protocol1Connection final : public SyncConnection {
public:
    Protocol1Connection(SyncHub& hub, const detail::Wire& wire) : SyncConnection(hub, wire, 1) {}

private:
    static constexpr unsigned version_bits = 32;

    void receive(std::string_view bytes) override {
        if (view() && !is_settling() && !answer_ && bytes.starts_with('\3')) {
            settle([message = std::make_shared<std::string>(bytes)](SyncService::Received& received) {
                received.bytes = std::move(*message);
                received.transactions = std::get<protocol_1::Push>(protocol_1::parse(received.bytes)).transactions;
            });
            return;
        }
        const protocol_1::Message message = protocol_1::parse(bytes);
        const auto* hello = std::get_if<protocol_1::Hello>(&message);
        if (has_said_hello()) {
            fail_out_of_turn();
        }
        if (hello == nullptr) {
            throw InputError("the first message must log in");
        }
        bookmark_ = hello->bookmark;
        log_in({.token = hello->token,
                .base_hash = hello->base_hash,
                .full_hash = hello->full_hash,
                .seen = {.epoch = bookmark_.epoch, .position = bookmark_.position}});
    }

    void welcome(const ServerState& state) override {
        holdings_ = {.removals_after = state.head().position, .version = view()->version};
        if (bookmark_.epoch != 0) {
            holdings_ = {.position = bookmark_.position,
                         .removals_after = bookmark_.position,
                         .version = bookmark_.version & UINT32_MAX};
            recall_view(state);
        }
        require_no_inventory(state, *view(), holdings_);
        channel().limit_messages(service().config.max_message_size);
        send(protocol_1::write(
            protocol_1::Welcome{.version = view()->version, .max_message_size = service().config.max_message_size}));
    }

    void recall_view(const ServerState& state) {
        const std::uint64_t hash = bookmark_.version >> version_bits;
        holdings_.has_other_view = bookmark_.version != 0 && hash != view_hash(view()->bytes());
        if (holdings_.has_other_view && hash != 0) {
            const std::optional<std::string> former = recall_identity(state, user().name, hash);
            if (!former) {
                fail_to_reconcile("its store has the objects of another user");
            }
            holdings_.view = *former;
        }
    }

    void answer(const detail::Answer& answer) override {
        answer_ = answer;
        insist_on_delivery();
        if (!is_delivering()) {
            order_delivery(holdings_, {}, true);
        }
    }

    void send_more() override {
        Depot::Parcel* next = parcel();
        if (next == nullptr || !channel().is_idle()) {
            return;
        }
        const Delivery& delivery = *next->delivery;
        std::string plain;
        if (next->offset < delivery.size()) {
            const auto header =
                detail::unpacked<detail::FrameHeader>(delivery.read(next->offset, detail::FrameHeader::size));
            detail::append_inflated(plain, header,
                                    delivery.read(next->offset + detail::FrameHeader::size, header.stored_size));
            next->offset += detail::FrameHeader::size + header.stored_size;
        }
        const std::string nothing = detail::ChangeSetWriter().take();
        const std::string_view changes = plain.empty() ? "" : detail::unpacked<detail::Page>(plain).changes;
        const detail::Bookmark reached = delivery.reached;
        protocol_1::Update update{
            .changes = changes.empty() ? nothing : changes,
            .is_last = next->offset == delivery.size(),
            .bookmark = {.epoch = reached.epoch,
                         .position = reached.position,
                         .version = (view_hash(view()->bytes()) << version_bits) | view()->version}};
        if (update.is_last && answer_ && answer_->bookmark.position <= reached.position) {
            update.answers_push = true;
            update.refusals = std::move(answer_->refusals);
            answer_.reset();
        }
        send(protocol_1::write(update));
        if (update.is_last) {
            finish_delivery();
            holdings_ = {.position = reached.position, .removals_after = reached.position, .version = view()->version};
            order_delivery(holdings_, {}, true);
        }
    }

    protocol_1::Bookmark bookmark_;
    detail::Holdings holdings_;
    std::optional<detail::Answer> answer_;
};

} // namespace hanabox::tool
