#pragma once

#include "soundness.hpp"
#include "sync_hub.hpp"

#include <hanabox/sync/channel.hpp>

#include <boost/asio/steady_timer.hpp>

#include <sstream>

namespace hanabox::tool {

/// The server's end of one client, on the sockets' thread, apart from the messages of its protocol. It holds at most
/// one push and one delivery.
class SyncConnection : public std::enable_shared_from_this<SyncConnection> {
public:
    SyncConnection(SyncHub& hub, const detail::Wire& wire, std::uint32_t protocol)
        : hub_(hub), service_(hub.service), deadline_(wire.get_executor()), sender_{.protocol = protocol} {
        detail::NetworkError gone;
        std::ostringstream address;
        address << wire.stream->socket.remote_endpoint(gone);
        address_ = address.str();
    }
    SyncConnection(const SyncConnection&) = delete;
    SyncConnection& operator=(const SyncConnection&) = delete;
    virtual ~SyncConnection() = default;

    /// It must be kept until `on_end` is called. A client of protocol 1 is silent while it downloads.
    void start(detail::Wire wire, const detail::beast::http::request<detail::beast::http::string_body>& request,
               const std::function<void()>& on_end) {
        const auto received = [this](std::string_view bytes) {
            service_.metrics.received_bytes += bytes.size();
            guarded([&] { receive(bytes); });
        };
        const auto ended = [this, on_end](const std::string& reason) {
            leave(farewell_.empty() ? reason : farewell_);
            on_end();
        };
        const bool is_old = sender_.protocol == 1;
        channel_ = std::make_shared<detail::Channel>(
            std::move(wire),
            detail::Channel::Handlers{
                .on_message = received, .on_idle = [this] { guarded([this] { send_more(); }); }, .on_end = ended},
            is_old ? "" : detail::sync_subprotocol, std::chrono::minutes(is_old ? 10 : 1));
        channel_->limit_messages(is_old ? 4096 : detail::max_hello_size);
        channel_->accept(request);
        after(std::chrono::seconds(10), [this] { channel_->end("it did not log in"); });
    }

    void wake(const News& news) {
        has_news_ = true;
        must_move_bookmark_ = must_move_bookmark_ || news.moves_bookmarks;
        guarded([&] {
            if (news.is_for_everyone && view_) {
                check_standing();
            }
            prepare_delivery();
        });
    }

    void say_goodbye(const std::string& reason, detail::Goodbye::Cause cause = detail::Goodbye::Cause::passing) {
        if (!is_leaving_) {
            farewell_ = reason;
            send(detail::write_message(detail::Goodbye{.cause = cause, .reason = reason})); // It is the same in both.
            is_leaving_ = true;
            channel_->finish();
            after(std::chrono::seconds(10), [this] { channel_->end(farewell_); });
        }
    }

protected:
    using Cause = detail::Goodbye::Cause;

    /// Throws `InputError` for what the client is to blame for.
    virtual void receive(std::string_view bytes) = 0;
    virtual void welcome(const ServerState& state) = 0;
    virtual void tell_history(const ServerState& /*state*/) {}
    virtual void answer(const detail::Answer& answer) = 0;
    /// Called when there is a `parcel`, and whenever the channel is idle.
    virtual void send_more() = 0;

    [[noreturn]] static void fail_out_of_turn() { throw InputError("a message came out of turn"); }

    [[nodiscard]] SyncHub& hub() const { return hub_; }
    [[nodiscard]] SyncService& service() const { return service_; }
    [[nodiscard]] detail::Channel& channel() const { return *channel_; }
    [[nodiscard]] const User& user() const { return sender_.user; }
    /// Null until the welcome.
    [[nodiscard]] const std::shared_ptr<const View>& view() const { return view_; }
    [[nodiscard]] const ClientStats::Hashes& schema() const { return schema_; }
    [[nodiscard]] const detail::Bookmark& seen() const { return seen_; }
    [[nodiscard]] bool has_said_hello() const { return !schema_.first.empty(); }
    [[nodiscard]] bool is_settling() const { return is_settling_; }
    [[nodiscard]] bool is_delivering() const { return order_ || parcel_; }

