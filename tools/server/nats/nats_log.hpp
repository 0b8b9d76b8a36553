#pragma once

#include "../logging.hpp"
#include "../ordered_log.hpp"
#include "envelope.hpp"

#include <deque>

namespace hanabox::tool {

[[noreturn]] inline void fail_other_log(const std::filesystem::path& store) {
    detail::fail<InputError>(
        {"The store at ", store.native(), " has followed another log than the stream has now. ",
         "Give the server a new folder, which it fills from the stream; or, if the store's log was "
         "embedded and the stream is new, run `hanabox log move`"});
}

/// Appends to the stream, and applies what all servers have appended, on a thread of its own. An entry's position is
/// the sequence number of its last message, plus the length of an embedded log that the stream goes on from.
class NatsLog final : public OrderedLog {
public:
    NatsLog(const NatsConfig& config, Replica& replica, std::function<void()> on_change)
        : client_(config), stream_(client_, config, JetStream::Role::log), replica_(replica),
          on_change_(std::move(on_change)), offset_(replica.head().log_offset) {
        stream_.open();
        retrying([this] { require_same_log(); });
        reached_ = replica.head().position - offset_;
        follower_ = std::jthread([this](const std::stop_token& stop) { follow(stop); });
    }

    std::uint64_t append(const LogEntry& entry) override {
        const std::string bytes = detail::packed(entry);
        const std::uint64_t before = reached();
        std::uint64_t first = 0;
        std::uint64_t sequence = 0;
        require_no_verdict();
        for (std::string_view rest = bytes; !rest.empty(); first = first == 0 ? sequence : first) {
            const std::string_view piece = rest.substr(0, stream_.max_piece_size());
            rest.remove_prefix(piece.size());
            sequence = stream_.publish(
                detail::packed(Envelope{.entry_id = rest.empty() ? detail::platform::random_bits() | 1U : 0,
                                        .previous_piece = sequence,
                                        .bytes = std::string(piece)}));
        }
        if (sequence <= before) {
            fail_other_log(replica_.folder());
        }
        wait_for(sequence);
        if (first != sequence && replica_.head().barrier > first + offset_) {
            throw StorageError("The log was trimmed while an entry was being written to it");
        }
        return sequence + offset_;
    }

    void catch_up() override {
        const std::uint64_t before = reached();
        const std::uint64_t last = stream_.extent().last;
        if (last < before) {
            fail_other_log(replica_.folder());
        }
        require_no_verdict();
        wait_for(last);
    }

    [[nodiscard]] std::string health_error() const override {
        const std::lock_guard lock(mutex_);
        return client_.is_connected() || !health_error_.empty() ? health_error_ : "there is no connection to NATS";
    }

private:
    [[nodiscard]] std::uint64_t reached() const {
        const std::lock_guard lock(mutex_);
        return reached_;
    }

    /// Nothing may go into a stream that the follower has found to be the wrong one.
    void require_no_verdict() const {
        if (const std::lock_guard lock(mutex_); is_wrong_stream_) {
            throw InputError(health_error_);
        }
    }

    /// A stream may have been replaced, have lost its end in a power cut, or have been trimmed past the store.
    void require_same_log() {
        const Head head = replica_.head();
        const std::uint64_t sequence = head.position - offset_;
        if (head.entry_id != 0 && Envelope::entry_id_at(stream_, sequence) == head.entry_id) {
            return;
        }
        if (stream_.extent().first > std::max<std::uint64_t>(sequence, 1) &&
            (head.position == 0 || head.entry_id != 0)) {
            detail::fail<InputError>({"The stream has been trimmed past the store at ", replica_.folder().native(),
                                      ". Start the server again, so that it loads the snapshot. If there is none, run "
                                      "`hanabox log trim` on a server that has kept up"});
        }
        if (head.position != 0) {
            fail_other_log(replica_.folder());
        }
    }

    /// It gives up when the follower fails, or finds the log to end earlier.
    void wait_for(std::uint64_t sequence) {
        std::unique_lock lock(mutex_);
        if (reached_ < sequence) {
            client_.notify();
        }
        moved_.wait(lock, [&, rounds = rounds_] { return reached_ >= sequence || rounds_ > rounds + 2; });
        if (reached_ < sequence) {
            detail::fail<StorageError>({"Cannot read message ", reached_ + 1, " of the log: ",
                                        health_error_.empty() ? "the stream does not have it" : health_error_});
        }
    }

