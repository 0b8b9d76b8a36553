#pragma once

#include <hanabox/storage/lmdb/lmdb_transaction.hpp>

#include <cstddef>

namespace hanabox::detail {

/// Bounds the memory of a long loop over an encrypted store, whose bytes do not lie in a map: it lets go of what the
/// loop's earlier steps have read. What was read before the window was made stays, and so does the place of a cursor.
/// In a plain store it does nothing.
///
/// Windows nest as scopes do, and only the innermost may advance.
class ReadWindow {
public:
    /// For a loop that reads ahead of what it uses, by fewer steps than this.
    static constexpr std::size_t with_lookahead = 64;

    /// What a step has read stays valid for `lag` further steps.
    explicit ReadWindow(LmdbTransaction& lmdb, std::size_t lag = 0) : lmdb_(lmdb), sealed_(lmdb.sealed()), lag_(lag) {
        if (sealed_ != nullptr) [[unlikely]] {
            start();
        }
    }

    /// Between two steps.
    void advance(std::size_t steps = 1) {
        if (sealed_ != nullptr) [[unlikely]] {
            release(steps);
        }
    }

    /// For a single step that has copied what it needs, however little it has read.
    void close() {
        if (sealed_ != nullptr) [[unlikely]] {
            last_release_.bytes = 0;
            release(lag_);
        }
    }

private:
    [[gnu::noinline]] void start() {
        last_release_ = sealed_->mark();
        first_ = last_release_.nodes;
    }

    [[gnu::noinline]] void release(std::size_t steps) {
        steps_ += steps;
        if (steps_ >= lag_ &&
            sealed_->release(first_, lag_ == 0 ? SIZE_MAX : last_release_.nodes, last_release_.bytes)) {
            last_release_ = sealed_->mark();
            steps_ = 0;
            lmdb_.note_moved_bytes();
        }
    }

    LmdbTransaction& lmdb_;
    SealedTables* sealed_;
    std::size_t lag_;
    std::size_t first_ = 0;
    std::size_t steps_ = 0; ///< Since the last release.
    SealedTables::Mark last_release_;
};

} // namespace hanabox::detail