    /// The delivery that is to be sent, with how far that has come.
    [[nodiscard]] Depot::Parcel* parcel() { return parcel_ && is_released_ && !is_leaving_ ? &*parcel_ : nullptr; }

    void send(std::string message) {
        if (!is_leaving_) {
            service_.metrics.sent_bytes += message.size();
            channel_->send(std::move(message));
        }
    }

    void log_in(const detail::Hello& hello) {
        for (const std::string_view hash : {hello.base_hash, hello.full_hash}) {
            if (hash.size() != 32 || !detail::from_hex(hash)) {
                throw InputError("the message is malformed: a hash must be 32 hex digits");
            }
        }
        Login login = hub_.doorman.admit(hello.token, time_now());
        sender_.user = std::move(login.user);
        schema_ = {std::string(hello.base_hash), std::string(hello.full_hash)};
        seen_ = hello.seen;
        filters_ = hello.filters;
        deadline_.cancel();
        if (login.expiry) {
            const auto left = std::min<Date::duration>(*login.expiry - time_now(), std::chrono::years(10));
            after(left, [this] { say_goodbye("its token has expired"); });
        }
        submit({}, [this] { admit(); });
    }

    /// `unpack` runs on a worker.
    void settle(std::function<void(SyncService::Received&)> unpack) {
        is_settling_ = true;
        on_worker(
            hub_.workers,
            [unpack = std::move(unpack), sender = sender_] {
                const auto push =
                    std::make_shared<SyncService::Received>(SyncService::Received{.bytes = {}, .sender = sender});
                unpack(*push);
                std::ranges::for_each(push->transactions, require_sound);
                return push;
            },
            [this](const std::shared_ptr<SyncService::Received>& push) {
                settling_ = push;
                submit({.push = push}, [this] { finish_settling(); });
            });
    }

    /// The delivery is made as soon as it would have anything, or the client needs to hear of a position.
    void order_delivery(detail::Holdings holdings, const detail::Received& received, bool wants_echo) {
        order_ = {.view = view_,
                  .holdings = std::move(holdings),
                  .user_hash = detail::Hasher().add(user().name).value(),
                  .is_protocol_1 = sender_.protocol == 1};
        asked_from_ = order_->holdings.position;
        received_ = received;
        wants_echo_ = wants_echo;
        prepare_delivery();
    }

    void finish_delivery() {
        if (parcel_) {
            service_.devices.note_position(device_, parcel_->delivery->reached.position);
            parcel_.reset();
        }
    }

    /// Has the next delivery made even if it is empty.
    void insist_on_delivery() {
        must_move_bookmark_ = true;
        prepare_delivery();
    }

private:
    void after(std::chrono::milliseconds time, const std::function<void()>& action) {
        deadline_.expires_after(time);
        deadline_.async_wait([weak = weak_from_this(), action](detail::NetworkError cancelled) {
            if (const auto self = weak.lock(); self && !cancelled) {
                action();
            }
        });
    }

    void guarded(detail::FunctionRef<void()> work) {
        try {
            if (!is_leaving_) {
                work();
            }
        } catch (const InputError& error) {
            service_.metrics.rejections += view_ ? 0 : 1;
            say_goodbye(error.what(), Cause::rejection);
        } catch (const std::exception& error) {
            say_goodbye(std::string("the server has failed: ") + error.what());
        }
    }

    /// Gives a function by which any thread can have `next` run on the sockets' thread, if the connection lasts.
    auto continuation() {
        return [weak = weak_from_this(), executor = deadline_.get_executor()](std::function<void()> next) {
            detail::asio::post(executor, [weak, next = std::move(next)] {
                if (const auto self = weak.lock()) {
                    self->guarded(next);
                }
            });
        };
    }

    /// `work` must not use the connection.
    template <class Work, class Next>
    void on_worker(detail::asio::thread_pool& workers, Work work, Next next) {
        detail::asio::post(workers, std::function<void()>([work = std::move(work), next, go_on = continuation(),
                                                           weak = weak_from_this()] {
                               try {
                                   if (!weak.expired()) {
                                       go_on([next, result = work()] { next(result); });
                                   }
                               } catch (const std::exception&) {
                                   go_on([error = std::current_exception()] { std::rethrow_exception(error); });
                               }
                           }));
    }