    /// An entry that lies across a barrier counts for nothing, since its first pieces may be gone.
    void apply(std::uint64_t sequence, Envelope envelope) {
        const std::uint64_t entry_id = envelope.entry_id;
        std::deque<std::string> pieces{std::move(envelope.bytes)};
        for (std::uint64_t later = sequence; envelope.previous_piece != 0;) {
            if (envelope.previous_piece + offset_ < replica_.head().barrier) {
                return;
            }
            std::optional<Envelope> piece =
                envelope.previous_piece < later ? Envelope::read(stream_, envelope.previous_piece) : std::nullopt;
            if (!piece) {
                detail::fail<StorageError>({"The stream lacks a piece of its entry ", sequence});
            }
            later = std::exchange(envelope, *std::move(piece)).previous_piece;
            pieces.push_front(std::move(envelope.bytes));
        }
        std::string bytes;
        for (; !pieces.empty(); pieces.pop_front()) {
            bytes += pieces.front();
        }
        const LogEntry entry = detail::parsing_foreign([&] { return detail::unpacked<LogEntry>(bytes); });
        if (entry.kind == LogEntry::Kind::barrier && entry.number != 0 && entry.number != offset_) {
            throw InputError(
                "The stream goes on from an embedded log, and has no snapshot of that. Run `hanabox log move` again");
        }
        replica_.apply(sequence + offset_, entry_id, entry);
        on_change_();
    }

    /// It asks for each message by its number. A consumer would be state in NATS that a failover has to carry along.
    /// The store's last entry is looked for after they are read, so they are known to be of the same stream.
    bool apply_some(std::uint64_t& next) {
        constexpr std::size_t most = 32;
        std::vector<Envelope> batch;
        while (std::optional<Envelope> found =
                   batch.size() < most ? Envelope::read(stream_, next + batch.size()) : std::nullopt) {
            batch.push_back(*std::move(found));
        }
        if (!batch.empty()) {
            require_same_log();
        }
        for (Envelope& envelope : batch) {
            if (envelope.entry_id != 0) {
                apply(next, std::move(envelope));
            }
            const std::lock_guard lock(mutex_);
            reached_ = next++;
            moved_.notify_all();
        }
        return batch.size() == most;
    }

    void check_stream(std::uint64_t next) {
        const JetStream::Extent extent = stream_.extent();
        if (extent.last + 1 < next) {
            fail_other_log(replica_.folder());
        }
        if (extent.last_time != checked_time_ || extent.first > next) {
            require_same_log();
            checked_time_ = extent.last_time;
        }
    }

    void follow(const std::stop_token& stop) {
        using Clock = std::chrono::steady_clock;
        constexpr std::chrono::milliseconds interval(250);
        Clock::time_point check_at;
        for (std::uint64_t next = reached_ + 1; !stop.stop_requested(); client_.wait_for_notification(interval)) {
            std::string health_error;
            bool is_wrong_stream = false;
            try {
                if (Clock::now() >= check_at) {
                    check_stream(next);
                    check_at = Clock::now() + interval;
                }
                while (!stop.stop_requested() && apply_some(next)) {
                }
            } catch (const std::exception& error) {
                health_error = error.what();
                is_wrong_stream = dynamic_cast<const InputError*>(&error) != nullptr;
                check_at = {};
            }
            const std::lock_guard lock(mutex_);
            if (health_error != std::exchange(health_error_, health_error)) {
                log_line({health_error.empty() ? "the log can be read again" : health_error});
            }
            is_wrong_stream_ = is_wrong_stream;
            ++rounds_;
            moved_.notify_all();
        }
    }

    NatsClient client_;
    JetStream stream_;
    Replica& replica_;
    std::function<void()> on_change_;
    const std::uint64_t offset_;
    std::string checked_time_; ///< That of the stream's last message when the follower last found it to be the same.
    mutable std::mutex mutex_;
    std::condition_variable moved_;
    std::uint64_t reached_ = 0;
    std::uint64_t rounds_ = 0;
    std::string health_error_;
    bool is_wrong_stream_ = false;
    std::jthread follower_;
};

} // namespace hanabox::tool
