// Plain sockets on the loopback address.
#pragma once

#include <cstdint>
#include <string_view>

#ifdef _WIN32

#include <process.h>
#include <winsock2.h>

inline constexpr int SHUT_RDWR = SD_BOTH;
inline constexpr int MSG_NOSIGNAL = 0;

inline int new_socket() {
    static WSADATA started;
    [[maybe_unused]] static const int code = WSAStartup(MAKEWORD(2, 2), &started);
    return static_cast<int>(socket(AF_INET, SOCK_STREAM, 0));
}

inline int accept_from(int listener) {
    return static_cast<int>(accept(listener, nullptr, nullptr));
}

inline void close_socket(int socket) {
    closesocket(socket);
}

inline bool is_readable_soon(int socket) {
    fd_set one{.fd_count = 1, .fd_array = {static_cast<SOCKET>(socket)}};
    timeval wait{.tv_usec = 20'000};
    return select(0, &one, nullptr, nullptr, &wait) > 0;
}

#else

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

inline int new_socket() {
    return socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
}

inline int accept_from(int listener) {
    return accept4(listener, nullptr, nullptr, SOCK_CLOEXEC);
}

inline void close_socket(int socket) {
    close(socket);
}

inline bool is_readable_soon(int socket) {
    pollfd one{.fd = socket, .events = POLLIN};
    return poll(&one, 1, 20) > 0;
}

#endif

inline void switch_on(int socket, int level, int option) {
    const int on = 1;
    setsockopt(socket, level, option, reinterpret_cast<const char*>(&on), sizeof on);
}

inline bool send_all(int socket, std::string_view bytes) {
    return send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL) == std::ssize(bytes);
}

inline sockaddr_in loopback_at(int port) {
    sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(static_cast<std::uint16_t>(port))};
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return address;
}

inline int reusing_socket() {
    const int made = new_socket();
    switch_on(made, SOL_SOCKET, SO_REUSEADDR);
    return made;
}

/// One that is free now, and below those that the system gives to clients, so that a restart finds it free too.
inline int free_port() {
    static int count = 0;
    for (;;) {
        const int next = 10'000 + (getpid() % 100 * 200) + (++count % 200); // Tests that run at once keep apart.
        const sockaddr_in address = loopback_at(next);
        const int probe = reusing_socket();
        const bool is_free = bind(probe, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
        close_socket(probe);
        if (is_free) {
            return next;
        }
    }
}
