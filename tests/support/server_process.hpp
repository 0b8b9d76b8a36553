// Real servers on the loopback address, for tests and benchmarks.
#pragma once

#include "daemon.hpp"
#include "sockets.hpp"

#include <array>
#include <optional>

/// Runs another command of the tool to its end. What it prints is kept in the folder.
inline std::string output_of_tool(const std::filesystem::path& folder, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), HANABOX_TOOL);
    Daemon tool(std::move(arguments), folder / "output", "");
    tool.end(0);
    return tool.output();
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
        std::vector<std::string> command{HANABOX_TOOL, "serve", "--config", host_path(folder / "server.json")};
        if (const char* cache_size = std::getenv("HANABOX_TEST_ENCRYPTED")) { // NOLINT(concurrency-mt-unsafe)
            std::ofstream(folder / "key") << std::string(32, 't');            // See `test_key`.
            command.insert(command.end(),
                           {"--key-file", host_path(folder / "key"), "--encryption-cache-size", cache_size});
        }
        daemon.emplace(std::move(command), folder / "log", "admin: ");
    }

    [[nodiscard]] std::string url() const { return "ws://127.0.0.1:" + std::to_string(port); }

    /// The response, with its header. Throws unless it is a success.
    std::string ask(const std::string& method_and_path, const std::string& body = "") const { // NOLINT(*-nodiscard)
        const sockaddr_in address = loopback_at(port);
        const int connection = reusing_socket();
        const std::string request = method_and_path +
                                    " HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer secret\r\n" +
                                    "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
        std::string response;
        if (connect(connection, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
            send_all(connection, request)) {
            std::array<char, 4096> piece{};
            for (ssize_t size = 0; (size = recv(connection, piece.data(), piece.size(), 0)) > 0;) {
                response.append(piece.data(), static_cast<std::size_t>(size));
            }
        }
        close_socket(connection);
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
