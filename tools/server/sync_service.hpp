#pragma once

#include "client_stats.hpp"
#include "ordered_log.hpp"

#include <hanabox/core/batch_worker.hpp>
#include <hanabox/model/model_hash.hpp>

namespace hanabox::tool {

/// A sync server without its sockets: its replica, its log, and the thread that writes to that. It is thread-safe.
class SyncService {
public:
    struct Received {
        std::string bytes;
        std::vector<detail::SyncTransaction> transactions{}; ///< They borrow the bytes.
    };

    struct Submission {
        /// It is left out if its connection has gone by its turn, so none pile up while the log is slow.
        std::weak_ptr<const Received> push{};
        /// Called on the service's thread, when the replica has them and all before, or else with what went wrong.
        std::function<void(const std::string&)> on_done;
    };

    /// `on_change` is called, on any thread, when the replica has moved on.
    SyncService(ServerConfig its_config, std::function<void()> on_change)
        : config(std::move(its_config)), replica(config.store), on_change_(std::move(on_change)),
          log_(config.nats.urls.empty() ? std::make_unique<EmbeddedLog>(replica)
                                        : open_nats_log(config.nats, replica, on_change_)) {
        const auto begin_epoch = [this] {
            log_->append({.kind = LogEntry::Kind::epoch, .number = detail::platform::random_bits() | 1U});
        };
        retrying(begin_epoch, config.nats.urls.empty() ? 1 : 10);
        submissions_->start([this](detail::Vector<Submission>& batch) { append_together(batch); });
    }

    SyncService(const SyncService&) = delete;
    SyncService& operator=(const SyncService&) = delete;
    ~SyncService() { submissions_->close(); }

    /// Without transactions it only catches up.
    void submit(Submission submission) { submissions_->post(std::move(submission)); }

    /// Changes the schema versions, and returns them. Throws an `Error` that says why not.
    SchemaVersions command(LogEntry entry) {
        entry.time = time_now();
        versions_after(latest_versions(), entry); // What is plainly wrong stays out of the log.
        const std::uint64_t position = log_->append(entry);
        on_change_();
        return replica.within(detail::Access::read, [position](const ServerState& state) {
            if (const std::optional<std::string> refusal = state.refusal(0, position)) {
                throw SchemaConflict(*refusal);
            }
            return state.versions();
        });
    }

    /// Returns its number.
    std::uint64_t add_version(std::string_view model) {
        return command({.kind = LogEntry::Kind::add_version, .model = model}).match("", full_hash_of(model));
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

    /// Empty while clients can sync. A failed write counts for ten seconds, so that a balancer sends clients again.
    [[nodiscard]] std::string health_error() const {
        const std::lock_guard lock(mutex_);
        return time_now() < failed_at_ + std::chrono::seconds(10) && !last_failure_.empty() ? last_failure_
                                                                                            : log_->health_error();
    }

    const ServerConfig config;
    Replica replica;
    ClientStats client_stats;

private:
    static std::string full_hash_of(std::string_view model) {
        return hash_model(detail::load_model(model, "The model file")).full;
    }

    void append_together(detail::Vector<Submission>& batch) {
        std::string failure;
        LogEntry entry;
        std::vector<std::shared_ptr<const Received>> held;
        try {
            for (const Submission& one : batch) {
                if (const auto& push = held.emplace_back(one.push.lock())) {
                    entry.transactions.insert(entry.transactions.end(), push->transactions.begin(),
                                              push->transactions.end());
                }
            }
            if (entry.transactions.empty()) {
                log_->catch_up();
            } else {
                log_->append(entry);
            }

        } catch (const std::exception& error) {
            failure = error.what();
        }
        if (const std::lock_guard lock(mutex_); !entry.transactions.empty()) {
            last_failure_ = failure;
            failed_at_ = time_now();
        }
        for (const Submission& one : batch) {
            one.on_done(failure);
        }
        on_change_();
    }

    std::function<void()> on_change_;
    std::unique_ptr<OrderedLog> log_;
    std::shared_ptr<detail::BatchWorker<Submission>> submissions_ =
        std::make_shared<detail::BatchWorker<Submission>>(SIZE_MAX);
    mutable std::mutex mutex_;
    std::string last_failure_;
    Date failed_at_;
};

} // namespace hanabox::tool
