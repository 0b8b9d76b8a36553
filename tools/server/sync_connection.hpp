#pragma once

#include "auth.hpp"
#include "feed.hpp"
#include "sync_service.hpp"
#include "united_model.hpp"

#include <hanabox/sync/channel.hpp>

#include <boost/asio/steady_timer.hpp>

#include <sstream>
#include <unordered_set>

namespace hanabox::tool {

/// The server's end of one client, on the sockets' thread. It holds at most one push and one page.
class SyncConnection : public std::enable_shared_from_this<SyncConnection> {
public:
    SyncConnection(SyncService& service, const detail::Wire& wire) : service_(service), deadline_(wire.get_executor()) {
        detail::NetworkError gone;
        std::ostringstream address;
        address << "client " << wire.stream->socket.remote_endpoint(gone);
        name_ = address.str();
    }

    /// It must be kept until `on_end` is called.
    void start(detail::Wire wire, const detail::beast::http::request<detail::beast::http::string_body>& request,
               const std::function<void()>& on_end) {
        const auto ended = [this, on_end](const std::string& reason) {
            log_line({name_, " has left: ", farewell_.empty() ? reason : farewell_});
            stage_ = Stage::leaving;
            if (feed_) {
                service_.client_stats.note_logout(schema_);
            }
            on_end();
        };
        channel_ = std::make_shared<detail::Channel>(
            std::move(wire),
            detail::Channel::Handlers{.on_message = [this](auto bytes) { guarded([&] { receive(bytes); }); },
                                      .on_idle = [this] { wake(); },
                                      .on_end = ended});
        channel_->limit_messages(detail::max_hello_size);
        channel_->accept(request);
        end_unless_it_goes_on("it did not log in");
    }

    /// Sends the next page, if there is one and the last has gone.
    void wake() {
        if ((stage_ == Stage::following || stage_ == Stage::answering) && channel_->is_idle()) {
            guarded([this] {
                service_.replica.within(detail::Access::read, [this](const ServerState& it) { send_page(it); });
            });
        }
    }

    void say_goodbye(const std::string& reason, detail::Goodbye::Cause cause = detail::Goodbye::Cause::passing) {
        if (std::exchange(stage_, Stage::leaving) != Stage::leaving) {
            farewell_ = reason;
            channel_->send(detail::write_message(detail::Goodbye{.cause = cause, .reason = reason}));
            channel_->finish();
            end_unless_it_goes_on(reason);
        }
    }

private:
    enum class Stage : std::uint8_t { awaiting_hello, logging_in, welcomed, settling, answering, following, leaving };
    using Cause = detail::Goodbye::Cause;

    void end_unless_it_goes_on(const std::string& reason) {
        deadline_.expires_after(std::chrono::seconds(10));
        deadline_.async_wait([weak = weak_from_this(), reason](detail::NetworkError cancelled) {
            if (const auto self = weak.lock(); self && !cancelled) {
                self->channel_->end(reason);
            }
        });
    }

    void guarded(detail::FunctionRef<void()> work) {
        try {
            work();
        } catch (const InputError& error) {
            say_goodbye(error.what(), Cause::rejection);
        } catch (const std::exception& error) {
            say_goodbye(std::string("the server has failed: ") + error.what());
        }
    }

    void receive(std::string_view received) {
        const auto kept =
            std::make_shared<SyncService::Received>(SyncService::Received{.bytes = std::string(received)});
        detail::Message message = detail::parse_message(kept->bytes);
        if (const auto* hello = std::get_if<detail::Hello>(&message);
            hello != nullptr && stage_ == Stage::awaiting_hello) {
            take(*hello);
        } else if (stage_ == Stage::awaiting_hello) {
            throw InputError("the first message must log in");
        } else if (auto* push = std::get_if<detail::Push>(&message);
                   push != nullptr && (stage_ == Stage::welcomed || stage_ == Stage::following)) {
            kept->transactions = std::move(push->transactions);
            take(kept);
        } else {
            throw InputError("a message came out of turn");
        }
    }

    void take(const detail::Hello& hello) {
        const std::vector<std::string>& tokens = service_.config.tokens;
        if (!tokens.empty() &&
            std::ranges::count_if(tokens, [&](auto& it) { return constant_time_equals(hello.token, it); }) == 0) {
            throw InputError("its token is missing or wrong");
        }
        for (const std::string_view hash : {hello.base_hash, hello.full_hash}) {
            if (hash.size() != 32 || !detail::from_hex(hash)) {
                throw InputError("the message is malformed: a hash must be 32 hex digits");
            }
        }
        schema_ = {std::string(hello.base_hash), std::string(hello.full_hash)};
        seen_ = hello.bookmark;
        stage_ = Stage::logging_in;
        deadline_.cancel();
        submit({}, [this] {
            service_.replica.within(detail::Access::read, [this](const ServerState& it) { log_in(it); });
        });
    }

