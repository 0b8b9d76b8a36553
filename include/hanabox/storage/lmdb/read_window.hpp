#pragma once

#include <hanabox/storage/lmdb/lmdb_transaction.hpp>

#include <cstddef>
#include <optional>

namespace hanabox::detail {

/// Bounds the memory of a long loop over an encrypted store, whose bytes do not lie in a map: it lets go of what the
/// loop's earlier steps have read. What was read before the window was made stays, and so does the place of a cursor.
/// In a plain store it does nothing.
///
/// Windows nest as scopes do, and only the innermost may advance. One lets go only once it has read enough to make that
/// worthwhile, and not at its end. So a loop needs its own even where each step has one.
class ReadWindow {
public:
    /// For a loop that reads ahead of what it uses, by fewer steps than this.
    static constexpr std::size_t with_lookahead = 64;

    /// What a step has read stays valid for `lag` further steps.
    explicit ReadWindow(LmdbTransaction& lmdb, std::size_t lag = 0) {
        if (lmdb.sealed() != nullptr) [[unlikely]] {
            start(lmdb, lag);
        }
    }

    /// Between two steps.
    void advance(std::size_t steps = 1) {
        if (state_) [[unlikely]] {
            release(*state_, steps);
        }
    }

    /// Lets go of what a single step has read, however little that is.
    void release_now() {
        if (state_) [[unlikely]] {
            state_->last_release.bytes = 0; // All that the thread has ever read then counts toward what is worthwhile.
            release(*state_, state_->lag);
        }
    }

private:
    struct State {
        LmdbTransaction* lmdb;
        std::size_t lag;
        std::size_t first; ///< The first of the thread's nodes that is the window's to let go.
        std::size_t steps; ///< Since the last release.
        SealedTables::Mark last_release;
    };

    [[gnu::noinline]] void start(LmdbTransaction& lmdb, std::size_t lag) {
        const SealedTables::Mark now = lmdb.sealed()->mark();
        state_ = State{.lmdb = &lmdb, .lag = lag, .first = now.nodes, .steps = 0, .last_release = now};
    }

    [[gnu::noinline]] static void release(State& state, std::size_t steps) {
        SealedTables& sealed = *state.lmdb->sealed();
        const std::size_t end = state.lag == 0 ? SIZE_MAX : state.last_release.nodes;
        state.steps += steps;
        if (state.steps >= state.lag && sealed.release(state.first, end, state.last_release.bytes)) {
            state.last_release = sealed.mark();
            state.steps = 0;
            state.lmdb->note_moved_bytes();
        }
    }

    std::optional<State> state_; ///< Nothing in a plain store.
};

} // namespace hanabox::detail
