#pragma once

#include "http_connection.hpp"

#include <hanabox/platform/platform.hpp>
#include <hanabox/sync/open_ssl.hpp>

#include <boost/asio/signal_set.hpp>

#include <iostream>

namespace hanabox::tool {

/// Throws `InputError`.
inline asio::ip::address address_of(const Listening& listening) {
    detail::NetworkError error;
    asio::ip::address address =
        asio::ip::make_address(listening.host == "localhost" ? "127.0.0.1" : listening.host, error);
    if (error) {
        detail::fail<InputError>(
            {"The host ", detail::in_quotes(listening.host), " is no IP address, such as 0.0.0.0"});
    }
    return address;
}

/// One thread serves all sockets, and a few workers run the routes.
class HttpServer {
public:
    /// Binds the port at once.
    HttpServer(asio::io_context& io, ListenerContext& listener)
        : io_(io), listener_(listener), acceptor_(io), pause_(io), signals_(io, SIGTERM, SIGINT) {
        Listening& listening = listener.listening;
        if (!listening.certificate.empty()) {
            tls_ = std::make_unique<detail::OpenSsl>(listening.certificate, listening.key);
        }
        const detail::Tcp::endpoint wanted(address_of(listening), static_cast<std::uint16_t>(listening.port));
        try {
            acceptor_ = detail::Tcp::acceptor(io, wanted);
        } catch (const boost::system::system_error& error) {
            detail::fail<InputError>(
                {"Cannot listen on ", listening.host, ", port ", listening.port, ": ", error.code().message()});
        }
        if (has_own_token_ = listening.admin_token.empty(); has_own_token_) {
            listening.admin_token = detail::to_hex(
                detail::bytes_of(std::array{detail::platform::random_bits(), detail::platform::random_bits()}));
        }
    }

    /// `scheme` is the one without TLS.
    [[nodiscard]] std::string url(std::string_view scheme) const {
        std::ostringstream text;
        text << scheme << (tls_ ? "s://" : "://") << acceptor_.local_endpoint();
        return text.str();
    }

    /// A token from the config file stays out of logs.
    [[nodiscard]] std::string admin_url() const {
        return url("http") + (has_own_token_ ? "/?token=" + listener_.listening.admin_token : "/");
    }

    /// Until SIGTERM or SIGINT. Then it calls `wind_down`, and gives connections two seconds to end. `other` is a
    /// second server of the same thread, or null.
    void run(const std::function<void()>& wind_down, HttpServer* other = nullptr) {
        std::vector<HttpServer*> servers{this, other};
        std::erase(servers, nullptr);
        std::ranges::for_each(servers, &HttpServer::accept);
        signals_.async_wait([this](detail::NetworkError /*error*/, int /*signal*/) { listener_.is_stopping = true; });
        while (!listener_.is_stopping) {
            logging_errors([this] { io_.run_one(); });
        }
        for (HttpServer* server : servers) {
            server->listener_.is_stopping = true;
            server->acceptor_.close();
            server->pause_.cancel();
        }
        wind_down();
        logging_errors([this] { io_.run_for(std::chrono::seconds(2)); });
        std::ranges::for_each(servers, [](HttpServer* server) { server->workers_.join(); });
    }

private:
    static void logging_errors(const std::function<void()>& work) {
        try {
            work();
        } catch (const std::exception& error) {
            log_line({"error: ", error.what()});
        }
    }

    void accept() {
        acceptor_.async_accept([this](detail::NetworkError error, detail::Tcp::socket socket) {
            if (listener_.is_stopping) {
                return;
            }
            if (error) { // Such as too many open files, which takes time to pass.
                log_line({"cannot accept a connection: ", error.message()});
                pause_.expires_after(std::chrono::seconds(1));
                pause_.async_wait([this](detail::NetworkError /*cancelled*/) { accept(); });
                return;
            }
            accept();
            std::make_shared<HttpConnection>(detail::Wire(std::move(socket), tls_.get(), ""), listener_, workers_)
                ->start();
        });
    }

    asio::io_context& io_;
    ListenerContext& listener_;
    std::unique_ptr<detail::TlsLayer> tls_;
    detail::Tcp::acceptor acceptor_;
    asio::steady_timer pause_;
    asio::signal_set signals_;
    asio::thread_pool workers_{6};
    bool has_own_token_ = false;
};

} // namespace hanabox::tool
