// A bad network between clients and a server, both on the loopback address.
#pragma once

#include "server_process.hpp"

#include <atomic>
#include <list>
#include <mutex>

/// Passes connections on to a port, until it is destroyed. Its settings may be changed at any time.
class Link {
public:
    explicit Link(int server_port) : server_port_(server_port) {
        const sockaddr_in address = loopback_at(port);
        if (bind(listener_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
            listen(listener_, 16) != 0) {
            throw std::runtime_error("the link cannot listen");
        }
        acceptor_ = std::jthread([this](const std::stop_token& stop) { accept_all(stop); });
    }

    Link(const Link&) = delete;
    Link& operator=(const Link&) = delete;

    ~Link() {
        acceptor_ = {};
        close_socket(listener_);
    }

    [[nodiscard]] std::string url() const { return "ws://127.0.0.1:" + std::to_string(port); }

    /// What the server has sent, for each connection.
    [[nodiscard]] std::vector<std::string> downloads() const {
        const std::lock_guard lock(mutex_);
        return {downloads_.begin(), downloads_.end()};
    }

    const int port = free_port();
    std::atomic<std::size_t> cut_after{SIZE_MAX}; ///< Bytes in either direction, on each connection.
    std::atomic<std::size_t> bytes_a_second{SIZE_MAX};
    std::atomic<std::size_t> down{0};
    std::atomic<std::size_t> up{0};
    std::atomic<std::size_t> connections{0};

private:
    void accept_all(const std::stop_token& stop) {
        std::list<std::jthread> relays;
        while (!stop.stop_requested()) {
            if (is_readable_soon(listener_)) {
                relays.emplace_back(
                    [this, client = accept_from(listener_)](const std::stop_token& end) { relay(client, end); });
            }
        }
    }

    void relay(int client, const std::stop_token& stop) {
        ++connections;
        const sockaddr_in address = loopback_at(server_port_);
        const int server = new_socket();
        if (connect(server, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) {
            std::unique_lock lock(mutex_);
            std::string& record = downloads_.emplace_back();
            lock.unlock();
            const std::jthread upward([&] { pump(client, server, up, nullptr, stop); });
            pump(server, client, down, &record, stop);
        }
        close_socket(client);
        close_socket(server);
    }

    void pump(int from, int to, std::atomic<std::size_t>& total, std::string* record, const std::stop_token& stop) {
        switch_on(to, IPPROTO_TCP, TCP_NODELAY);
        std::string bytes(1U << 16U, '\0');
        for (std::size_t passed = 0, limit = cut_after; passed < limit && !stop.stop_requested(); limit = cut_after) {
            if (!is_readable_soon(from)) {
                continue;
            }
            const std::size_t rate = bytes_a_second;
            const ssize_t got = recv(from, bytes.data(), std::min({bytes.size(), limit - passed, (rate / 50) + 1}), 0);
            if (got <= 0) {
                break;
            }
            // The bytes are noted first, so that a test which has seen their effect also finds them here.
            const auto size = static_cast<std::size_t>(got);
            passed += size;
            total += size;
            if (const std::lock_guard lock(mutex_); record != nullptr) {
                record->append(bytes, 0, size);
            }
            if (!send_all(to, {bytes.data(), size})) {
                break;
            }
            std::this_thread::sleep_for(std::chrono::microseconds(size * 1'000'000 / rate));
        }
        shutdown(from, SHUT_RDWR);
        shutdown(to, SHUT_RDWR);
    }

    int server_port_;
    int listener_ = reusing_socket();
    mutable std::mutex mutex_;
    std::list<std::string> downloads_;
    std::jthread acceptor_;
};
