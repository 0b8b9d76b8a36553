#pragma once

#include "../config.hpp"

#include <hanabox/json/json_parser.hpp>

#include <nats/nats.h>

#include <memory>
#include <mutex>
#include <thread>

namespace hanabox::tool {

/// A connection to JetStream that outlasts the library's own, which closes for good after two refused logins. It is
/// thread-safe, and failures throw `StorageError`.
class NatsClient {
public:
    explicit NatsClient(NatsConfig config)
        : config_(std::move(config)), notify_subject_(config_.stream + ".news"), link_(connect()) {}

    /// Reading a message encodes it in base64, so half of the payload limit is used.
    [[nodiscard]] std::size_t max_message_size() {
        return static_cast<std::size_t>(
                   std::max<std::int64_t>(natsConnection_GetMaxPayload(link()->connection.get()), 1024)) /
               2;
    }

    [[nodiscard]] bool is_connected() const {
        const std::lock_guard lock(mutex_);
        return natsConnection_Status(link_->connection.get()) == NATS_CONN_STATUS_CONNECTED;
    }

    /// JetStream's reply, which has an `error` if it refuses. Requests and replies are JSON, so a setting that this
    /// library does not know is kept.
    detail::Json request(const std::string& subject, std::string_view body, std::string_view action) {
        Message reply;
        check(natsConnection_Request(Into(reply), link()->connection.get(), subject.c_str(), body.data(),
                                     static_cast<int>(body.size()), timeout_ms),
              action);
        try {
            return detail::parse_json(bytes_in(reply));
        } catch (const std::runtime_error&) {
            detail::fail<StorageError>({"NATS cannot ", action, ": something other than JetStream has answered"});
        }
    }

    static detail::Json require_success(detail::Json reply, std::string_view action) {
        if (!reply["error"].is_null()) {
            detail::fail<StorageError>({"NATS cannot ", action, ": ", reply["error"]["description"].text, " (error ",
                                        reply["error"]["err_code"].text, ")"});
        }
        return reply;
    }

    /// The message with that sequence number or, for 0, the last one with that subject.
    std::optional<std::string> read(const std::string& stream, std::uint64_t sequence,
                                    const std::string& subject = "") {
        Message message;
        const std::shared_ptr<Link> open = link();
        const natsStatus status =
            sequence != 0
                ? js_GetMsg(Into(message), open->context.get(), stream.c_str(), sequence, nullptr, nullptr)
                : js_GetLastMsg(Into(message), open->context.get(), stream.c_str(), subject.c_str(), nullptr, nullptr);
        if (status == NATS_NOT_FOUND) {
            return std::nullopt;
        }
        check(status, "read the log");
        return bytes_in(message);
    }

    /// A hint to all servers that there is something to read. Nothing depends on its arrival.
    void notify() const { natsConnection_Publish(current()->connection.get(), notify_subject_.c_str(), nullptr, 0); }

    /// It takes that time even where the connection has closed.
    void wait_for_notification(std::chrono::milliseconds time) const {
        const auto end = std::chrono::steady_clock::now() + time;
        const std::shared_ptr<Link> open = current();
        Message message;
        if (natsSubscription_NextMsg(Into(message), open->notifications.get(), time.count()) != NATS_OK) {
            std::this_thread::sleep_until(end);
        }
        while (natsSubscription_NextMsg(Into(message), open->notifications.get(), 0) == NATS_OK) {
        }
    }

private:
    static constexpr std::int64_t timeout_ms = 2000;

    template <class T, void (*destroy)(T*)>
    using Owned = std::unique_ptr<T, std::integral_constant<void (*)(T*), destroy>>;
    using Message = Owned<natsMsg, natsMsg_Destroy>;

    struct Link {
        Owned<natsConnection, natsConnection_Destroy> connection;
        Owned<jsCtx, jsCtx_Destroy> context;
        Owned<natsSubscription, natsSubscription_Destroy> notifications;
    };

    /// Takes what a C function makes.
    template <class Owner>
    struct Into {
        explicit Into(Owner& its_owner) : owner(its_owner) {}
        Into(const Into&) = delete;
        Into& operator=(const Into&) = delete;
        ~Into() { owner.reset(made); }
        operator typename Owner::pointer *() { return &made; }

        Owner& owner;
        Owner::pointer made = nullptr;
    };

    static std::string bytes_in(const Message& message) {
        return {natsMsg_GetData(message.get()), static_cast<std::size_t>(natsMsg_GetDataLength(message.get()))};
    }

    /// The library's last error may be about something else, or have no words.
    static void check(natsStatus status, std::string_view action) {
        if (status == NATS_OK) {
            return;
        }
        natsStatus last_status = NATS_OK;
        const char* last = nats_GetLastError(&last_status);
        std::string_view cause = last != nullptr && last_status == status ? last : "";
        cause.remove_prefix(cause.starts_with('(') ? std::min(cause.find("):") + 2, cause.size()) : 0);
        cause.remove_prefix(std::min(cause.find_first_not_of(' '), cause.size()));
        detail::fail<StorageError>({"NATS cannot ", action, ": ", cause.empty() ? natsStatus_GetText(status) : cause});
    }

    [[nodiscard]] std::shared_ptr<Link> current() const {
        const std::lock_guard lock(mutex_);
        return link_;
    }

    std::shared_ptr<Link> link() {
        std::shared_ptr<Link> open = current();
        if (natsConnection_IsClosed(open->connection.get())) {
            open = connect();
            const std::lock_guard lock(mutex_);
            link_ = open;
        }
        return open;
    }

    [[nodiscard]] std::shared_ptr<Link> connect() const {
        Owned<natsOptions, natsOptions_Destroy> options;
        check(natsOptions_Create(Into(options)), "start");
        std::vector<const char*> urls;
        std::ranges::transform(config_.urls, std::back_inserter(urls), &std::string::c_str);
        check(natsOptions_SetServers(options.get(), urls.data(), static_cast<int>(urls.size())), "use nats.urls");
        natsOptions_SetMaxReconnect(options.get(), -1);
        natsOptions_SetReconnectWait(options.get(), 200);
        natsOptions_SetPingInterval(options.get(), 5000);
        natsOptions_SetSendAsap(options.get(), true);
        if (!config_.credentials.empty()) {
            check(natsOptions_SetUserCredentialsFromFiles(options.get(), config_.credentials.c_str(), nullptr),
                  "use nats.credentials");
        }
        auto made = std::make_shared<Link>();
        check(natsConnection_Connect(Into(made->connection), options.get()), "connect to any of nats.urls");
        jsOptions stream_options;
        jsOptions_Init(&stream_options);
        stream_options.Wait = timeout_ms;
        check(natsConnection_JetStream(Into(made->context), made->connection.get(), &stream_options), "use JetStream");
        check(natsConnection_SubscribeSync(Into(made->notifications), made->connection.get(), notify_subject_.c_str()),
              "subscribe");
        return made;
    }

    NatsConfig config_;
    std::string notify_subject_;
    mutable std::mutex mutex_;
    std::shared_ptr<Link> link_;
};

} // namespace hanabox::tool
