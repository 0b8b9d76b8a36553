#pragma once

#include "../../admin/json_builder.hpp"
#include "nats_client.hpp"

#include <hanabox/core/text_lists.hpp>

#include <atomic>

namespace hanabox::tool {

/// One stream of NATS, as a list of messages that grows at its end. It is thread-safe, and failures throw
/// `StorageError`.
class JetStream {
public:
    enum class Role : std::uint8_t { log, snapshots };

    struct Extent {
        std::uint64_t first = 0; ///< 0 or 1 until it is trimmed.
        std::uint64_t last = 0;
        std::string last_time{};
    };

    JetStream(NatsClient& client, const NatsConfig& config, Role role)
        : client_(client), role_(role), replicas_(config.replicas),
          name_(config.stream + (role == Role::log ? "" : "-snapshots")),
          subject_(config.stream + (role == Role::log ? ".log" : ".snapshots.*")) {}

    /// Makes the stream if there is none. Throws `InputError` if it has a setting by which it could lose messages.
    void open() {
        for (int attempts_left = 10;; --attempts_left) {
            try {
                if (!exists()) {
                    call("CREATE", wanted_settings(), "make the stream");
                }
                std::ignore = extent();
                return;
            } catch (const StorageError& error) {
                if (attempts_left == 0) {
                    detail::fail<StorageError>({error.what(), ". Is JetStream on (nats-server -js)?"});
                }
                std::this_thread::sleep_for(std::chrono::milliseconds(500)); // A cluster may be choosing its leader.
            }
        }
    }

    [[nodiscard]] bool exists() const {
        const detail::Json reply = client_.request("$JS.API.STREAM.INFO." + name_, "", "open the stream");
        return reply["error"]["code"].text != "404" && !NatsClient::require_success(reply, "open the stream").is_null();
    }

    /// It checks the settings too, which can be changed at any time.
    Extent extent() {
        const detail::Json info = call("INFO", {}, "ask for the log's end");
        require_fit(info["config"]);
        const detail::Json& state = info["state"];
        return {.first = number_in(state["first_seq"]),
                .last = number_in(state["last_seq"]),
                .last_time = state["last_ts"].text};
    }

    /// It leaves room for an envelope.
    [[nodiscard]] std::size_t max_piece_size() const {
        return std::min<std::size_t>(client_.max_message_size(), size_limit_ - 256);
    }

    /// Returns its sequence number, once JetStream has acknowledged it. `kind` takes the place of a subject's wildcard.
    [[nodiscard]] std::uint64_t publish(std::string_view bytes, std::string_view kind = "") const {
        for (int attempts_left = 40;; --attempts_left) {
            const detail::Json reply = client_.request(subject_of(kind), bytes, "append to the log");
            if (const bool may_be_trimming = reply["error"]["err_code"].text == "10054";
                !may_be_trimming || attempts_left == 0) {
                return number_in(NatsClient::require_success(reply, "append to the log")["seq"]);
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(50));
        }
    }

    [[nodiscard]] std::optional<std::string> read(std::uint64_t sequence) const {
        return client_.read(name_, sequence);
    }
    [[nodiscard]] std::optional<std::string> read_last(std::string_view kind) const {
        return client_.read(name_, 0, subject_of(kind));
    }

    /// A log cannot be purged, so that nobody does it by mistake, and NATS never allows it again. But it drops the
    /// oldest messages when its limit is lowered. It takes none meanwhile, so that their number is known; its
    /// description keeps the settings for that moment, so that the next call can finish what one that died has begun.
    void drop_before(std::uint64_t sequence) {
        if (sequence <= 1) { // NATS would take that for all.
            return;
        }
        if (role_ == Role::snapshots) {
            call("PURGE", json_object({{"seq", sequence}}), "drop the old snapshots");
            return;
        }
        end_trimming();
        const detail::Json usual = call("INFO", {}, "trim the stream")["config"];
        detail::Json frozen = usual;
        detail::Json saved = detail::Json::object();
        std::ranges::for_each(settings_for_trimming, [&](const char* key) { saved.set(key, usual[key]); });
        frozen.set("description", detail::Json::of_string(std::string(trimming_mark) + text_of(saved)));
        frozen.set("max_msg_size", detail::Json::of_number(1));
        call("UPDATE", frozen, "trim the stream");
        std::uint64_t last = 0;
        while (std::exchange(last, extent().last) != last) { // A cluster may still be storing what it has taken.
            std::this_thread::sleep_for(std::chrono::milliseconds(250));
        }
        frozen.set("max_msgs", detail::Json::of_number(last - std::min(sequence, last) + 1));
        frozen.set("discard", detail::Json::of_string("old")); // Or NATS 2.10 keeps what is over the limit.
        call("UPDATE", frozen, "trim the stream");
        end_trimming();
    }

