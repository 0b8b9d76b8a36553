#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/sync/channel.hpp>
#include <hanabox/sync/pusher.hpp>
#include <hanabox/sync/syncer.hpp>
#include <hanabox/sync/url.hpp>

#include <boost/asio/connect.hpp>
#include <boost/asio/steady_timer.hpp>

namespace hanabox::detail {

/// A client's thread: it connects, pushes the outbox, pulls deliveries, and starts again whenever that fails.
class SyncSession final : public Syncer, public std::enable_shared_from_this<SyncSession> {
public:
    SyncSession(std::shared_ptr<Database> database, SyncOptions options)
        : options_(std::move(options)), urls_(checked_urls(options_)), store_(std::move(database)) {}

    /// The thread shares ownership, so the client may be destroyed on it.
    void start() {
        store_.database().on_outbox([this] { asio::post(io_, [this] { push_if_due(); }); });
        thread_ = std::thread([self = shared_from_this()] { self->run(); });
    }

    [[nodiscard]] SyncStatus status() const override {
        std::unique_lock lock(mutex_);
        SyncStatus now = published_;
        lock.unlock();
        if (now.state != SyncState::stopped) {
            try {
                store_.count(now);
            } catch (const Error&) { // NOLINT(bugprone-empty-catch): the thread is about to report it.
            }
        }
        now.state = now.state == SyncState::up_to_date && now.pending > 0 ? SyncState::syncing : now.state;
        return now;
    }

    bool wait_until_synced(std::chrono::milliseconds timeout) override {
        store_.database().refuse_inside_write("wait for sync");
        if (io_.get_executor().running_in_this_thread()) {
            fail<UsageError>({"Cannot wait for sync inside on_status, which runs on the thread that syncs"});
        }
        std::unique_lock lock(mutex_);
        const std::uint64_t mine = ++waits_.asked;
        asio::post(io_, [this] {
            if (is_resting_) {
                connect();
            } else {
                push_if_due();
            }
        });
        changed_.wait_for(lock, std::min<std::chrono::milliseconds>(timeout, std::chrono::years(1)), [&] {
            return waits_.met >= mine || waits_.failed >= mine || published_.state == SyncState::stopped;
        });
        return waits_.met >= mine;
    }

    std::vector<SyncRefusal> take_refusals() override { return store_.take_refusals(); }

    void stop() override {
        if (!store_.database().belongs_to_this_process()) {
            return;
        }
        io_.stop();
        std::unique_lock lock(mutex_);
        std::thread thread = std::move(thread_);
        lock.unlock();
        if (thread.joinable()) {
            const bool may_wait = thread.get_id() != std::this_thread::get_id() && !store_.database().is_inside_write();
            if (may_wait) {
                thread.join();
            } else {
                thread.detach();
            }
        }
    }

private:
    /// Calls of `wait_until_synced`, by their numbers.
    struct Waits {
        std::uint64_t asked = 0;
        std::uint64_t met = 0;
        std::uint64_t failed = 0;
    };

    /// What lasts as long as one attempt to connect.
    struct Attempt {
        std::shared_ptr<Channel> channel{};
        std::string token{};
        std::uint64_t asked_before = 0;
        std::uint64_t max_push_size = 0; ///< 0 until the welcome.
        History history{};
        bool has_said_hello = false;
        bool is_pulling = false;
        bool has_failed = false;
    };

    static std::vector<ServerUrl> checked_urls(const SyncOptions& options) {
        std::vector<ServerUrl> urls(options.urls.begin(), options.urls.end());
        if (urls.empty()) {
            fail<UsageError>({"SyncOptions::urls is empty. Name a server, such as ws://localhost:9400"});
        }
        const bool has_tls = InternalAccess::content(options.tls) != nullptr;
        if (std::ranges::any_of(urls, [&](const ServerUrl& url) { return url.uses_tls != has_tls; })) {
            fail<UsageError>(
                {"wss:// and SyncOptions::tls go together. hb::tls() in <hanabox/sync_tls.hpp> gives one"});
        }
        return urls;
    }

    [[nodiscard]] std::uint64_t waits_asked() const {
        const std::lock_guard lock(mutex_);
        return waits_.asked;
    }

    void run() {
        asio::post(io_, [this] {
            poll();
            connect();
        });
        while (!io_.stopped()) {
            try {
                io_.run();
            } catch (const StoreClosed& error) {
                give_up(error);
            } catch (const SchemaConflict& error) {
                give_up(error);
            } catch (const std::exception& error) {
                fail_attempt(SyncState::connecting, error.what());
            }
        }
        store_.database().on_outbox({});
        try_to_save();
        store_.release();
        if (attempt_.channel) {
            attempt_.channel->end("");
        }
        status_.state = SyncState::stopped;
        status_.download = status_.upload = {};
        publish();
    }

    /// If that fails, the bytes only have to come again.
    void try_to_save() {
        try {
            store_.save();
        } catch (const Error&) { // NOLINT(bugprone-empty-catch)
        }
    }

    void give_up(const std::exception& error) {
        status_.error = error.what();
        io_.stop();
    }

