#pragma once

#include "../logging.hpp"
#include "auth.hpp"

#include <hanabox/model/file/model_text.hpp>
#include <hanabox/sync/channel.hpp>

#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/buffers_to_string.hpp>
#include <boost/beast/http/chunk_encode.hpp>

#include <future>
#include <sstream>

namespace hanabox::tool {

namespace asio = detail::asio;
namespace http = detail::beast::http;
using HttpRequest = http::request<http::string_body>;

/// What the connections of one listener share.
struct ListenerContext {
    Listening listening;
    Routes routes{};
    /// Takes over a connection that asks for a WebSocket at /sync.
    std::function<void(detail::Wire, const HttpRequest&)> on_sync{};
    std::atomic<bool> is_stopping{false};
};

/// One request and its response. The header is judged before any body is read.
class HttpConnection : public std::enable_shared_from_this<HttpConnection> {
public:
    HttpConnection(detail::Wire wire, ListenerContext& listener, asio::thread_pool& workers)
        : wire_(std::move(wire)), listener_(listener), workers_(workers), deadline_(wire_.get_executor()) {
        parser_.body_limit(UINT64_MAX);
    }

    void start() {
        allow(std::chrono::seconds(10));
        wire_.stream->shake_hands([self = shared_from_this()](detail::NetworkError error) {
            if (!error) {
                http::async_read_header(self->wire_, self->buffer_, self->parser_,
                                        self->then(&HttpConnection::check_header));
            }
        });
    }

private:
    /// Hands a worker's output to the socket's thread as chunks, and waits for each, so a download takes no memory.
    class Chunks : public std::streambuf {
    public:
        explicit Chunks(HttpConnection& connection) : connection_(connection) {}

    protected:
        std::streamsize xsputn(const char* bytes, std::streamsize size) override {
            const auto chunk = http::make_chunk(asio::buffer(bytes, static_cast<std::size_t>(size)));
            return size == 0 || connection_.send_and_wait(detail::beast::buffers_to_string(chunk)) ? size : 0;
        }

    private:
        HttpConnection& connection_;
    };

    void allow(std::chrono::seconds time) {
        deadline_.expires_after(time);
        deadline_.async_wait([weak = weak_from_this()](detail::NetworkError cancelled) {
            if (const auto self = weak.lock(); self && !cancelled && self->wire_.stream) {
                self->wire_.close();
            }
        });
    }

    detail::ByteStream::Done then(void (HttpConnection::*step)()) {
        return [self = shared_from_this(), step](detail::NetworkError error, std::size_t /*size*/) {
            const Response failure = answering_errors([&] {
                if (error) {
                    throw HttpError(400, "The request is no valid HTTP: " + error.message());
                }
                (self.get()->*step)();
                return Response{};
            });
            if (failure.status != 200) {
                self->send_and_close(head_of(failure) + failure.body);
            }
        };
    }

    static Response answering_errors(const std::function<Response()>& work) {
        try {
            return work();
        } catch (const HttpError& error) {
            return error_response(error.status, error.what());
        } catch (const NotFound& error) {
            return error_response(404, error.what());
        } catch (const StorageError& error) {
            return error_response(503, error.what());
        } catch (const Error& error) {
            return error_response(400, error.what());
        } catch (const std::exception& error) {
            return error_response(500, error.what());
        }
    }

    void check_header() {
        const HttpRequest& head = parser_.get();
        const auto field = [&head](http::field name) { return std::string(head[name]); };
        request_ = std::make_unique<Request>(std::string(head.method_string()), std::string(head.target()));
        require_own_origin(listener_.listening, field(http::field::host), field(http::field::origin));
        if (request_->is("GET", "/sync") && listener_.on_sync && detail::beast::websocket::is_upgrade(head)) {
            listener_.on_sync(std::move(wire_), head);
            return;
        }
        if (!request_->is("GET", "/health")) {
            require_known_host(listener_.listening, field(http::field::host));
        }
        const bool is_page_file =
            request_->method == "GET" && request_->path.size() <= 1 && !request_->is("GET", "/metrics");
        if (!is_page_file) { // Those hold no data.
            require_token(listener_.listening, *request_, field(http::field::authorization));
        }
        if (head.chunked() ||
            parser_.content_length().value_or(0) > (request_->method == "GET" ? 0 : detail::max_model_bytes)) {
            throw HttpError(413, "A request may carry at most 16 MiB, and must state its length");
        }
        allow(std::chrono::seconds(120));
        const auto read_body = [self = shared_from_this()](bool /*was_sent*/) {
            http::async_read(self->wire_, self->buffer_, self->parser_, self->then(&HttpConnection::dispatch));
        };
        if (head.count(http::field::expect) > 0) {
            send("HTTP/1.1 100 Continue\r\n\r\n", read_body);
        } else {
            read_body(true);
        }
    }