    void end_trimming() {
        detail::Json settings = call("INFO", {}, "trim the stream")["config"];
        if (const std::string description = settings["description"].text; description.starts_with(trimming_mark)) {
            const detail::Json saved = detail::parse_json(description.substr(trimming_mark.size()));
            std::ranges::for_each(settings_for_trimming, [&](const char* key) { settings.set(key, saved[key]); });
            settings.set("discard", wanted_settings()["discard"]);
            call("UPDATE", settings, "trim the stream");
        }
    }

private:
    static constexpr std::string_view trimming_mark = "Closed by `hanabox log trim`; run it again if this stays. ";
    static constexpr std::array settings_for_trimming{"description", "max_msg_size", "max_msgs"};

    static std::string text_of(const detail::Json& json) {
        return json.is_null() ? "" : to_string(json, {.indent = "", .line_end = ""});
    }
    static std::uint64_t number_in(const detail::Json& json) { return json.as_number<std::uint64_t>().value_or(0); }

    [[nodiscard]] std::string subject_of(std::string_view kind) const {
        return role_ == Role::log ? subject_ : subject_.substr(0, subject_.size() - 1).append(kind);
    }

    detail::Json call(std::string_view verb, const detail::Json& body, std::string_view action) {
        return NatsClient::require_success(
            client_.request(detail::concat({"$JS.API.STREAM.", verb, ".", name_}), text_of(body), action), action);
    }

    [[nodiscard]] detail::Json wanted_settings() const {
        return json_object({{"name", name_},
                            {"subjects", detail::Json::array({detail::Json::of_string(subject_)})},
                            {"storage", "file"},
                            {"retention", "limits"},
                            {"discard", "new"},
                            {"num_replicas", replicas_},
                            {"deny_delete", true},
                            {"deny_purge", role_ == Role::log}});
    }

    void require_fit(const detail::Json& found) {
        constexpr std::uint64_t least_size_limit = 64U << 10U;
        std::vector<std::string> wrong;
        const bool is_closed =
            found["description"].text.starts_with(trimming_mark) && number_in(found["max_msg_size"]) == 1;
        detail::Json wanted = wanted_settings();
        if (is_closed) { // No message can come in and push an old one out.
            wanted.set("discard", found["discard"]);
        }
        for (const char* key : {"subjects", "storage", "retention", "discard", "deny_delete", "deny_purge"}) {
            if (text_of(found[key]) != text_of(wanted[key]) && wanted[key].text != "false") {
                wrong.push_back(detail::concat({key, " must be ", text_of(wanted[key])}));
            }
        }
        for (const char* key : {"max_age", "max_msgs_per_subject", "no_ack", "sealed", "allow_rollup_hdrs",
                                "allow_msg_ttl", "mirror", "sources", "subject_transform"}) {
            if (number_in(found[key]) > 0 || found[key].text == "true" || !found[key].items.empty()) {
                wrong.push_back(detail::concat({key, " must not be set"}));
            }
        }
        if (number_in(found["num_replicas"]) < replicas_) {
            wrong.push_back(detail::concat({"num_replicas must be at least ", replicas_}));
        }
        const std::uint64_t size_limit = number_in(found["max_msg_size"]);
        if (size_limit >= least_size_limit || size_limit == 0) {
            size_limit_ = size_limit == 0 ? UINT32_MAX : size_limit;
        } else if (!is_closed) {
            wrong.push_back(detail::concat({"max_msg_size must be at least ", least_size_limit}));
        }
        if (!wrong.empty()) {
            detail::fail<InputError>({"The stream ", name_, " must keep every message, and take no others: ",
                                      detail::join(wrong, "; "), ". Change it, or name one that does not exist yet"});
        }
    }

    NatsClient& client_;
    Role role_;
    std::uint64_t replicas_;
    std::string name_;
    std::string subject_;
    std::atomic<std::uint64_t> size_limit_{64U << 10U};
};

} // namespace hanabox::tool
