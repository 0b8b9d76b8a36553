// Programs of the machine that has built the tests, which Wine and QEMU can start too.
#pragma once

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>
#include <utility>
#include <vector>

#ifdef _WIN32
#include "wine_daemon.hpp"
#else

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

/// As such a program spells it.
inline std::string host_path(const std::filesystem::path& path) {
    return path;
}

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

    /// The status as `waitpid` gives it. With 0 for the signal, it only waits.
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

#endif
