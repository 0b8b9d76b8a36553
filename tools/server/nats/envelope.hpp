#pragma once

#include "jet_stream.hpp"

#include <hanabox/engine/changes/change_set.hpp>

namespace hanabox::tool {

/// A message of the log. An entry past the payload limit is sent in pieces, each of which names the one before. Only
/// the last has an ID, so pieces of several servers may mingle, and those of one that died mean nothing.
struct Envelope {
    std::uint8_t format = 1;
    std::uint64_t entry_id = 0;
    std::uint64_t previous_piece = 0;
    std::string bytes{};

    static auto members(auto& it) { return std::tie(it.format, it.entry_id, it.previous_piece, it.bytes); }

    static std::optional<Envelope> read(const JetStream& stream, std::uint64_t sequence) {
        const std::optional<std::string> bytes = sequence == 0 ? std::nullopt : stream.read(sequence);
        if (bytes && !bytes->starts_with('\1')) {
            detail::fail<StorageError>(
                {"Message ", sequence, " of the stream is from another program, or a later hanabox"});
        }
        return bytes ? std::optional(detail::parsing_foreign([&] { return detail::unpacked<Envelope>(*bytes); }))
                     : std::nullopt;
    }

    /// 0 if no entry ends there.
    static std::uint64_t entry_id_at(const JetStream& stream, std::uint64_t sequence) {
        return read(stream, sequence).value_or(Envelope{}).entry_id;
    }
};

} // namespace hanabox::tool
