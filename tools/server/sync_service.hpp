#pragma once

#include "client_stats.hpp"
#include "device_list.hpp"
#include "metrics.hpp"
#include "ordered_log.hpp"
#include "replica/forgetting.hpp"

#include <hanabox/core/batch_worker.hpp>
#include <hanabox/model/model_hash.hpp>

namespace hanabox::tool {

/// A sync server without its sockets: its replica, its log, and the thread that writes to that. It is thread-safe.
class SyncService {
public:
    struct Received {
        std::string bytes;
        Sender sender{};
        std::vector<detail::SyncTransaction> transactions{}; ///< They borrow the bytes.
        std::uint64_t position = 0;                          ///< Of the entry that has them, once it is in the log.
    };

    struct Submission {
        /// It is left out if its connection has gone by its turn, so none pile up while the log is slow.
        std::weak_ptr<Received> push{};
        /// Runs before the pushes, on the service's thread. What it throws is its failure alone.
        std::function<void()> task{};
        /// Called on the service's thread, when the replica has them and all before, or else with what went wrong.
        std::function<void(const std::string&)> on_done{};
    };

    /// `on_change` is called, on any thread, when the replica has moved on.
    SyncService(ServerConfig its_config, std::function<void()> on_change)
        : config(std::move(its_config)), replica(prepared_store(config)), on_change_(std::move(on_change)),
          log_(config.nats.urls.empty() ? std::make_unique<EmbeddedLog>(replica)
                                        : open_nats_log(config.nats, replica, on_change_)) {
        const auto begin_epoch = [this] {
            log_->append({.kind = LogEntry::Kind::epoch, .number = detail::platform::random_bits() | 1U});
        };
        retrying(begin_epoch, config.nats.urls.empty() ? 1 : 10);
        submissions_->start([this](detail::Vector<Submission>& batch) { work_on(batch); });
    }

    SyncService(const SyncService&) = delete;
    SyncService& operator=(const SyncService&) = delete;
    ~SyncService() { submissions_->close(); }

    /// Without transactions it only catches up.
    void submit(Submission submission) { submissions_->post(std::move(submission)); }

    [[nodiscard]] OrderedLog& log() const { return *log_; }

    /// Changes the schema versions, and returns them. Throws an `Error` that says why not.
    SchemaVersions command(LogEntry entry) {
        entry.time = time_now();
        versions_after(latest_versions(), entry); // What is plainly wrong stays out of the log.
        const std::uint64_t position = log_->append(entry);
        on_change_();
        return replica.within(detail::Access::read, [position](const ServerState& state) {
            if (const std::optional<std::string> refusal = state.refusal(0, position, "")) {
                throw SchemaConflict(*refusal);
            }
            return state.versions();
        });
    }

    /// Returns its number.
    std::uint64_t add_version(std::string_view model) {
        return command({.kind = LogEntry::Kind::add_version, .number = 1, .content = model})
            .match("", full_hash_of(model));
    }

    /// Another server may be adding it at the same moment.
    void add_version_unless_known(std::string_view model) {
        const auto is_known = [&] { return latest_versions().match("", full_hash_of(model)) != 0; };
        try {
            if (!is_known()) {
                log_line({"the model file is now version ", add_version(model)});
            }
        } catch (const Error&) {
            if (!is_known()) {
                throw;
            }
        }
    }

    SchemaVersions latest_versions() {
        log_->catch_up();
        return replica.versions();
    }

    /// The rules are in the log, so that all servers refuse the same. Throws `InputError` if they fit no version,
    /// unless there is none yet.
    void adopt_rules() {
        const SchemaVersions versions = latest_versions();
        if (const AccessRules rules(config.rules, versions); !versions.all.empty() && !rules.faults().empty()) {
            throw InputError(rules.faults().front());
        }
        if (replica.within(detail::Access::read, std::mem_fn(&ServerState::rule_texts)) != config.rules) {
            log_->append({.kind = LogEntry::Kind::set_rules, .content = detail::packed(config.rules)});
            log_line({config.rules.is_enforced ? "the config's rules are in force"
                                               : "warning: the config has no rules, so those before have ended"});
        }
    }

