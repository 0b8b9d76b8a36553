#pragma once
// A connection's bytes. TLS hides behind virtual calls, so Beast is compiled for one type, and OpenSSL is optional.

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/beast/websocket/teardown.hpp>

#include <functional>
#include <memory>

namespace hanabox::detail {

namespace asio = boost::asio;
namespace beast = boost::beast;
using Tcp = asio::ip::tcp;
using NetworkError = boost::system::error_code;

/// Plain TCP. Like all that stands on it, it is used by the one thread that runs its `io_context`.
class ByteStream {
public:
    using Done = std::function<void(NetworkError, std::size_t)>;

    explicit ByteStream(Tcp::socket connected) : socket(std::move(connected)) {
        NetworkError ignored;
        // NOLINTNEXTLINE(bugprone-unused-return-value): it returns the same code.
        socket.set_option(Tcp::no_delay(true), ignored);
    }

    ByteStream(const ByteStream&) = delete;
    ByteStream& operator=(const ByteStream&) = delete;
    virtual ~ByteStream() = default;

    virtual void shake_hands(const std::function<void(NetworkError)>& done) { done({}); }
    virtual void read_some(asio::mutable_buffer into, Done done) { socket.async_read_some(into, std::move(done)); }

    virtual void write_some(const std::vector<asio::const_buffer>& from, Done done) {
        socket.async_write_some(from, std::move(done));
    }

    Tcp::socket socket;
    std::uint64_t bytes_read = 0;
    std::uint64_t bytes_written = 0;
};

/// Puts TLS around a socket. It is an interface so that only sync_tls.hpp needs OpenSSL.
class TlsLayer {
public:
    TlsLayer() = default;
    TlsLayer(const TlsLayer&) = delete;
    TlsLayer& operator=(const TlsLayer&) = delete;
    virtual ~TlsLayer() = default;

    /// A client names the host that the certificate must be for. A server gives none.
    virtual std::unique_ptr<ByteStream> wrap(Tcp::socket socket, const std::string& host) = 0;
};

/// A `ByteStream` in the form that Beast asks for.
class Wire {
public:
    using executor_type = Tcp::socket::executor_type;

    Wire(Tcp::socket socket, TlsLayer* tls, const std::string& host)
        : stream(tls != nullptr ? tls->wrap(std::move(socket), host)
                                : std::make_unique<ByteStream>(std::move(socket))) {}

    [[nodiscard]] executor_type get_executor() const noexcept { return stream->socket.get_executor(); }

    template <class Buffers, class Handler>
    void async_read_some(const Buffers& buffers, Handler&& handler) {
        asio::mutable_buffer first;
        for (auto it = asio::buffer_sequence_begin(buffers); it != asio::buffer_sequence_end(buffers); ++it) {
            first = first.size() == 0 ? *it : first;
        }
        stream->read_some(first, counting(stream->bytes_read, std::forward<Handler>(handler)));
    }

    template <class Buffers, class Handler>
    void async_write_some(const Buffers& buffers, Handler&& handler) {
        const std::vector<asio::const_buffer> all(asio::buffer_sequence_begin(buffers),
                                                  asio::buffer_sequence_end(buffers));
        const ByteStream::Done done = counting(stream->bytes_written, std::forward<Handler>(handler));
        stream->write_some(all, [done, is_lenient = leaves_resets_to_reads,
                                 whole = asio::buffer_size(all)](NetworkError error, std::size_t size) {
            if (is_lenient && (error == asio::error::broken_pipe || error == asio::error::connection_reset)) {
                done({}, whole);
            } else {
                done(error, size);
            }
        });
    }

    void close() const {
        NetworkError ignored;
        stream->socket.close(ignored); // NOLINT(bugprone-unused-return-value): it returns the same code.
    }

    friend void beast_close_socket(Wire& wire) { wire.close(); }

    template <class Handler>
    friend void async_teardown(beast::role_type role, Wire& wire, Handler&& handler) {
        beast::websocket::async_teardown(role, wire.stream->socket, std::forward<Handler>(handler));
    }

    std::unique_ptr<ByteStream> stream;
    /// For a user that is always reading. Beast stops at a failed write, and so would drop what came before the reset.
    bool leaves_resets_to_reads = false;

private:
    /// The handler keeps the stream alive.
    template <class Handler>
    static ByteStream::Done counting(std::uint64_t& bytes, Handler&& handler) {
        return [&bytes, kept = std::make_shared<std::decay_t<Handler>>(std::forward<Handler>(handler))](
                   NetworkError error, std::size_t size) {
            bytes += size;
            (*kept)(error, size);
        };
    }
};

} // namespace hanabox::detail
