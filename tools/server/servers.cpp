#include "servers.hpp"

#include "../admin/routes.hpp"
#include "../store_access.hpp"
#include "connections/protocol_1_connection.hpp"
#include "connections/protocol_2_connection.hpp"
#include "http/http_server.hpp"

#include <hanabox/engine/migration/model_source.hpp>

#include <sys/resource.h>

#include <list>

namespace hanabox::tool {

using namespace detail;

namespace {

/// The clients of a sync server, on the sockets' thread.
class Connections {
public:
    Connections(asio::io_context& io, SyncService& service) : hub_(service), poller_(io) { poll(0); }

    void add(Wire wire, const HttpRequest& request) {
        std::shared_ptr<SyncConnection> connection;
        if (http::token_list(request[http::field::sec_websocket_protocol]).exists(sync_subprotocol)) {
            connection = std::make_shared<Protocol2Connection>(hub_, wire);
        } else {
            connection = std::make_shared<Protocol1Connection>(hub_, wire);
        }
        const auto added = all_.insert(all_.end(), connection);
        connection->start(std::move(wire), request, [this, added] { all_.erase(added); });
    }

    /// Only the clients that may see a commit cost anything.
    void spread_news() {
        const News news = hub_.service.replica.take_news();
        if (news.is_for_everyone) {
            std::ranges::for_each(all_, [&news](const auto& connection) { connection->wake(news); });
            return;
        }
        std::unordered_set<SyncConnection*> concerned;
        for (const ChannelId channel : news.channels) {
            if (const auto found = hub_.subscribers.find(channel); found != hub_.subscribers.end()) {
                concerned.insert(found->second.begin(), found->second.end());
            }
        }
        std::ranges::for_each(concerned, [&news](SyncConnection* connection) { connection->wake(news); });
    }

    void close() {
        is_closed_ = true;
        poller_.cancel();
        for (const auto& connection : all_) {
            connection->say_goodbye("the server is stopping");
        }
    }

private:
    /// For what `hanabox schema` does in another process, and for what ends with time.
    void poll(std::uint64_t round) {
        poller_.expires_after(polling_interval);
        poller_.async_wait([this, round](NetworkError /*cancelled*/) {
            if (is_closed_) {
                return;
            }
            poll(round + 1);
            spread_news();
            hub_.service.forget_if_due();
            if (round % 50 == 0) {
                hub_.depot.drop_expired();
                hub_.uploads.drop_expired();
            }
        });
    }

    SyncHub hub_;
    asio::steady_timer poller_;
    std::list<std::shared_ptr<SyncConnection>> all_;
    bool is_closed_ = false;
};

/// Each client takes a file descriptor, and the usual limit is 1,024.
void allow_many_clients() {
    if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

void give_first_versions(SyncService& service) {
    if (!service.config.model.empty()) {
        const std::optional<std::string> model = read_model_file(service.config.model);
        if (!model) {
            fail<ModelError>({describe_model_file(service.config.model), " does not exist"});
        }
        service.add_version_unless_known(*model);
    }
    if (const std::string& hash = service.config.validation.default_hash;
        !hash.empty() && service.replica.versions().match(hash, hash) == 0) {
        fail<InputError>(
            {"clientSchemaValidation.defaultHash is the hash of no version. `hanabox schema list` shows them"});
    }
}

} // namespace

void run_sync_server(const ServerConfig& config) {
    if (!address_of(config.listening).is_loopback() && !config.needs_login()) {
        fail<InputError>(
            {"The server listens on ", config.listening.host, " only if its config has tokens or jwt for the clients"});
    }
    allow_many_clients();
    asio::io_context io(1);
    ListenerContext listener{.listening = config.listening};
    ListenerContext admin_listener{.listening = config.admin.value_or(Listening{})};
    HttpServer server(io, listener);
    std::optional<HttpServer> admin_server;
    if (config.admin) {
        admin_server.emplace(io, admin_listener);
    }
    std::function<void()> wake;
    SyncService service(config, [&io, &wake] { asio::post(io, [&wake] { wake(); }); });
    give_first_versions(service);
    service.adopt_rules();

    Connections connections(io, service);
    wake = [&connections] { connections.spread_news(); };
    admin_listener.routes = admin_routes(config.store, &service);
    listener.routes = config.admin ? health_route(service) : admin_listener.routes;
    listener.on_sync = [&connections](Wire wire, const HttpRequest& request) {
        connections.add(std::move(wire), request);
    };
    const bool is_reachable =
        !address_of(config.listening).is_loopback() || !address_of(admin_listener.listening).is_loopback();
    if (is_reachable && config.listening.certificate.empty()) {
        log_line({"warning: without tls, tokens and data cross the network as they are"});
    }
    std::cout << "sync:  " << server.url("ws") << "\nadmin: " << (admin_server ? *admin_server : server).admin_url()
              << '\n'
              << std::flush;
    server.run([&connections] { connections.close(); }, admin_server ? &*admin_server : nullptr);
    log_line({"stopped"});
}

void run_admin_server(const std::filesystem::path& store, std::uint16_t port) {
    const std::shared_ptr<Database> kept_open = open_store(store);
    asio::io_context io(1);
    ListenerContext listener{.listening = {.port = port}, .routes = admin_routes(store, nullptr)};
    HttpServer server(io, listener);
    std::cout << server.admin_url() << '\n' << std::flush;
    server.run([] {});
}

} // namespace hanabox::tool