    /// Empty while clients can sync. A failed write counts for ten seconds, so that a balancer sends clients again.
    [[nodiscard]] std::string health_error() const {
        const std::lock_guard lock(mutex_);
        return time_now() < failed_at_ + std::chrono::seconds(10) && !last_failure_.empty() ? last_failure_
                                                                                            : log_->health_error();
    }

    /// To be called every second or so.
    void forget_if_due() {
        const std::chrono::milliseconds age = config.forget_after;
        if (age.count() == 0 || is_forgetting_.exchange(true)) {
            return;
        }
        const auto task = [this, age] {
            const Date now = time_now();
            const bool may_mark =
                now >= marked_at_ + std::min<std::chrono::milliseconds>(age / 4, std::chrono::hours(1));
            if (replica.within(detail::Access::read, [&](const ServerState& state) {
                    const Forgetting forgetting(state, now, age);
                    return forgetting.has_graves_to_erase() || (may_mark && forgetting.has_graves_to_mark());
                })) {
                marked_at_ = now;
                log_->append(
                    {.kind = LogEntry::Kind::forget, .number = static_cast<std::uint64_t>(age.count()), .time = now});
            }
        };
        submit({.task = task, .on_done = [this](const std::string& /*failure*/) { is_forgetting_ = false; }});
    }

    const ServerConfig config;
    Replica replica;
    ClientStats client_stats;
    DeviceList devices;
    Metrics metrics;

private:
    /// Pushes are joined into one entry up to this. A larger one has an entry of its own.
    static constexpr std::size_t joined_entry_size = 4U << 20U;

    static std::string full_hash_of(std::string_view model) {
        return hash_model(detail::load_model(model, "The model file")).full;
    }

    static std::filesystem::path prepared_store(const ServerConfig& config) {
        if (!config.nats.urls.empty()) {
            start_from_snapshot(config.nats, config.store);
        }
        return config.store;
    }

    static std::string failure_of(detail::FunctionRef<void()> work) {
        try {
            work();
            return {};
        } catch (const std::exception& error) {
            return error.what();
        }
    }

    void work_on(detail::Vector<Submission>& batch) {
        std::vector<std::pair<const Submission*, std::shared_ptr<Received>>> joined;
        std::size_t size = 0;
        for (const Submission& one : batch) {
            if (one.task) {
                one.on_done(failure_of(one.task));
                continue;
            }
            std::shared_ptr<Received> push = one.push.lock();
            if (push && size + push->bytes.size() > joined_entry_size && size > 0) {
                append_together(std::exchange(joined, {}));
                size = 0;
            }
            size += push ? push->bytes.size() : 0;
            joined.emplace_back(&one, std::move(push));
        }
        append_together(joined);
    }

    void append_together(const std::vector<std::pair<const Submission*, std::shared_ptr<Received>>>& joined) {
        LogEntry entry{.kind = LogEntry::Kind::pushes};
        for (const auto& [one, push] : joined) {
            if (push && !push->transactions.empty()) {
                entry.transactions.insert(entry.transactions.end(), push->transactions.begin(),
                                          push->transactions.end());
                entry.senders.emplace_back(push->sender).transactions = push->transactions.size();
            }
        }
        std::uint64_t position = 0;
        const std::string failure = failure_of([&] {
            if (!entry.transactions.empty()) {
                position = log_->append(entry);
            } else if (!joined.empty()) {
                log_->catch_up();
            }
        });
        metrics.log_failures += failure.empty() ? 0 : 1;
        if (const std::lock_guard lock(mutex_); !entry.transactions.empty()) {
            last_failure_ = failure;
            failed_at_ = time_now();
        }
        on_change_();
        for (const auto& [one, push] : joined) {
            if (push) {
                push->position = position;
            }
            one->on_done(failure);
        }
    }

    std::function<void()> on_change_;
    std::unique_ptr<OrderedLog> log_;
    std::shared_ptr<detail::BatchWorker<Submission>> submissions_ =
        std::make_shared<detail::BatchWorker<Submission>>(SIZE_MAX);
    std::atomic<bool> is_forgetting_{false};
    Date marked_at_;
    mutable std::mutex mutex_;
    std::string last_failure_;
    Date failed_at_;
};

} // namespace hanabox::tool