    void dispatch() {
        deadline_.cancel();
        request_->body = std::move(parser_.get().body());
        asio::post(workers_, [self = shared_from_this()]() mutable {
            std::string rest = self->answer();
            const auto executor = self->deadline_.get_executor();
            asio::post(executor, [self = std::move(self), rest = std::move(rest)] { self->send_and_close(rest); });
        });
    }

    /// On a worker. Returns what is left to send; a download that fails lacks its last chunk, so the client can tell.
    std::string answer() {
        const Response response = answering_errors([this] { return listener_.routes(*request_); });
        if (!response.stream) {
            return head_of(response) + response.body;
        }
        const Response outcome = answering_errors([&] {
            Chunks chunks(*this);
            std::ostream out(&chunks);
            out.exceptions(std::ios::badbit);
            send_and_wait(head_of(response));
            response.stream(out);
            return Response{};
        });
        return outcome.status == 200 ? detail::beast::buffers_to_string(http::make_chunk_last()) : "";
    }

    static std::string head_of(const Response& response) {
        http::response_header<> head;
        head.result(response.status);
        head.set(http::field::content_type, response.type + "; charset=utf-8");
        if (response.stream) {
            head.set(http::field::transfer_encoding, "chunked");
        } else {
            head.set(http::field::content_length, std::to_string(response.body.size()));
        }

        if (!response.file_name.empty()) {
            std::string escaped;
            for (const char& c : response.file_name) {
                const bool is_plain = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '.' || c == '-';
                escaped += is_plain ? std::string(1, c) : "%" + detail::to_hex({&c, 1});
            }
            head.set(http::field::content_disposition, "attachment; filename*=UTF-8''" + escaped);
        }
        head.set(http::field::connection, "close");
        head.set(http::field::cache_control, "no-store");
        head.set("Content-Security-Policy",
                 "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                 "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
        head.set("X-Content-Type-Options", "nosniff");
        head.set("Referrer-Policy", "same-origin");
        std::ostringstream text;
        text << head;
        return text.str();
    }

    void send(std::string bytes, const std::function<void(bool)>& done) {
        allow(std::chrono::seconds(30));
        outgoing_ = std::move(bytes);
        asio::async_write(
            wire_, asio::buffer(outgoing_),
            detail::ByteStream::Done([self = shared_from_this(), done](detail::NetworkError error, std::size_t) {
                self->deadline_.cancel();
                done(!error);
            }));
    }

    bool send_and_wait(const std::string& bytes) {
        const auto sent = std::make_shared<std::promise<bool>>();
        std::future<bool> result = sent->get_future();
        asio::post(deadline_.get_executor(), [self = shared_from_this(), bytes, sent] {
            self->send(bytes, [sent](bool was_sent) { sent->set_value(was_sent); });
        });
        while (result.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
            if (listener_.is_stopping) {
                return false;
            }
        }
        return result.get();
    }

    void send_and_close(std::string bytes) {
        if (wire_.stream) {
            send(std::move(bytes), [self = shared_from_this()](bool /*was_sent*/) {
                detail::NetworkError ignored;
                std::ignore = self->wire_.stream->socket.shutdown(detail::Tcp::socket::shutdown_send, ignored);
                self->allow(std::chrono::seconds(5));
                self->discard_input();
            });
        }
    }

    /// Closing on unread bytes would reset the connection, and the client might never see the response.
    void discard_input() {
        outgoing_.resize(1U << 16U);
        wire_.stream->socket.async_read_some(
            asio::buffer(outgoing_),
            detail::ByteStream::Done([self = shared_from_this()](detail::NetworkError error, std::size_t /*size*/) {
                if (!error) {
                    self->discard_input();
                }
            }));
    }

    detail::Wire wire_;
    ListenerContext& listener_;
    asio::thread_pool& workers_;
    asio::steady_timer deadline_;
    detail::beast::flat_buffer buffer_{1U << 16U};
    http::request_parser<http::string_body> parser_;
    std::unique_ptr<Request> request_;
    std::string outgoing_;
};

} // namespace hanabox::tool
