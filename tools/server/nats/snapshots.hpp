#pragma once

#include "../replica/replica.hpp"
#include "envelope.hpp"

namespace hanabox::tool {

/// Copies of a server's store, in a stream of their own beside the log: each is its data file in pieces, and then a
/// manifest. Only the last manifest counts.
class Snapshots {
public:
    struct Manifest {
        std::uint8_t format = 1;
        std::uint64_t barrier = 0; ///< The sequence number of an entry that the store has passed, and its ID.
        std::uint64_t entry_id = 0;
        std::vector<std::uint64_t> pieces{};
        detail::Received content{};

        static auto members(auto& it) { return std::tie(it.format, it.barrier, it.entry_id, it.pieces, it.content); }
    };

    Snapshots(NatsClient& client, const NatsConfig& config, const JetStream& log)
        : stream_(client, config, JetStream::Role::snapshots), log_(log) {}

    /// The replica has passed the barrier with that sequence number.
    void publish(Replica& replica, std::uint64_t barrier) {
        stream_.open();
        const std::filesystem::path copy = replica.folder() / ".snapshot";
        std::filesystem::remove_all(copy);
        replica.back_up(copy);
        const detail::platform::File file(copy / detail::data_file_name, detail::platform::Open::read);
        std::filesystem::remove_all(copy);
        Manifest manifest{.barrier = barrier, .entry_id = Envelope::entry_id_at(log_, barrier)};
        while (manifest.content.size < file.size()) {
            const std::string piece = detail::platform::read(file, stream_.max_piece_size(), manifest.content.size);
            manifest.pieces.push_back(stream_.publish(piece, "piece"));
            manifest.content.add(piece);
        }
        std::ignore = stream_.publish(detail::packed(manifest), "manifest");
        stream_.drop_before(manifest.pieces.front());
    }

    /// Nothing if there is none, or it is of a log that has been replaced.
    [[nodiscard]] std::optional<Manifest> latest() const {
        const std::optional<std::string> bytes = stream_.exists() ? stream_.read_last("manifest") : std::nullopt;
        if (bytes && !bytes->starts_with('\1')) {
            throw InputError("The snapshot in NATS is from a later hanabox. Upgrade this server");
        }
        auto manifest = bytes
                            ? std::optional(detail::parsing_foreign([&] { return detail::unpacked<Manifest>(*bytes); }))
                            : std::nullopt;
        return manifest && Envelope::entry_id_at(log_, manifest->barrier) == manifest->entry_id ? manifest
                                                                                                : std::nullopt;
    }

    void download(const Manifest& manifest, const std::filesystem::path& folder) const {
        const detail::platform::File file(folder / detail::data_file_name, detail::platform::Open::truncate);
        detail::Received content;
        for (const std::uint64_t sequence : manifest.pieces) {
            const std::string piece = stream_.read(sequence).value_or("");
            file.write(piece);
            content.add(piece);
        }
        if (detail::packed(content) != detail::packed(manifest.content)) {
            throw StorageError(
                "The snapshot in NATS is incomplete, or has just been replaced. Start the server again; if "
                "this stays, run `hanabox log trim` on a server that has a store");
        }
    }

private:
    JetStream stream_;
    const JetStream& log_;
};

} // namespace hanabox::tool