    /// After a failure nothing more of this connection may enter the log, where it could overtake what was lost.
    void submit(SyncService::Submission submission, const std::function<void()>& next) {
        submission.on_done = [this, go_on = continuation(), next](const std::string& failure) {
            go_on([this, failure, next] { failure.empty() ? next() : say_goodbye(failure); });
        };
        service_.submit(std::move(submission));
    }

    [[nodiscard]] Verdict judge(const SchemaVersions& versions) const {
        return judge_client(versions, service_.config.validation, schema_.first, schema_.second);
    }

    /// What the log must know of the client goes there first.
    void admit() {
        service_.replica.within(detail::Access::read, [this](const ServerState& state) {
            const SchemaVersions versions = state.versions();
            const Verdict verdict = judge(versions);
            if (verdict.version == 0) {
                service_.client_stats.note_login(schema_, false);
                throw InputError(verdict.rejection);
            }
            if (!state.has_history(seen_.epoch, seen_.position)) {
                ++service_.metrics.rejections;
                tell_history(state);
                say_goodbye("its store has seen a history that this server lacks. Check the address; if the server was "
                            "replaced or restored from a backup, set SyncOptions::rejoin",
                            Cause::other_history);
                return;
            }
            auto view = std::make_shared<View>(user(), filters_, *service_.replica.rules(state), verdict.version,
                                               versions.model_of(verdict.version));
            if (versions.is_unused(verdict.version)) {
                log_and_admit({.kind = LogEntry::Kind::first_client, .number = verdict.version}, view);
            } else if (view->has_rules() &&
                       recall_identity(state, user().name, view_hash(view->identity())) != view->identity()) {
                log_and_admit({.kind = LogEntry::Kind::view, .content = view->identity()}, view);
            } else {
                enter(state, std::move(view));
            }
        });
    }

    /// The entry may borrow from the view.
    void log_and_admit(const LogEntry& entry, const std::shared_ptr<const View>& view) {
        submit({.task = [&service = service_, entry, view] { service.log().append(entry); }}, [this] { admit(); });
    }

    void enter(const ServerState& state, std::shared_ptr<const View> view) {
        view_ = std::move(view);
        revision_ = state.head().revision;
        needed_ = admitted_at_ = state.head().position;
        for (const ChannelId channel : view_->channels()) {
            hub_.subscribers[channel].insert(this);
        }
        service_.client_stats.note_login(schema_, true);
        ++service_.metrics.logins;
        device_ = service_.devices.add({.address = address_,
                                        .user = user().name,
                                        .protocol = sender_.protocol,
                                        .version = view_->version,
                                        .connected = time_now(),
                                        .position = seen_.position});
        log_line({"client ", address_, " has logged in as version ", view_->version,
                  user().name.empty() ? "" : ", user ", user().name});
        welcome(state);
    }

    void leave(const std::string& reason) {
        log_line({"client ", address_, " has left: ", reason});
        is_leaving_ = true;
        deadline_.cancel();
        if (!view_) {
            return;
        }
        for (const ChannelId channel : view_->channels()) {
            if (hub_.subscribers[channel].erase(this); hub_.subscribers[channel].empty()) {
                hub_.subscribers.erase(channel);
            }
        }
        service_.client_stats.note_logout(schema_);
        service_.devices.remove(device_, reason);
    }

    /// After a change of the versions or the rules. A client whose view changes logs in again.
    void check_standing() {
        service_.replica.within(detail::Access::read, [this](const ServerState& state) {
            const Head head = state.head();
            if (std::exchange(revision_, head.revision) == head.revision) {
                return;
            }
            const Verdict verdict = judge(state.versions());
            if (verdict.version == 0) {
                throw InputError(verdict.rejection);
            }
            if (verdict.version != view_->version) {
                say_goodbye(detail::concat({"its schema counts as version ", verdict.version, " now"}));
            } else if (const View now(user(), filters_, *service_.replica.rules(state), view_->version, view_->model);
                       head.reads_since > admitted_at_ || now.bytes() != view_->bytes() ||
                       now.channels() != view_->channels()) {
                say_goodbye("the server's rules have changed");
            }
        });
    }