    /// For what other processes put in the outbox, to notice that the store has closed, and to keep a slow download.
    void poll() {
        poller_.expires_after(polling_interval);
        poller_.async_wait([this](NetworkError /*error*/) {
            poll();
            store_.count(status_);
            if (const auto now = std::chrono::steady_clock::now(); now - saved_at_ > std::chrono::seconds(1)) {
                saved_at_ = now;
                store_.save();
            }
            push_if_due();
            publish();
        });
    }

    /// `step` runs unless the attempt has failed by then.
    template <class Step>
    auto in_this_attempt(Step step) {
        return [this, step, attempt = attempts_](const auto&... arguments) -> void {
            if (attempt == attempts_ && !attempt_.has_failed) {
                step(arguments...);
            }
        };
    }

    [[nodiscard]] const ServerUrl& url() const { return urls_[(attempts_ - 1) % urls_.size()]; }

    [[nodiscard]] std::string token() const {
        try {
            return options_.fresh_token ? options_.fresh_token() : options_.token;
        } catch (const std::exception& error) {
            throw std::runtime_error(concat({"SyncOptions::fresh_token has failed: ", error.what()}));
        } catch (...) {
            throw std::runtime_error("SyncOptions::fresh_token has failed");
        }
    }

    void connect() {
        is_resting_ = false;
        ++attempts_;
        attempt_ = {.asked_before = waits_asked()};
        attempt_.token = token();
        timer_.expires_after(std::chrono::seconds(15));
        timer_.async_wait(in_this_attempt([this](NetworkError cancelled) {
            if (!cancelled && attempt_.max_push_size == 0) {
                fail_at_server("it does not answer");
            }
        }));
        resolver_.async_resolve(
            url().host, url().port,
            in_this_attempt([this](NetworkError error, const Tcp::resolver::results_type& found) {
                if (error) {
                    fail_at_server(error.message());
                    return;
                }
                asio::async_connect(socket_, found, in_this_attempt([this](NetworkError refused, const Tcp::endpoint&) {
                                        if (refused) {
                                            fail_at_server(refused.message());
                                        } else {
                                            open_channel();
                                        }
                                    }));
            }));
    }

    void open_channel() {
        const auto on_idle = [this] {
            if (!std::exchange(attempt_.has_said_hello, true)) {
                say_hello();
            }
        };
        attempt_.channel = std::make_shared<Channel>(
            Wire(std::exchange(socket_, Tcp::socket(io_)), InternalAccess::content(options_.tls).get(), url().host),
            Channel::Handlers{.on_message = in_this_attempt([this](std::string_view bytes) { receive(bytes); }),
                              .on_idle = in_this_attempt(on_idle),
                              .on_end = in_this_attempt([this](const std::string& why) { fail_at_server(why); })},
            sync_subprotocol);
        attempt_.channel->limit_messages(max_message_size);
        attempt_.channel->connect(url().authority, url().path);
    }

    void say_hello() {
        Hello hello = store_.hello();
        hello.token = attempt_.token;
        hello.push_id = pusher_.begin(waits_asked());
        for (const auto& [entity, condition] : options_.filters) {
            hello.filters.push_back({.entity = entity, .condition = condition});
        }
        if (std::string message = write_message(hello); message.size() <= max_hello_size) {
            attempt_.channel->send(std::move(message));
        } else {
            fail_attempt(SyncState::rejected, "The token and the filters may take 64 KiB together");
        }
    }

    void fail_at_server(std::string_view reason) {
        fail_attempt(SyncState::connecting, concat({"No connection to ", url().text, ": ", reason}));
    }

    /// Random waits keep the clients of a server that has restarted from all coming at once.
    void fail_attempt(SyncState state, std::string reason) {
        attempt_.has_failed = is_resting_ = true;
        NetworkError ignored;
        socket_.close(ignored); // NOLINT(bugprone-unused-return-value): it returns the same code.
        if (const std::shared_ptr<Channel> channel = std::move(attempt_.channel)) {
            channel->end("");
        }
        try_to_save();
        status_.state = state;
        status_.error = std::move(reason);
        publish({.failed = state == SyncState::rejected ? attempt_.asked_before : 0});

        delay_ = std::min(std::max(2 * delay_, std::chrono::milliseconds(100)), options_.max_retry_delay);
        timer_.expires_after(delay_ * static_cast<int>(50 + (platform::random_bits() % 50)) / 100);
        timer_.async_wait([this](NetworkError cancelled) {
            if (!cancelled && is_resting_) {
                connect();
            }
        });
    }

    void receive(std::string_view bytes) {
        const Message message = parse_message(bytes);
        const bool opens = std::holds_alternative<Welcome>(message) || std::holds_alternative<History>(message);
        if (!std::holds_alternative<Goodbye>(message) && opens != (attempt_.max_push_size == 0)) {
            fail_at_server("a message came out of turn");
        } else {
            std::visit([this](const auto& body) { this->take(body); }, message);
        }
    }

