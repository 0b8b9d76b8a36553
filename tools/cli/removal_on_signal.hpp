#pragma once

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <filesystem>
#include <tuple>
#include <utility>

namespace hanabox::tool {

/// While this lives, a signal that asks the program to end first removes a file, since no destructor would run.
/// Only one may live at a time.
class RemovalOnSignal {
public:
    explicit RemovalOnSignal(std::filesystem::path file) : file_(std::move(file)) {
        doomed_file() = file_.c_str();
        replace_handlers(SIG_DFL, remove_and_end);
    }
    RemovalOnSignal(const RemovalOnSignal&) = delete;
    RemovalOnSignal& operator=(const RemovalOnSignal&) = delete;

    ~RemovalOnSignal() { replace_handlers(remove_and_end, SIG_DFL); }

private:
    using Handler = void (*)(int);

    static std::atomic<const char*>& doomed_file() {
        static constinit std::atomic<const char*> path{nullptr};
        return path;
    }

    /// A signal that the program was started to ignore, as by `nohup`, stays ignored.
    static void replace_handlers(Handler from, Handler to) {
        for (const int number : std::array{SIGINT, SIGTERM, SIGHUP}) {
            struct sigaction current{};
            if (::sigaction(number, nullptr, &current) == 0 && current.sa_handler == from) {
                std::ignore = std::signal(number, to);
            }
        }
    }

    /// The program ends by the signal itself, which is how a shell knows to stop its script.
    static void remove_and_end(int number) {
        ::unlink(doomed_file());
        std::ignore = std::signal(number, SIG_DFL);
        std::ignore = std::raise(number);
    }

    std::filesystem::path file_;
};

} // namespace hanabox::tool
