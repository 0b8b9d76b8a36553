#pragma once

#include <cstdint>

namespace hanabox {

/// What a commit promises once it has returned. A crash of the program alone loses nothing in any mode.
enum class Durability : std::uint8_t {
    full,    ///< It is on disk.
    relaxed, ///< A power cut may undo the last commit; the store stays intact. Saves one of two flushes.
    none,    ///< A power cut may undo recent commits or damage the store. For data that can be made again.
};

namespace detail {

/// What a piece of work needs of a transaction. Each joins the one that its thread is in, or else gets its own.
enum class Access : std::uint8_t {
    read,      ///< Reads, and leaves an enclosing write transaction writable.
    read_only, ///< Reads, and forbids writes until it ends.
    write,     ///< Writes only after its last check has passed, so it never has anything to undo.
    savepoint, ///< Writes, and is undone alone if it fails.
};

} // namespace detail
} // namespace hanabox
