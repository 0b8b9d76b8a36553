// Real servers on the loopback address, for tests and benchmarks.
#pragma once

#include <fcntl.h>
#include <netinet/in.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <optional>
#include <sstream>
#include <thread>
#include <utility>
#include <vector>

/// A program that runs until this is destroyed, or the thread that made it ends.
class Daemon {
public:
    /// Returns once its output has `sign_of_life`.
    Daemon(std::vector<std::string> command, std::filesystem::path output_file, const std::string& sign_of_life)
        : output_file_(std::move(output_file)) {
        std::vector<char*> arguments(command.size() + 1);
        std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
        const int file = open(output_file_.c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0600);
        if (id_ = fork(); id_ == 0) {
            prctl(PR_SET_PDEATHSIG, SIGKILL);
            dup2(file, STDOUT_FILENO);
            dup2(file, STDERR_FILENO);
            closefrom(STDERR_FILENO + 1);
            execvp(arguments[0], arguments.data());
            _exit(127);
        }
        close(file);
        while (output().find(sign_of_life) == std::string::npos) {
            if (waitpid(id_, nullptr, WNOHANG) != 0) {
                throw std::runtime_error(command[0] + " did not start: " + output());
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
    }

    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() { end(SIGKILL); }

    /// The status as `waitpid` gives it.
    int end(int signal) {
        int status = 0;
        if (const int id = std::exchange(id_, 0); id > 0) {
            kill(id, signal);
            waitpid(id, &status, 0);
        }
        return status;
    }

    /// The processor time that it has used.
    [[nodiscard]] double busy_seconds() const {
        clockid_t clock{};
        timespec time{};
        clock_getcpuclockid(id_, &clock);
        clock_gettime(clock, &time);
        return static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) / 1e9);
    }

    [[nodiscard]] std::string output() const {
        std::ostringstream text;
        text << std::ifstream(output_file_).rdbuf();
        return text.str();
    }

private:
    std::filesystem::path output_file_;
    int id_ = 0;
};

inline sockaddr_in loopback_at(int port) {
    return {.sin_family = AF_INET,
            .sin_port = htons(static_cast<std::uint16_t>(port)),
            .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

inline int reusing_socket() {
    const int made = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const int on = 1;
    setsockopt(made, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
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
        close(probe);
        if (is_free) {
            return next;
        }
    }
}

/// `hanabox serve`, with its files in a new folder.
class ServerProcess {
public:
    /// `settings` are further members of the config, each after a comma.
    explicit ServerProcess(std::filesystem::path its_folder, const std::string& settings = "")
        : folder(std::move(its_folder)) {
        std::filesystem::create_directories(folder);
        start(settings);
    }

    void start(const std::string& settings) {
        if (daemon && daemon->output().find("Sanitizer") != std::string::npos) {
            throw std::runtime_error(daemon->output());
        }
        daemon.reset();
        std::ofstream(folder / "server.json")
            << R"({"store": "store", "adminToken": "secret", "port": )" << port << settings << "}";
        std::vector<std::string> command{HANABOX_TOOL, "serve", "--config", folder / "server.json"};
        if (const char* cache_size = std::getenv("HANABOX_TEST_ENCRYPTED")) { // NOLINT(concurrency-mt-unsafe)
            std::ofstream(folder / "key") << std::string(32, 't');            // See `test_key`.
            command.insert(command.end(), {"--key-file", folder / "key", "--cache-size", cache_size});
        }
        daemon.emplace(std::move(command), folder / "log", "admin: ");
    }

    [[nodiscard]] std::string url() const { return "ws://127.0.0.1:" + std::to_string(port); }

    /// The response, with its header. Throws unless it is a success.
    std::string ask(const std::string& method_and_path, const std::string& body = "") const { // NOLINT(*-nodiscard)
        const sockaddr_in address = loopback_at(port);
        const int connection = socket(AF_INET, SOCK_STREAM, 0);
        const std::string request = method_and_path +
                                    " HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer secret\r\n" +
                                    "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
        std::string response;
        if (connect(connection, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
            send(connection, request.data(), request.size(), MSG_NOSIGNAL) > 0) {
            std::array<char, 4096> piece{};
            for (ssize_t size = 0; (size = recv(connection, piece.data(), piece.size(), 0)) > 0;) {
                response.append(piece.data(), static_cast<std::size_t>(size));
            }
        }
        close(connection);
        return response.starts_with("HTTP/1.1 20") ? response
                                                   : throw std::runtime_error(method_and_path + ": " + response);
    }

    /// How many it has settled, each counted once.
    [[nodiscard]] std::uint64_t transactions() const {
        const std::string status = ask("GET /api/status");
        return std::stoull(status.substr(status.find("\"transactions\":") + 15));
    }

    [[nodiscard]] std::uint64_t metric(const std::string& name) const {
        const std::string metrics = ask("GET /metrics");
        const std::string start = "\nhanabox_" + name + " ";
        return std::stoull(metrics.substr(metrics.find(start)).substr(start.size()));
    }

    std::filesystem::path folder;
    int port = free_port();
    std::optional<Daemon> daemon;
};
