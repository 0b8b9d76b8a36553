#pragma once

#include <hanabox/sync/client_store.hpp>
#include <hanabox/sync/send_window.hpp>

namespace hanabox::detail {

/// Sends a store's outbox, one push at a time. A push outlasts its connection, so that the next can go on with the same
/// bytes. It also tells when calls of `wait_until_synced` are met, which it knows by their rising numbers: each is
/// followed by a push, an empty one if need be, whose answer names the position that the store must reach.
class Pusher {
public:
    explicit Pusher(ClientStore& store) : store_(store) {}

    /// For a new connection. Returns the ID of its first push.
    std::uint64_t begin(std::uint64_t waits_asked) {
        window_ = {};
        sent_ = 0;
        if (!has_transactions()) {
            prepare(waits_asked, true);
        }
        return id_;
    }

    /// The server has so many of its bytes. An answer cannot go on where it broke off, so a push whose answer is lost
    /// again and again, perhaps for its many refusals, gives way to a smaller one.
    void skip(std::uint64_t bytes, std::uint64_t waits_asked) {
        sent_ = batch_ && bytes < batch_->bytes.size() ? static_cast<std::size_t>(bytes) : 0;
        if (batch_ && sent_ + 1 == batch_->bytes.size() && batch_->count > 1 && ++answers_lost_ > 1) {
            most_transactions_ = batch_->count / 2;
            waits_pushed_ = 0;
            prepare(waits_asked, true);
        }
    }

    /// After the outbox has been made anew.
    void forget() {
        batch_.reset();
        due_.clear();
        waits_pushed_ = 0;
    }

    /// Begins the next push, if none is under way and there is a reason for one.
    void prepare(std::uint64_t waits_asked) {
        if (!batch_) {
            prepare(waits_asked, false);
        }
    }

    [[nodiscard]] bool has_transactions() const { return batch_ && batch_->last != 0; }
    [[nodiscard]] std::uint64_t plain_size() const { return batch_ ? batch_->plain_size : 0; }

    [[nodiscard]] SyncProgress progress() const {
        return batch_ && batch_->last != 0
                   ? SyncProgress{.done = sent_ - std::min(sent_, window_.in_flight()), .total = batch_->bytes.size()}
                   : SyncProgress{};
    }

    /// Nothing while it must wait. The piece borrows its bytes.
    std::optional<Piece> next_piece() {
        if (!batch_ || sent_ == batch_->bytes.size() || window_.next_piece_size() == 0) {
            return std::nullopt;
        }
        const std::string_view bytes = batch_->bytes;
        const Piece piece{
            .id = id_, .size = bytes.size(), .offset = sent_, .bytes = bytes.substr(sent_, window_.next_piece_size())};
        sent_ += piece.bytes.size();
        if (!piece.is_last()) {
            window_.note_sent(piece.bytes.size());
        }
        return piece;
    }

    void take(const Receipt& /*receipt*/) { window_.note_receipt(); }

    /// Throws `InputError` if none is due.
    void take(const Answer& answer) {
        if (!batch_ || sent_ < batch_->bytes.size()) {
            throw InputError("an answer came out of turn");
        }
        store_.take(answer, batch_->last);
        if (batch_->is_all) {
            due_.try_emplace(waits_pushed_, answer.bookmark.position);
        }
        most_transactions_ += batch_->count == most_transactions_ ? (most_transactions_ / 4) + 1 : 0;
        batch_.reset();
    }

    /// The last wait that has been met since the last call, or 0.
    std::uint64_t take_met_waits() {
        std::uint64_t met = 0;
        for (; !due_.empty() && store_.has_reached(due_.begin()->second); due_.erase(due_.begin())) {
            met = due_.begin()->first;
        }
        return met;
    }

private:
    void prepare(std::uint64_t waits_asked, bool even_if_empty) {
        ClientStore::Batch batch = store_.next_push(most_transactions_);
        if (even_if_empty || batch.last != 0 || waits_asked > waits_pushed_) {
            waits_pushed_ = batch.is_all ? waits_asked : waits_pushed_;
            id_ = Hasher().add(batch.bytes).value();
            batch_ = std::move(batch);
            sent_ = 0;
            answers_lost_ = 0;
        }
    }

    ClientStore& store_;
    std::optional<ClientStore::Batch> batch_;
    std::uint64_t id_ = 0;
    std::size_t sent_ = 0;
    SendWindow window_;
    int answers_lost_ = 0;
    std::size_t most_transactions_ = SIZE_MAX;
    std::uint64_t waits_pushed_ = 0;             ///< Those asked before the last push that emptied the outbox.
    std::map<std::uint64_t, std::uint64_t> due_; ///< For the waits up to a number, the position that meets them.
};

} // namespace hanabox::detail
