#include "daemon.hpp"
#include "test.hpp"

#include <iostream>

#ifdef _WIN32

ChildProcess::ChildProcess(hb::detail::FunctionRef<bool()> /*work*/) : id_(0) {
    throw std::logic_error("Windows cannot fork. Give this test the tag [fork]");
}

int ChildProcess::wait() const {
    return id_;
}

bool ChildProcess::kill() const {
    return false;
}

#else

ChildProcess::ChildProcess(hb::detail::FunctionRef<bool()> work) : id_(fork()) {
    if (id_ == 0) {
        try {
            _exit(work() ? 0 : 1);
        } catch (const std::exception& error) {
            std::cerr << "In the child process: " << error.what() << '\n';
            _exit(2);
        }
    }
}

int ChildProcess::wait() const {
    int status = -1;
    waitpid(id_, &status, 0);
    return status;
}

bool ChildProcess::kill() const {
    ::kill(id_, SIGKILL);
    const int status = wait();
    return WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
}

#endif

std::string output_of(const std::vector<std::string>& command) {
    const Sandbox scratch;
    Daemon program(command, scratch.folder / "output", "");
    CHECK(program.end(0) == 0);
    return program.output();
}
