// What daemon.hpp has for Linux, for a Windows program under Wine. That can start a Linux program but gets no handle of
// it, so a shell tells its ID and its status through files.
#pragma once
#ifdef _WIN32

#include <process.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>
#include <vector>

inline constexpr int SIGKILL = 9;

/// The drive Z: is the root.
inline std::string host_path(const std::filesystem::path& path) {
    return "/" + path.relative_path().generic_string();
}

class Daemon {
public:
    Daemon(const std::vector<std::string>& command, std::filesystem::path output_file, const std::string& sign_of_life)
        : output_file_(std::move(output_file)) {
        for (const char* ending : {"", ".id", ".status"}) {
            std::filesystem::remove(file(ending));
        }
        std::string script;
        for (const std::string& word : command) {
            script += quoted(word) + " ";
        }
        run(script + ">" + quoted(host_path(output_file_)) + " 2>&1 &\necho $! >" + quoted(host_path(file(".id"))) +
                "\nwait $! 2>/dev/null\necho $? >" + quoted(host_path(file(".status"))),
            ".start");
        while (!content_of(".id").ends_with('\n') || output().find(sign_of_life) == std::string::npos) {
            if (has_ended() && output().find(sign_of_life) == std::string::npos) {
                throw std::runtime_error(command[0] + " did not start: " + output());
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
    }

    Daemon(const Daemon&) = delete;
    Daemon& operator=(const Daemon&) = delete;
    ~Daemon() { end(SIGKILL); }

    /// 0 if it has ended well.
    int end(int signal) {
        if (signal != 0 && !has_ended()) {
            run("kill -" + std::to_string(signal) + " " + content_of(".id"), ".stop");
        }
        while (!has_ended()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        }
        return std::stoi(content_of(".status"));
    }

    [[nodiscard]] std::string output() const { return content_of(""); }

private:
    static std::string quoted(const std::string& word) {
        std::string text = "'";
        for (const char letter : word) {
            text += letter == '\'' ? "'\\''" : std::string(1, letter);
        }
        return text + "'";
    }

    [[nodiscard]] std::filesystem::path file(const char* ending) const {
        return std::filesystem::path(output_file_) += ending;
    }

    [[nodiscard]] std::string content_of(const char* ending) const {
        std::ostringstream text;
        text << std::ifstream(file(ending), std::ios::binary).rdbuf();
        return text.str();
    }

    [[nodiscard]] bool has_ended() const { return content_of(".status").ends_with('\n'); }

    void run(const std::string& script, const char* ending) const {
        std::ofstream(file(ending), std::ios::binary) << script;
        _spawnl(_P_NOWAIT, "/bin/sh", "/bin/sh", ('"' + host_path(file(ending)) + '"').c_str(), nullptr);
    }

    std::filesystem::path output_file_;
};

#endif
