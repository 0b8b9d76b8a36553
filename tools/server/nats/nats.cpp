// What ordered_log.hpp declares for NATS JetStream.
#include "../ordered_log.hpp"

#ifdef HANABOX_HAS_NATS
#include "nats_log.hpp"
#include "snapshots.hpp"

#include <hanabox/storage/staged_store.hpp>

namespace hanabox::tool {

using namespace detail;

namespace {

struct Streams {
    explicit Streams(const NatsConfig& config)
        : client(config), log(client, config, JetStream::Role::log), snapshots(client, config, log) {
        log.open();
    }

    NatsClient client;
    JetStream log;
    Snapshots snapshots;
};

} // namespace

std::unique_ptr<OrderedLog> open_nats_log(const NatsConfig& config, Replica& replica, std::function<void()> on_change) {
    return std::make_unique<NatsLog>(config, replica, std::move(on_change));
}

void start_from_snapshot(const NatsConfig& config, const std::filesystem::path& folder) {
    const Head head = has_data_file(folder) ? Replica(folder).head() : Head{};
    Streams streams(config);
    std::optional<Snapshots::Manifest> snapshot;
    retrying([&] {
        if (head.position == 0 ||
            (head.entry_id != 0 && head.position - head.log_offset < streams.log.extent().first)) {
            snapshot = streams.snapshots.latest();
        }
    });
    if (!snapshot) {
        return;
    }
    with_file_errors("load the snapshot into " + folder.native(), [&] {
        const StagedStore staged(folder,
                                 has_data_file(folder) ? StagedStore::Purpose::replace : StagedStore::Purpose::create);
        streams.snapshots.download(*snapshot, staged.stage());
        if (!Replica(staged.stage()).within(Access::read, [&head](const ServerState& state) {
                return state.has_history(head.epoch, head.position);
            })) {
            fail_other_log(folder);
        }
        staged.publish();
    });
    log_line({"the store has been loaded from the snapshot at message ", snapshot->barrier});
}

std::uint64_t trim_nats_log(const NatsConfig& config, const std::filesystem::path& folder) {
    Streams streams(config);
    streams.log.end_trimming();
    start_from_snapshot(config, folder);
    Replica replica(folder);
    const std::uint64_t barrier =
        NatsLog(config, replica, [] {}).append({.kind = LogEntry::Kind::barrier}) - replica.head().log_offset;
    const std::uint64_t first = std::max<std::uint64_t>(streams.log.extent().first, 1);
    streams.snapshots.publish(replica, barrier);
    streams.log.drop_before(barrier);
    return streams.log.extent().first - first;
}

void move_log_to_nats(const NatsConfig& config, const std::filesystem::path& folder) {
    if (!has_data_file(folder) || platform::is_lock_file_in_use(folder / lock_file_name)) {
        fail<InputError>({"The store at ", folder.native(),
                          has_data_file(folder) ? " is in use. Stop its server first" : " does not exist"});
    }
    Replica replica(folder);
    Streams streams(config);
    const Head head = replica.head();
    const LogEntry barrier{.kind = LogEntry::Kind::barrier,
                           .number = head.entry_id == 0 ? head.position : head.log_offset};
    if (head.entry_id == 0 && streams.log.extent().last == 0) {
        std::ignore =
            streams.log.publish(packed(Envelope{.entry_id = platform::random_bits() | 1U, .bytes = packed(barrier)}));
    }
    const Envelope first = Envelope::read(streams.log, 1).value_or(Envelope{});
    if (first.bytes != packed(barrier) || (head.entry_id != 0 && head.entry_id != first.entry_id)) {
        fail<InputError>({head.entry_id == 0 ? "The stream has a log already. Name one that does not exist yet"
                                             : "The store's log is in NATS already"});
    }
    replica.apply(barrier.number + 1, first.entry_id, barrier);
    streams.snapshots.publish(replica, 1);
}

} // namespace hanabox::tool
#else

namespace hanabox::tool {

[[noreturn]] static void fail_without_nats() {
    throw StorageError("This hanabox was built without NATS. Install libnats-dev, and build it again");
}

std::unique_ptr<OrderedLog> open_nats_log(const NatsConfig& /*config*/, Replica& /*replica*/,
                                          std::function<void()> /*on_change*/) {
    fail_without_nats();
}

void start_from_snapshot(const NatsConfig& /*config*/, const std::filesystem::path& /*folder*/) {
    fail_without_nats();
}

std::uint64_t trim_nats_log(const NatsConfig& /*config*/, const std::filesystem::path& /*folder*/) {
    fail_without_nats();
}

void move_log_to_nats(const NatsConfig& /*config*/, const std::filesystem::path& /*folder*/) {
    fail_without_nats();
}

} // namespace hanabox::tool

#endif
