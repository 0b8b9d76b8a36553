#pragma once

#include <hanabox/storage/environment.hpp>

#include <memory>

namespace hanabox::detail {

/// A read transaction beside the thread's own, which may begin and end others while this lasts. Any one thread at a
/// time may use it.
class SideReader {
public:
    explicit SideReader(Environment& environment)
        : environment_(environment), token_(token_of(environment.this_thread())),
          state_(environment.remap_lock().lend_state()) {
        try {
            environment.begin(*state_, false);
        } catch (...) {
            environment.remap_lock().resign(*state_);
            throw;
        }
    }

    SideReader(const SideReader&) = delete;
    SideReader& operator=(const SideReader&) = delete;

    ~SideReader() {
        if (environment_.belongs_to_this_process()) {
            state_->transaction.abort();
            state_->transaction.release_reader(); // While it is inside, the store cannot close.
            RemapLock::leave(*state_);
            environment_.remap_lock().resign(*state_);
        } else {
            std::ignore = state_.release(); // It is the parent's, and still listed.
        }
    }

    [[nodiscard]] ThreadState& state() const { return *state_; }

private:
    static std::shared_ptr<const void> token_of(ThreadState& thread) {
        return thread.side_readers ? thread.side_readers : thread.side_readers = std::make_shared<char>();
    }

    Environment& environment_;
    std::shared_ptr<const void> token_;
    std::unique_ptr<ThreadState> state_;
};

} // namespace hanabox::detail
