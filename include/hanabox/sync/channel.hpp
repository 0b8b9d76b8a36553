#pragma once

#include <hanabox/core/text.hpp>
#include <hanabox/sync/wire.hpp>

#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket.hpp>

#include <deque>

namespace hanabox::detail {

/// Whole messages over a WebSocket. It pings, and gives up a peer with which not one byte has moved for a while.
class Channel : public std::enable_shared_from_this<Channel> {
public:
    struct Handlers {
        std::function<void(std::string_view)> on_message; ///< The bytes last for the call.
        std::function<void()> on_idle;                    ///< It has opened, or sent all that it was given.
        std::function<void(const std::string&)> on_end;   ///< With the reason. It is the last call.
    };

    /// `subprotocol` may be empty.
    Channel(Wire wire, Handlers handlers, const std::string& subprotocol,
            std::chrono::seconds patience = std::chrono::minutes(1))
        : socket_(std::move(wire)), handlers_(std::move(handlers)), watch_(socket_.get_executor()),
          patience_(patience) {
        using Options = beast::websocket::stream_base;
        socket_.next_layer().leaves_resets_to_reads = true;
        socket_.binary(true);
        socket_.write_buffer_bytes(1U << 16U);
        socket_.set_option(Options::timeout{
            .handshake_timeout = std::chrono::seconds(10), .idle_timeout = Options::none(), .keep_alive_pings = false});
        if (!subprotocol.empty()) {
            socket_.set_option(Options::decorator(
                [subprotocol](auto& header) { header.set(beast::http::field::sec_websocket_protocol, subprotocol); }));
        }
    }

    void connect(const std::string& host, const std::string& path) {
        socket_.next_layer().stream->shake_hands([self = shared_from_this(), host, path](NetworkError error) {
            if (error) {
                self->end(error.message());
            } else {
                self->socket_.async_handshake(host, path, self->when_open());
            }
        });
    }

    void accept(const beast::http::request<beast::http::string_body>& request) {
        socket_.async_accept(request, when_open());
    }

    /// A larger message ends the connection before it is read.
    void limit_messages(std::size_t size) { socket_.read_message_max(size); }

    [[nodiscard]] bool is_idle() const { return outgoing_.empty() && !has_ended_; }

    void send(std::string message) {
        outgoing_.push_back(std::move(message));
        if (outgoing_.size() == 1) {
            write_next();
        }
    }

    /// Sends what it has, and closes. What comes meanwhile is dropped.
    void finish() {
        if (!std::exchange(is_finishing_, true) && is_idle()) {
            write_next();
        }
    }

    void end(const std::string& reason) {
        if (!std::exchange(has_ended_, true)) {
            socket_.next_layer().close();
            watch_.cancel();
            // Later, since one of the handlers may be running.
            asio::post(socket_.get_executor(),
                       [self = shared_from_this(), reason] { std::exchange(self->handlers_, {}).on_end(reason); });
        }
    }

private:
    using Step = std::function<void(NetworkError)>;

    Step when_open() {
        return [self = shared_from_this()](NetworkError error) {
            if (self->goes_on(error)) {
                self->read_next();
                self->watch({});
                self->handlers_.on_idle();
            }
        };
    }

    /// Writes count only while a message waits for the socket, since a ping always finds room there.
    void watch(std::chrono::seconds silence) {
        constexpr std::chrono::seconds interval(15);
        const ByteStream& stream = *socket_.next_layer().stream;
        watch_.expires_after(interval);
        watch_.async_wait([self = shared_from_this(), &stream, read = stream.bytes_read, written = stream.bytes_written,
                           longer = silence + interval](NetworkError /*cancelled*/) {
            const bool has_moved =
                stream.bytes_read != read || (!self->outgoing_.empty() && stream.bytes_written != written);
            if (!has_moved && longer >= self->patience_) {
                self->end(concat({"nothing has come for ", longer.count(), " seconds"}));
            } else if (!self->has_ended_) {
                self->ping();
                self->watch(has_moved ? std::chrono::seconds() : longer);
            }
        });
    }

    void ping() {
        if (!is_finishing_ && !std::exchange(is_pinging_, true)) {
            socket_.async_ping(
                {}, Step([self = shared_from_this()](NetworkError /*error*/) { self->is_pinging_ = false; }));
        }
    }

    bool goes_on(NetworkError error) {
        if (error) {
            const bool was_too_large = socket_.reason().code == beast::websocket::close_code::too_big;
            end(was_too_large ? "a message was too large for the other side" : error.message());
        }
        return !has_ended_;
    }

    void read_next() {
        socket_.async_read(incoming_,
                           ByteStream::Done([self = shared_from_this()](NetworkError error, std::size_t size) {
                               if (self->goes_on(error)) {
                                   self->deliver(size);
                               }
                           }));
    }

    void deliver(std::size_t size) {
        if (const beast::flat_buffer message = std::move(incoming_); !is_finishing_) {
            handlers_.on_message({static_cast<const char*>(message.data().data()), size});
        }
        if (!has_ended_) {
            read_next();
        }
    }

    void write_next() {
        const auto self = shared_from_this();
        if (!outgoing_.empty()) {
            socket_.async_write(asio::buffer(outgoing_.front()),
                                ByteStream::Done([self](NetworkError error, std::size_t /*size*/) {
                                    if (self->goes_on(error)) {
                                        self->outgoing_.pop_front();
                                        self->write_next();
                                    }
                                }));
        } else if (is_finishing_) {
            socket_.async_close({}, Step([self](NetworkError /*error*/) { self->end("it was closed"); }));
        } else {
            handlers_.on_idle();
        }
    }

    beast::websocket::stream<Wire, false> socket_;
    Handlers handlers_;
    asio::steady_timer watch_;
    std::chrono::seconds patience_;
    beast::flat_buffer incoming_;
    std::deque<std::string> outgoing_;
    bool is_pinging_ = false;
    bool is_finishing_ = false;
    bool has_ended_ = false;
};

} // namespace hanabox::detail
