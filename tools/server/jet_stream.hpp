#pragma once

#include "config.hpp"

#include <hanabox/core/errors.hpp>
#include <hanabox/core/text.hpp>

#include <nats/nats.h>

#include <memory>
#include <thread>
#include <utility>

namespace hanabox::tool {

/// One stream of NATS, as a list of messages that only grows. It is thread-safe, and failures throw `StorageError`.
class JetStream {
public:
    /// Makes the stream if there is none.
    explicit JetStream(const NatsConfig& config)
        : name_(config.stream), subject_(name_ + ".log"), notify_subject_(name_ + ".news") {
        connect(config);
        jsOptions options;
        jsOptions_Init(&options);
        options.Wait = 2000;
        check(natsConnection_JetStream(Into(context_), connection_.get(), &options), "use JetStream");
        check(natsConnection_SubscribeSync(Into(notifications_), connection_.get(), notify_subject_.c_str()),
              "subscribe");
        for (int attempts_left = 10; !exists_or_is_made(config, attempts_left == 0); --attempts_left) {
            std::this_thread::sleep_for(std::chrono::milliseconds(500)); // A cluster may be choosing its leader.
        }
    }

    /// Reading a message encodes it in base64, so half of the payload limit is used.
    [[nodiscard]] std::size_t max_message_size() const {
        return static_cast<std::size_t>(std::max<std::int64_t>(natsConnection_GetMaxPayload(connection_.get()), 1024)) /
               2;
    }

    [[nodiscard]] bool is_connected() const {
        return natsConnection_Status(connection_.get()) == NATS_CONN_STATUS_CONNECTED;
    }

    /// Returns its sequence number, once JetStream has acknowledged it.
    [[nodiscard]] std::uint64_t publish(std::string_view bytes) const {
        Owned<jsPubAck, jsPubAck_Destroy> receipt;
        check(js_Publish(Into(receipt), context_.get(), subject_.c_str(), bytes.data(), static_cast<int>(bytes.size()),
                         nullptr, nullptr),
              "append to the log");
        return receipt->Sequence;
    }

    [[nodiscard]] std::optional<std::string> read(std::uint64_t sequence) const {
        Owned<natsMsg, natsMsg_Destroy> message;
        const natsStatus status = js_GetMsg(Into(message), context_.get(), name_.c_str(), sequence, nullptr, nullptr);
        if (status == NATS_NOT_FOUND) {
            return std::nullopt;
        }
        check(status, "read the log");
        return std::string(natsMsg_GetData(message.get()),
                           static_cast<std::size_t>(natsMsg_GetDataLength(message.get())));
    }

    [[nodiscard]] std::uint64_t last_sequence() const {
        StreamInfo info;
        check(js_GetStreamInfo(Into(info), context_.get(), name_.c_str(), nullptr, nullptr), "ask for the log's end");
        return info->State.LastSeq;
    }

    /// A hint to all servers that there is something to read. Nothing depends on its arrival.
    void notify() const { natsConnection_Publish(connection_.get(), notify_subject_.c_str(), nullptr, 0); }

    void wait_for_notification(std::int64_t milliseconds) const {
        Owned<natsMsg, natsMsg_Destroy> message;
        for (; natsSubscription_NextMsg(Into(message), notifications_.get(), milliseconds) == NATS_OK;
             milliseconds = 0) {
        }
    }

private:
    template <class T, void (*destroy)(T*)>
    using Owned = std::unique_ptr<T, std::integral_constant<void (*)(T*), destroy>>;
    using StreamInfo = Owned<jsStreamInfo, jsStreamInfo_Destroy>;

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

    static void check(natsStatus status, std::string_view action) {
        if (status != NATS_OK) {
            const char* last = nats_GetLastError(nullptr);
            const std::string_view cause = last != nullptr ? last : natsStatus_GetText(status);
            const std::size_t after_source_line = cause.starts_with('(') ? cause.find("): ") + 3 : 0;
            detail::fail<StorageError>({"NATS cannot ", action, ": ", cause.substr(after_source_line)});
        }
    }

    void connect(const NatsConfig& config) {
        Owned<natsOptions, natsOptions_Destroy> options;
        check(natsOptions_Create(Into(options)), "start");
        std::vector<const char*> urls;
        std::ranges::transform(config.urls, std::back_inserter(urls), &std::string::c_str);
        check(natsOptions_SetServers(options.get(), urls.data(), static_cast<int>(urls.size())), "use nats.urls");
        natsOptions_SetMaxReconnect(options.get(), -1);
        natsOptions_SetReconnectWait(options.get(), 200);
        natsOptions_SetPingInterval(options.get(), 5000);
        natsOptions_SetSendAsap(options.get(), true);
        if (!config.credentials.empty()) {
            check(natsOptions_SetUserCredentialsFromFiles(options.get(), config.credentials.c_str(), nullptr),
                  "use nats.credentials");
        }
        check(natsConnection_Connect(Into(connection_), options.get()), "connect to any of nats.urls");
    }

    bool exists_or_is_made(const NatsConfig& config, bool must_succeed) {
        StreamInfo info;
        natsStatus status = js_GetStreamInfo(Into(info), context_.get(), name_.c_str(), nullptr, nullptr);
        if (status == NATS_NOT_FOUND) {
            jsStreamConfig wanted;
            jsStreamConfig_Init(&wanted);
            const char* subject = subject_.c_str();
            wanted.Name = name_.c_str();
            wanted.Subjects = &subject;
            wanted.SubjectsLen = 1;
            wanted.Storage = js_FileStorage;
            wanted.Discard = js_DiscardNew;
            wanted.Replicas = static_cast<std::int64_t>(config.replicas);
            wanted.DenyDelete = wanted.DenyPurge = true;
            status = js_AddStream(Into(info), context_.get(), &wanted, nullptr, nullptr);
        }
        check(must_succeed ? status : NATS_OK, "open the stream; is JetStream on (nats-server -js)?");
        if (status == NATS_OK) {
            require_fit_for_a_log(*info->Config, config);
        }
        return status == NATS_OK;
    }

    static void require_fit_for_a_log(const jsStreamConfig& found, const NatsConfig& config) {
        if (found.Storage != js_FileStorage || found.Retention != js_LimitsPolicy || found.Discard != js_DiscardNew ||
            found.MaxAge > 0 || found.MaxMsgsPerSubject > 0 || std::cmp_less(found.Replicas, config.replicas)) {
            detail::fail<InputError>({"The stream ", config.stream, " must keep every message, in files, with ",
                                      config.replicas, " replicas. Change it, or name one that does not exist yet"});
        }
    }

    std::string name_;
    std::string subject_;
    std::string notify_subject_;
    Owned<natsConnection, natsConnection_Destroy> connection_;
    Owned<jsCtx, jsCtx_Destroy> context_;
    Owned<natsSubscription, natsSubscription_Destroy> notifications_;
};

} // namespace hanabox::tool