    void finish_settling() {
        const std::shared_ptr<SyncService::Received> push = std::exchange(settling_, {});
        const detail::Answer outcome = service_.replica.within(detail::Access::read, [&](const ServerState& state) {
            detail::Answer found{.bookmark = state.head().bookmark()};
            found.bookmark.position = push->transactions.empty() ? found.bookmark.position : push->position;
            const std::string account = service_.replica.rules(state)->account_of(user().name);
            for (const auto& [origin, number, changes] : push->transactions) {
                own_[origin] = number;
                if (std::optional<std::string> reason = state.refusal(origin, number, account)) {
                    log_line({"client ", address_, " had a transaction refused: ", *reason});
                    service_.devices.note_refusal(device_, *reason);
                    ++service_.metrics.refusals;
                    found.refusals.push_back({.number = number, .reason = *std::move(reason)});
                }
            }
            return found;
        });
        constexpr std::size_t most_origins = 1000;
        if (own_.size() > most_origins) {
            own_.clear();
        }
        is_settling_ = false;
        needed_ = std::max(needed_, outcome.bookmark.position);
        answer(outcome);
        release_parcel();
        prepare_delivery();
    }

    void prepare_delivery() {
        if (!order_ || is_preparing_ || is_settling_ || is_leaving_) {
            return;
        }
        const bool must_send =
            must_move_bookmark_ || !order_->is_plain() || asked_from_ < needed_ || received_.size != 0;
        if (!must_send && !has_news_) {
            return;
        }
        is_preparing_ = true;
        has_news_ = must_move_bookmark_ = false;
        order_->own = wants_echo_ ? decltype(own_){} : own_;
        on_worker(
            order_->is_plain() && order_->holdings.position != 0 ? hub_.workers : hub_.join_workers,
            [&depot = hub_.depot, order = *order_, received = received_, revision = revision_] {
                return depot.fetch(order, received, revision);
            },
            [this, must_send](const Depot::Parcel& parcel) { take_parcel(parcel, must_send); });
    }

    void take_parcel(const Depot::Parcel& parcel, bool must_send) {
        is_preparing_ = false;
        has_news_ = has_news_ || !parcel.is_latest || !parcel.delivery;
        if (!parcel.delivery) {
            must_move_bookmark_ = must_move_bookmark_ || must_send;
            check_standing();
        } else if (must_send || parcel.delivery->size() > 0) {
            service_.metrics.deliveries_resumed += parcel.offset > 0 ? 1 : 0;
            order_.reset();
            parcel_ = parcel;
            is_released_ = false;
            release_parcel();
        } else if (order_) { // The client has all of that state, and need not know.
            order_->holdings.removals_after = parcel.delivery->reached.position;
            order_->holdings.position = parcel.delivery->reached.position;
        }
        prepare_delivery();
    }

    /// A delivery that may have a push must not get ahead of the answer, or the client would lay that push over it.
    void release_parcel() {
        if (parcel_ && !is_settling_) {
            is_released_ = true;
            send_more();
        }
    }

    SyncHub& hub_;
    SyncService& service_;
    detail::asio::steady_timer deadline_;
    std::shared_ptr<detail::Channel> channel_;
    std::string address_;
    std::string farewell_;
    bool is_leaving_ = false;

    Sender sender_;
    ClientStats::Hashes schema_;
    detail::Bookmark seen_;
    std::vector<detail::SyncFilter> filters_;
    std::shared_ptr<const View> view_;
    std::uint64_t device_ = 0;
    std::uint64_t revision_ = 0;
    std::uint64_t admitted_at_ = 0;

    bool is_settling_ = false;
    std::shared_ptr<SyncService::Received> settling_;
    std::map<std::uint64_t, std::uint64_t> own_;

    std::optional<DeliveryOrder> order_;
    std::uint64_t asked_from_ = 0; ///< The client's own position, which empty deliveries leave behind the order's.
    detail::Received received_;
    bool wants_echo_ = false;
    std::uint64_t needed_ = 0; ///< The position that the client waits to reach.
    bool has_news_ = true;
    bool must_move_bookmark_ = false;
    bool is_preparing_ = false;
    std::optional<Depot::Parcel> parcel_;
    bool is_released_ = false;
};

} // namespace hanabox::tool