    /// Each write of an object keeps a copy until the transaction ends, so repeats could take any amount of memory.
    static void require_sound(const detail::SyncTransaction& transaction) {
        std::unordered_set<detail::SyncItem, detail::SyncItem::Hash> objects;
        for (const detail::ChangeSet set(transaction.changes); const detail::SyncChange& change : set.changes()) {
            if (!is_about_link(change.op) && !objects.insert(change.item).second) {
                throw InputError("the message is malformed: a transaction names an object twice");
            }
        }
        if (transaction.origin == 0) {
            throw InputError("the message is malformed: a transaction has no origin");
        }
    }

    void take(const std::shared_ptr<const SyncService::Received>& push) {
        pushed_.clear();
        for (const detail::SyncTransaction& transaction : push->transactions) {
            require_sound(transaction);
            pushed_.emplace_back(transaction.origin, transaction.number);
        }
        stage_ = Stage::settling;
        settling_ = push;
        submit({.push = push, .on_done = {}}, [this] {
            settling_.reset();
            stage_ = Stage::answering;
            wake();
        });
    }

    /// After a failure nothing more of this connection may enter the log, where it could overtake what was lost.
    void submit(SyncService::Submission submission, const std::function<void()>& next) {
        submission.on_done = [weak = weak_from_this(), executor = deadline_.get_executor(),
                              next](const std::string& failure) {
            detail::asio::post(executor, [weak, failure, next] {
                if (const auto self = weak.lock(); self && self->stage_ != Stage::leaving) {
                    if (failure.empty()) {
                        self->guarded(next);
                    } else {
                        self->say_goodbye(failure);
                    }
                }
            });
        };
        service_.submit(std::move(submission));
    }

    void log_in(const ServerState& state) {
        const SchemaVersions versions = state.versions();
        const Verdict verdict = judge_client(versions, service_.config.validation, schema_.first, schema_.second);
        if (verdict.version == 0) {
            service_.client_stats.note_login(schema_, false);
            say_goodbye(verdict.rejection, Cause::rejection);
        } else if (!state.has_history(seen_)) {
            say_goodbye("its store has seen a history that this server lacks. Check the address; if the server was "
                        "replaced or restored from a backup, set SyncOptions::rejoin",
                        Cause::other_history);
        } else {
            version_ = verdict.version;
            revision_ = state.head().revision;
            feed_.emplace(seen_, version_, versions.model_of(version_), state.head());
            service_.client_stats.note_login(schema_, true);
            log_line({name_, " has logged in as version ", version_});
            stage_ = Stage::welcomed;
            channel_->limit_messages(service_.config.max_message_size);
            channel_->send(detail::write_message(
                detail::Welcome{.version = version_, .max_message_size = service_.config.max_message_size}));
        }
    }

    bool still_has_its_version(const ServerState& state, const Head& head) {
        if (std::exchange(revision_, head.revision) == head.revision) {
            return true;
        }
        const Verdict verdict =
            judge_client(state.versions(), service_.config.validation, schema_.first, schema_.second);
        if (verdict.version == 0) {
            say_goodbye(verdict.rejection, Cause::rejection);
        } else if (verdict.version != version_) {
            say_goodbye(detail::concat({"its schema counts as version ", verdict.version, " now"}));
        }
        return verdict.version == version_;
    }

    void send_page(const ServerState& state) {
        const Head head = state.head();
        if (!feed_ || !still_has_its_version(state, head)) {
            return;
        }
        detail::ChangeSetWriter page;
        detail::Update update{.is_last = feed_->read_page(state, page),
                              .bookmark = {.epoch = head.epoch, .position = head.position, .version = version_}};
        const bool was_complete = std::exchange(is_complete_, update.is_last);
        if (update.is_last && stage_ == Stage::answering) {
            stage_ = Stage::following;
            update.answers_push = true;
            for (const auto& [origin, number] : pushed_) {
                if (std::optional<std::string> reason = state.refusal(origin, number)) {
                    log_line({name_, " had a transaction refused: ", *reason});
                    update.refusals.push_back({.number = number, .reason = *std::move(reason)});
                }
            }
        } else if (update.is_last && was_complete && page.size() == 0) {
            return;
        }
        const std::string changes = page.take();
        update.changes = changes;
        channel_->send(detail::write_message(update));
    }

    SyncService& service_;
    detail::asio::steady_timer deadline_;
    std::shared_ptr<detail::Channel> channel_;
    std::string name_;
    std::string farewell_;
    Stage stage_ = Stage::awaiting_hello;
    ClientStats::Hashes schema_;
    detail::Bookmark seen_;
    std::uint64_t version_ = 0;
    std::uint64_t revision_ = 0;
    std::optional<Feed> feed_;
    std::shared_ptr<const SyncService::Received> settling_;
    bool is_complete_ = true; ///< The last page that was sent was a last one.
    std::vector<std::pair<std::uint64_t, std::uint64_t>> pushed_;
};

} // namespace hanabox::tool
