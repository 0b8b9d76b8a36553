#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/path_text.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/sync/wire.hpp>

#include <boost/asio/ssl.hpp>

#include <filesystem>

namespace hanabox::detail {

/// TLS 1.2 or later. Files that cannot be used throw `UsageError`.
class OpenSsl final : public TlsLayer {
public:
    /// For a client. Without a file, it trusts the system's authorities.
    explicit OpenSsl(const std::filesystem::path& authority) {
        context_.set_verify_mode(asio::ssl::verify_peer);
        load(authority, [&] {
            if (authority.empty()) {
                context_.set_default_verify_paths();
            } else {
                context_.load_verify_file(authority);
            }
        });
    }

    /// For a server.
    OpenSsl(const std::filesystem::path& certificate, const std::filesystem::path& key) {
        load(certificate, [&] { context_.use_certificate_chain_file(certificate); });
        load(key, [&] { context_.use_private_key_file(key, asio::ssl::context::pem); });
    }

    std::unique_ptr<ByteStream> wrap(Tcp::socket socket, const std::string& host) override {
        return std::make_unique<Stream>(std::move(socket), context_, host);
    }

private:
    class Stream final : public ByteStream {
    public:
        Stream(Tcp::socket connected, asio::ssl::context& context, std::string host)
            : ByteStream(std::move(connected)), tls_(socket, context), host_(std::move(host)) {
            if (!host_.empty()) {
                tls_.set_verify_callback(asio::ssl::host_name_verification(host_));
                SSL_ctrl(tls_.native_handle(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host_.data());
            }
        }

        void shake_hands(const std::function<void(NetworkError)>& done) override {
            tls_.async_handshake(host_.empty() ? asio::ssl::stream_base::server : asio::ssl::stream_base::client, done);
        }

        void read_some(asio::mutable_buffer into, Done done) override { tls_.async_read_some(into, std::move(done)); }

        void write_some(const std::vector<asio::const_buffer>& from, Done done) override {
            tls_.async_write_some(from, std::move(done));
        }

    private:
        asio::ssl::stream<Tcp::socket&> tls_;
        std::string host_;
    };

    void load(const std::filesystem::path& file, const std::function<void()>& use) {
        try {
            context_.set_options(asio::ssl::context::no_tlsv1 | asio::ssl::context::no_tlsv1_1);
            use();
        } catch (const boost::system::system_error& error) {
            fail<UsageError>({"Cannot use ", path_text(file), " for TLS: ",
                              std::filesystem::exists(file) ? error.code().message() : "there is no such file"});
        }
    }

    asio::ssl::context context_{asio::ssl::context::tls};
};

} // namespace hanabox::detail