    void take(const auto& /*other*/) { fail_at_server("it sent a message that only clients send"); }
    void take(const History& history) { attempt_.history = history; }

    void take(const Goodbye& goodbye) {
        const bool rejoins = goodbye.cause == Goodbye::Cause::other_history && options_.rejoin;
        if (rejoins) {
            store_.rejoin(attempt_.history);
            pusher_.forget();
        }
        if (rejoins || goodbye.cause == Goodbye::Cause::passing) {
            fail_at_server(goodbye.reason);
        } else {
            fail_attempt(SyncState::rejected, concat({url().text, " rejects this client: ", goodbye.reason}));
        }
    }

    void take(const Welcome& welcome) {
        status_.held_back = store_.begin(welcome);
        status_.schema_version = welcome.version;
        attempt_.max_push_size = welcome.max_push_size;
        pusher_.skip(welcome.pushed, waits_asked());
        push_if_due();
        advance();
    }

    void take(const Receipt& receipt) {
        pusher_.take(receipt);
        delay_ = {};
        push_if_due();
        report();
    }

    void take(const Answer& answer) {
        pusher_.take(answer);
        delay_ = {};
        push_if_due(); // The server can work on that while this applies.
        advance();
    }

    void take(const Update& update) {
        store_.take(update);
        delay_ = {};
        if (update.piece.is_last()) {
            attempt_.is_pulling = false;
        } else {
            attempt_.channel->send(write_message(Receipt{}));
        }
        advance();
    }

    /// Applies what has come, with a pause after each transaction in which the program's own writers get their turn.
    void advance() {
        if (attempt_.has_failed) {
            return;
        }
        if (store_.apply_next() && store_.has_more_to_apply()) {
            pause_.expires_after(std::chrono::milliseconds(1));
            pause_.async_wait(in_this_attempt([this](NetworkError cancelled) {
                if (!cancelled) {
                    advance();
                }
            }));
        } else if (!attempt_.is_pulling && store_.may_pull()) {
            attempt_.is_pulling = true;
            attempt_.channel->send(write_message(store_.pull()));
        }
        report();
    }

    void report() {
        if (attempt_.has_failed) {
            return;
        }
        store_.count(status_);
        status_.download = store_.download();
        status_.upload = pusher_.progress();
        status_.state = status_.pending == 0 && store_.is_caught_up() ? SyncState::up_to_date : SyncState::syncing;
        status_.error = store_.obstacle();
        if (status_.error.empty() && !status_.held_back.empty()) {
            status_.error =
                concat({"The server holds back ", join(status_.held_back, ", "), ", which its schema version ",
                        status_.schema_version, " lacks. Add this program's model file to it"});
        }
        publish({.met = pusher_.take_met_waits()});
    }

    void push_if_due() {
        if (attempt_.has_failed || attempt_.max_push_size == 0) {
            return;
        }
        pusher_.prepare(waits_asked());
        if (pusher_.plain_size() > attempt_.max_push_size) {
            fail_attempt(SyncState::rejected,
                         concat({"A transaction takes ", pusher_.plain_size(),
                                 " bytes, and the server's maxMessageBytes is ", attempt_.max_push_size}));
            return;
        }
        while (const std::optional<Piece> piece = pusher_.next_piece()) {
            attempt_.channel->send(write_message(Push{.piece = *piece}));
        }
        status_.state = pusher_.has_transactions() ? SyncState::syncing : status_.state;
    }

    void publish() { publish(Waits{}); }

    void publish(const Waits& ended) {
        if (status_ != published_ && options_.on_status) {
            try {
                options_.on_status(status_);
            } catch (...) {
                report_error(or_printing({}, "on_status"));
            }
        }
        const std::lock_guard lock(mutex_);
        published_ = status_;
        waits_.met = std::max(waits_.met, ended.met);
        waits_.failed = std::max(waits_.failed, ended.failed);
        changed_.notify_all();
    }

    SyncOptions options_;
    std::vector<ServerUrl> urls_;
    ClientStore store_;
    Pusher pusher_{store_};
    asio::io_context io_{1};
    Tcp::resolver resolver_{io_};
    Tcp::socket socket_{io_};
    asio::steady_timer timer_{io_};
    asio::steady_timer poller_{io_};
    asio::steady_timer pause_{io_};
    Attempt attempt_;
    std::chrono::steady_clock::time_point saved_at_;
    std::size_t attempts_ = 0;
    bool is_resting_ = false;
    std::chrono::milliseconds delay_{};
    SyncStatus status_;

    mutable std::mutex mutex_; ///< For what follows. The rest is the thread's alone.
    std::condition_variable changed_;
    SyncStatus published_;
    Waits waits_;
    std::thread thread_;
};

#ifndef HANABOX_DETAIL_SEPARATE_SYNC
inline
#endif
    std::shared_ptr<Syncer>
    start_sync(std::shared_ptr<Database> database, SyncOptions options) { // NOLINT(misc-definitions-in-headers)
    auto session = std::make_shared<SyncSession>(std::move(database), std::move(options));
    session->start();
    return session;
}

} // namespace hanabox::detail
