#include "support/devices.hpp"

namespace nats_test {

using namespace devices;

namespace {

/// Real nats-server processes, as a cluster if there are several.
class Nats {
public:
    Nats(fs::path folder, std::size_t count) : nodes(count), folder_(std::move(folder)) {
        for (std::size_t node = 0; node < count; ++node) {
            ports_.push_back("127.0.0.1:" + std::to_string(free_port()));
            routes_.push_back("nats://127.0.0.1:" + std::to_string(free_port()));
        }
        for (std::size_t node = 0; node < count; ++node) {
            start(node);
        }
    }

    void start(std::size_t node) {
        const std::string name = "node" + std::to_string(node);
        Strings command{fs::exists("/usr/sbin/nats-server") ? "/usr/sbin/nats-server" : "nats-server",
                        "-js",
                        "-n",
                        name,
                        "-sd",
                        host_path(folder_ / name),
                        "-a",
                        "127.0.0.1",
                        "-p",
                        ports_[node].substr(10)};
        if (nodes.size() > 1) {
            command.insert(command.end(), {"--cluster_name", "test", "--cluster", routes_[node], "--routes",
                                           hb::detail::join(routes_, ",")});
        }
        nodes[node].emplace(command, folder_ / (name + ".log"), "Server is ready");
    }

    [[nodiscard]] std::string settings() const {
        return hb::detail::concat({R"(, "nats": {"replicas": )", nodes.size(), R"(, "urls": [")",
                                   hb::detail::join(ports_, R"(", ")"), "\"]}"});
    }

    [[nodiscard]] std::size_t stream_leader() const {
        const auto is_leader = [](const auto& node) {
            return has(node->output(), "new stream leader for '$G > hanabox'");
        };
        return static_cast<std::size_t>(std::ranges::find_if(nodes, is_leader) - nodes.begin());
    }

    std::vector<std::optional<Daemon>> nodes;

private:
    fs::path folder_;
    Strings ports_;
    Strings routes_;
};

} // namespace

TEST_CASE_METHOD(Sandbox, "servers share versions and transactions of any size through NATS, and outlast it",
                 "[sync][nats]") {
    Nats nats(folder, 1);
    ServerProcess first(folder / "first", nats.settings());
    first.ask("POST /api/schema-versions", model_of<First>());
    Device<First> writer;
    writer.box<Card>().put(Card{.name = "large", .text = std::string(3U << 20U, 'x')}); // NATS takes 1 MiB.
    writer.sync(first);

    const ServerProcess second(folder / "second", nats.settings());
    Device<First> reader;
    reader.sync(second);
    CHECK(reader.named<Card>("large").text.size() == 3U << 20U);

    nats.nodes[0]->end(SIGINT);
    writer.box<Card>().put(Card{.name = "meanwhile"});
    writer.connect({.urls = {second.url()}});
    while (!has(writer.client->status().error, "NATS")) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    fails_with<std::runtime_error>([&] { second.ask("GET /health"); }, {"503"});
    nats.start(0);
    writer.wait();
    reader.sync(first);
    CHECK(reader.box<Card>().count() == 2);

    second.ask("POST /api/schema-versions/1/bar");
    reader.connect({.urls = {first.url()}});
    CHECK_FALSE(reader.client->wait_until_synced());
    CHECK(has(reader.client->status().error, "barred"));
    fails_with<std::runtime_error>([&] { first.start(replaced(nats.settings(), "{", R"({"stream": "other", )")); },
                                   {"another log"});

    nats.nodes[0]->end(SIGKILL);
    fs::remove_all(folder / "node0");
    nats.start(0);
    const ServerProcess third(folder / "third", nats.settings()); // It makes the stream anew.
    writer.connect({.urls = {second.url()}});
    while (!has(writer.client->status().error, "another log")) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
}

TEST_CASE_METHOD(Sandbox, "killing a NATS leader and a server mid-stream loses nothing and repeats nothing",
                 "[sync][nats]") {
    GENERATE(range(0U, seed_count(1)));
    Nats nats(folder, 3);
    ServerProcess first(folder / "first", nats.settings());
    const ServerProcess second(folder / "second", nats.settings());
    first.ask("POST /api/schema-versions", model_of<First>());
    std::array<Device<First>, 2> writers;
    writers[0].connect({.urls = {first.url(), second.url()}});
    writers[1].connect({.urls = {second.url(), first.url()}});

    std::uint64_t commits = 0;
    const auto write_until_settled = [&](std::uint64_t more) {
        for (const std::uint64_t enough = second.transactions() + more; second.transactions() < enough; ++commits) {
            writers.at(commits % 2).box<Card>().put(Card{.name = std::to_string(commits), .folder = Folder{}});
            std::this_thread::sleep_for(std::chrono::milliseconds(writers[0].client->status().pending > 50 ? 50 : 0));
        }
    };
    write_until_settled(100);
    nats.nodes.at(nats.stream_leader())->end(SIGKILL);
    first.daemon->end(SIGKILL);
    write_until_settled(200);
    for (std::size_t turn = 0; turn < 3; ++turn) {
        writers.at(turn % 2).wait();
    }

    first.start(nats.settings());
    Device<First> reader;
    reader.sync(first);
    CHECK(first.transactions() == commits);
    CHECK(second.transactions() == commits);
    CHECK(reader.box<Card>().count() == commits);
    CHECK(reader.box<Folder>().count() == commits);
    for (const Device<First>& writer : writers) {
        CHECK((contents_of<Card>(writer.store) == contents_of<Card>(reader.store)));
    }
}

} // namespace nats_test
