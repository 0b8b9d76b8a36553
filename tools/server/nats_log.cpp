// The log in NATS JetStream. An entry's position is the sequence number of its last message.
#include "ordered_log.hpp"

#ifdef HANABOX_HAS_NATS
#include "jet_stream.hpp"
#include "logging.hpp"

#include <deque>

namespace hanabox::tool {

using namespace detail;

namespace {

/// An entry past the payload limit is sent in pieces, each of which names the one before. Only the last has an ID, so
/// pieces of several servers may mingle, and those of one that died mean nothing.
struct Envelope {
    std::uint8_t format = 1;
    std::uint64_t entry_id = 0;
    std::uint64_t previous_piece = 0;
    std::string bytes{};

    static auto members(auto& it) { return std::tie(it.format, it.entry_id, it.previous_piece, it.bytes); }
};

/// Appends to the stream, and applies what all servers have appended, on a thread of its own.
class NatsLog final : public OrderedLog {
public:
    NatsLog(const NatsConfig& config, Replica& replica, std::function<void()> on_change)
        : stream_(config), replica_(replica), on_change_(std::move(on_change)) {
        retrying([this] { require_same_log(); });
        reached_ = replica.head().position;
        follower_ = std::jthread([this](const std::stop_token& stop) { follow(stop); });
    }

    std::uint64_t append(const LogEntry& entry) override {
        const std::string bytes = packed(entry);
        const std::uint64_t before = reached();
        std::uint64_t sequence = 0;
        for (std::string_view rest = bytes; !rest.empty();) {
            const std::string_view piece = rest.substr(0, stream_.max_message_size());
            rest.remove_prefix(piece.size());
            sequence = stream_.publish(packed(Envelope{.entry_id = rest.empty() ? platform::random_bits() | 1U : 0,
                                                       .previous_piece = sequence,
                                                       .bytes = std::string(piece)}));
        }
        if (sequence <= before) {
            fail_other_log();
        }
        wait_for(sequence);
        return sequence;
    }

    void catch_up() override {
        const std::uint64_t before = reached();
        const std::uint64_t last = stream_.last_sequence();
        if (last < before) {
            fail_other_log();
        }
        wait_for(last);
    }

    [[nodiscard]] std::string health_error() const override {
        const std::lock_guard lock(mutex_);
        return stream_.is_connected() ? health_error_ : "there is no connection to NATS";
    }

private:
    [[nodiscard]] std::optional<Envelope> read(std::uint64_t sequence) const {
        const std::optional<std::string> bytes = stream_.read(sequence);
        if (bytes && !bytes->starts_with('\1')) {
            fail<StorageError>({"Message ", sequence, " of the stream is from another program, or a later hanabox"});
        }
        return bytes ? std::optional(parsing_foreign([&] { return unpacked<Envelope>(*bytes); })) : std::nullopt;
    }

    [[nodiscard]] std::uint64_t reached() const {
        const std::lock_guard lock(mutex_);
        return reached_;
    }

    [[noreturn]] void fail_other_log() const {
        fail<InputError>({"The store at ", replica_.folder().native(),
                          " has followed another log than the stream has now. ",
                          "Give the server a new folder, which it fills from the stream"});
    }

    /// A stream may have been replaced, or have lost its end in a power cut.
    void require_same_log() const {
        if (const Head head = replica_.head();
            head.position != 0 &&
            (head.entry_id == 0 || read(head.position).value_or(Envelope{}).entry_id != head.entry_id)) {
            fail_other_log();
        }
    }

    /// It gives up when the follower fails, or finds the log to end earlier.
    void wait_for(std::uint64_t sequence) {
        std::unique_lock lock(mutex_);
        if (reached_ < sequence) {
            stream_.notify();
        }
        moved_.wait(lock, [&, rounds = rounds_] { return reached_ >= sequence || rounds_ > rounds + 2; });
        if (reached_ < sequence) {
            fail<StorageError>({"Cannot read message ", reached_ + 1, " of the log. ", health_error_});
        }
    }

    void apply(std::uint64_t sequence, Envelope envelope) {
        const std::uint64_t entry_id = envelope.entry_id;
        std::deque<std::string> pieces{std::move(envelope.bytes)};
        for (std::uint64_t later = sequence; envelope.previous_piece != 0;) {
            std::optional<Envelope> piece =
                envelope.previous_piece < later ? read(envelope.previous_piece) : std::nullopt;
            if (!piece) {
                fail<StorageError>({"The stream lacks a piece of its entry ", sequence});
            }
            later = std::exchange(envelope, *std::move(piece)).previous_piece;
            pieces.push_front(std::move(envelope.bytes));
        }
        std::string bytes;
        for (; !pieces.empty(); pieces.pop_front()) {
            bytes += pieces.front();
        }
        replica_.apply(sequence, entry_id, parsing_foreign([&] { return unpacked<LogEntry>(bytes); }));
        on_change_();
    }

    /// It asks for each message by its number. A consumer would be state in NATS that a failover has to carry along.
    void follow(const std::stop_token& stop) {
        for (std::uint64_t next = reached_ + 1; !stop.stop_requested(); stream_.wait_for_notification(250)) {
            std::string health_error;
            try {
                if (!this->health_error().empty()) {
                    require_same_log();
                }
                for (; !stop.stop_requested(); ++next) {
                    std::optional<Envelope> found = read(next);
                    if (!found) {
                        break;
                    }
                    if (found->entry_id != 0) {
                        apply(next, *std::move(found));
                    }
                    const std::lock_guard lock(mutex_);
                    reached_ = next;
                    moved_.notify_all();
                }
            } catch (const std::exception& error) {
                health_error = error.what();
            }
            const std::lock_guard lock(mutex_);
            if (health_error != std::exchange(health_error_, health_error)) {
                log_line({health_error.empty() ? "the log can be read again" : health_error});
            }
            ++rounds_;
            moved_.notify_all();
        }
    }

    JetStream stream_;
    Replica& replica_;
    std::function<void()> on_change_;
    mutable std::mutex mutex_;
    std::condition_variable moved_;
    std::uint64_t reached_ = 0;
    std::uint64_t rounds_ = 0;
    std::string health_error_;
    std::jthread follower_;
};

} // namespace

std::unique_ptr<OrderedLog> open_nats_log(const NatsConfig& config, Replica& replica, std::function<void()> on_change) {
    return std::make_unique<NatsLog>(config, replica, std::move(on_change));
}

} // namespace hanabox::tool
#else

std::unique_ptr<hanabox::tool::OrderedLog>
hanabox::tool::open_nats_log(const NatsConfig& /*config*/, Replica& /*replica*/, std::function<void()> /*on_change*/) {
    throw StorageError("This hanabox was built without NATS. Install libnats-dev, and build it again");
}

#endif
