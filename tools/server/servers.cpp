#include "servers.hpp"

#include "../admin/routes.hpp"
#include "http_server.hpp"
#include "sync_connection.hpp"

#include <hanabox/engine/migration/model_source.hpp>

#include <list>

namespace hanabox::tool {

using namespace detail;

namespace {

/// The clients of a sync server, on the sockets' thread.
class Connections {
public:
    Connections(asio::io_context& io, SyncService& service) : service_(service), poller_(io) { poll(); }

    void add(Wire wire, const HttpRequest& request) {
        const auto added = all_.insert(all_.end(), std::make_shared<SyncConnection>(service_, wire));
        (*added)->start(std::move(wire), request, [this, added] { all_.erase(added); });
    }

    void wake_if_log_has_moved() {
        if (const std::uint64_t position = service_.replica.head().position;
            std::exchange(position_, position) != position) {
            std::ranges::for_each(all_, &SyncConnection::wake);
        }
    }

    void close() {
        is_closed_ = true;
        poller_.cancel();
        for (const auto& connection : all_) {
            connection->say_goodbye("the server is stopping");
        }
    }

private:
    /// For what `hanabox schema` does in another process.
    void poll() {
        poller_.expires_after(polling_interval);
        poller_.async_wait([this](NetworkError /*cancelled*/) {
            if (!is_closed_) {
                poll();
                wake_if_log_has_moved();
            }
        });
    }

    SyncService& service_;
    asio::steady_timer poller_;
    std::list<std::shared_ptr<SyncConnection>> all_;
    std::uint64_t position_ = 0;
    bool is_closed_ = false;
};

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
    if (!address_of(config.listening).is_loopback() && config.tokens.empty()) {
        fail<InputError>(
            {"The server listens on ", config.listening.host, " only if its config has tokens for the clients"});
    }
    asio::io_context io(1);
    ListenerContext listener{.listening = config.listening};
    HttpServer server(io, listener);
    std::function<void()> wake;
    SyncService service(config, [&io, &wake] { asio::post(io, [&wake] { wake(); }); });
    give_first_versions(service);

    Connections connections(io, service);
    wake = [&connections] { connections.wake_if_log_has_moved(); };
    listener.routes = admin_routes(config.store, &service);
    listener.on_sync = [&connections](Wire wire, const HttpRequest& request) {
        connections.add(std::move(wire), request);
    };
    if (!address_of(config.listening).is_loopback() && config.listening.certificate.empty()) {
        log_line({"warning: without tls, tokens and data cross the network as they are"});
    }
    std::cout << "sync:  " << server.url("ws") << "\nadmin: " << server.admin_url() << '\n' << std::flush;
    server.run([&connections] { connections.close(); });
    log_line({"stopped"});
}

void run_admin_server(const std::filesystem::path& store, std::uint16_t port) {
    const std::shared_ptr<Database> kept_open = open_untyped(store, {});
    asio::io_context io(1);
    ListenerContext listener{.listening = {.port = port}, .routes = admin_routes(store, nullptr)};
    HttpServer server(io, listener);
    std::cout << server.admin_url() << '\n' << std::flush;
    server.run([] {});
}

} // namespace hanabox::tool
