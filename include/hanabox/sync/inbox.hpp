#pragma once

#include <hanabox/sync/frames.hpp>
#include <hanabox/sync/messages.hpp>
#include <hanabox/sync/numbered_values.hpp>

#include <deque>

namespace hanabox::detail {

/// The bytes of the deliveries that have come and are not yet applied, as one stream. Its end lies in memory, and the
/// rest in the store, in chunks that are numbered by where they end.
class Inbox {
public:
    struct Delivery {
        Bookmark reached{};
        std::uint64_t end = 0;

        static auto members(auto& it) { return std::tie(it.reached, it.end); }
    };

    /// To be stored in the transaction that calls `store`.
    struct State {
        std::uint64_t start = 0;
        std::uint64_t end = 0;
        std::vector<Delivery> deliveries{}; ///< The last may be incomplete.
        Received received{};                ///< Of that one.

        static auto members(auto& it) { return std::tie(it.start, it.end, it.deliveries, it.received); }
    };

    Inbox() = default;
    explicit Inbox(State state) : state_(std::move(state)), scanned_(state_.start) {}

    [[nodiscard]] const State& state() const { return state_; }
    [[nodiscard]] std::size_t bytes_in_memory() const { return tail_.size(); }
    [[nodiscard]] bool is_receiving() const {
        return !state_.deliveries.empty() && state_.deliveries.back().end > state_.end;
    }
    [[nodiscard]] std::size_t complete_deliveries() const {
        return state_.deliveries.size() - (is_receiving() ? 1 : 0);
    }

    /// The piece starts a delivery, or goes on with the incomplete one. If the server has built that one anew, from a
    /// later state, it still counts as reaching only as far as it did, since its start has been applied as such.
    void add(const Update& update) {
        const Piece& piece = update.piece;
        if (piece.offset != state_.received.size || piece.size - piece.offset < piece.bytes.size() ||
            piece.size < piece.offset || piece.size > UINT64_MAX / 2) {
            throw InputError("a piece came out of turn");
        }
        if (!is_receiving()) {
            state_.deliveries.push_back({.reached = update.reached});
        }
        state_.deliveries.back().end = state_.end + (piece.size - piece.offset);
        state_.end += piece.bytes.size();
        tail_ += piece.bytes;
        if (piece.is_last()) {
            state_.received = {};
        } else {
            state_.received.id = piece.id;
            state_.received.add(piece.bytes);
        }
    }

    /// Drops the incomplete delivery, or all.
    void drop(const NumberedValues& chunks, bool keeps_complete) {
        state_.deliveries.resize(keeps_complete ? complete_deliveries() : 0);
        state_.received = {};
        const std::uint64_t end = state_.deliveries.empty() ? state_.start : state_.deliveries.back().end;
        const auto straddling = chunks.first_from(end + 1);
        const std::uint64_t kept_from = straddling ? straddling->number - straddling->value.size() : tail_start();
        tail_ = read(chunks, std::min(kept_from, end), end);
        chunks.erase(end + 1, UINT64_MAX);
        state_.end = end;
        scanned_ = state_.start;
        step_ends_.clear();
    }

    /// Where the first step that reaches `offset` ends, if it has all come.
    std::optional<std::uint64_t> end_of_step(const NumberedValues& chunks, std::uint64_t offset) {
        while (scanned_ + FrameHeader::size <= state_.end && (step_ends_.empty() || step_ends_.back() < offset)) {
            const FrameHeader header = header_at(chunks, scanned_);
            if (scanned_ + FrameHeader::size + header.stored_size > state_.end) {
                break;
            }
            if (scanned_ += FrameHeader::size + header.stored_size; header.ends_step) {
                step_ends_.push_back(scanned_);
            }
        }
        const auto found = std::ranges::lower_bound(step_ends_, offset);
        return found == step_ends_.end() ? std::nullopt : std::optional(*found);
    }

    /// `visit` may write. Throws `InputError`.
    void read_pages(const NumberedValues& chunks, std::uint64_t from, std::uint64_t to,
                    FunctionRef<void(const Page&)> visit) const {
        for (std::string plain; from < to; plain.clear()) {
            const FrameHeader header = header_at(chunks, from);
            from += FrameHeader::size + header.stored_size;
            append_inflated(plain, header, read(chunks, from - header.stored_size, from));
            visit(parsing_foreign([&] { return unpacked<Page>(plain); }));
        }
    }

    /// After all before that offset has been applied.
    void consume(std::uint64_t offset) {
        state_.start = offset;
        scanned_ = std::max(scanned_, offset);
        std::erase_if(state_.deliveries, [offset](const Delivery& it) { return it.end <= offset; });
        step_ends_.erase(step_ends_.begin(), std::ranges::upper_bound(step_ends_, offset));
    }

    void store(const NumberedValues& chunks) {
        chunks.erase(0, state_.start);
        const std::uint64_t from = std::max(state_.start, tail_start());
        if (from < state_.end) {
            chunks.put(state_.end, std::string_view(tail_).substr(static_cast<std::size_t>(from - tail_start())));
        }
        tail_.clear();
    }

private:
    [[nodiscard]] std::uint64_t tail_start() const { return state_.end - tail_.size(); }

    [[nodiscard]] FrameHeader header_at(const NumberedValues& chunks, std::uint64_t offset) const {
        return unpacked<FrameHeader>(read(chunks, offset, offset + FrameHeader::size));
    }

    [[nodiscard]] std::string read(const NumberedValues& chunks, std::uint64_t from, std::uint64_t to) const {
        if (to > state_.end) {
            throw InputError("the message is malformed: a frame runs past the end of its delivery");
        }
        std::string bytes;
        while (from < to) {
            const auto chunk = from < tail_start() ? chunks.first_from(from + 1)
                                                   : NumberedValues::Entry{.number = state_.end, .value = tail_};
            if (!chunk || chunk->number - chunk->value.size() > from) {
                fail_damaged("a part of a download is missing");
            }
            const auto unread = static_cast<std::size_t>(chunk->number - from);
            bytes += chunk->value.substr(chunk->value.size() - unread, static_cast<std::size_t>(to - from));
            from = chunk->number;
        }
        return bytes;
    }

    State state_;
    std::string tail_;
    std::uint64_t scanned_ = 0;
    std::deque<std::uint64_t> step_ends_;
};

} // namespace hanabox::detail
