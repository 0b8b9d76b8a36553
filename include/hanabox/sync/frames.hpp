#pragma once
// Pushes and deliveries are runs of compressed frames. docs/sync-protocol.md has their bytes.

#include <hanabox/engine/changes/change_set.hpp>

#include <boost/beast/zlib/deflate_stream.hpp>
#include <boost/beast/zlib/inflate_stream.hpp>

#include <deque>
#include <future>

namespace hanabox::detail {

namespace zlib = boost::beast::zlib;

struct FrameHeader {
    static constexpr std::size_t size = 9;

    std::uint32_t stored_size = 0; ///< The same as `plain_size` if the content is not compressed.
    std::uint32_t plain_size = 0;
    bool ends_step = false;

    static auto members(auto& it) { return std::tie(it.stored_size, it.plain_size, it.ends_step); }
};

inline std::string frame_of(std::string_view plain, bool ends_step) {
    constexpr std::size_t too_small_to_gain = 200;
    std::string stored(plain.size() > too_small_to_gain ? plain.size() - 1 : 0, '\0');
    boost::system::error_code error;
    zlib::z_params ends{
        .next_in = plain.data(), .avail_in = plain.size(), .next_out = stored.data(), .avail_out = stored.size()};
    if (!stored.empty()) {
        zlib::deflate_stream deflater;
        deflater.reset(1, 15, 8, zlib::Strategy::normal);
        deflater.write(ends, zlib::Flush::finish, error);
    }
    const std::string_view content =
        error == zlib::error::end_of_stream ? std::string_view(stored).substr(0, ends.total_out) : plain;
    return packed(FrameHeader{.stored_size = static_cast<std::uint32_t>(content.size()),
                              .plain_size = static_cast<std::uint32_t>(plain.size()),
                              .ends_step = ends_step})
        .append(content);
}

/// Hands frames to a sink in order, and compresses a few large ones at a time on other threads.
class FrameWriter {
public:
    explicit FrameWriter(FunctionRef<void(std::string_view)> sink) : sink_(sink) {}

    void add(std::string plain, bool ends_step) {
        constexpr std::size_t worth_a_thread = 64U << 10U;
        constexpr std::size_t most_at_once = 3;
        pass_on(most_at_once - 1);
        const std::launch where = plain.size() > worth_a_thread ? std::launch::async : std::launch::deferred;
        frames_.push_back(
            std::async(where, [kept = std::move(plain), ends_step] { return frame_of(kept, ends_step); }));
    }

    void finish() { pass_on(0); }

private:
    void pass_on(std::size_t kept) {
        for (; frames_.size() > kept; frames_.pop_front()) {
            sink_(frames_.front().get());
        }
    }

    FunctionRef<void(std::string_view)> sink_;
    std::deque<std::future<std::string>> frames_;
};

/// Appends the content of the frame that has this header and these bytes. Throws `InputError`.
inline void append_inflated(std::string& out, const FrameHeader& header, std::string_view stored) {
    constexpr std::uint64_t best_ratio = 1032;
    if (header.stored_size == header.plain_size) {
        out += stored;
        return;
    }
    if (header.plain_size > best_ratio * stored.size()) {
        throw InputError("the message is malformed: a frame claims more than it can hold");
    }
    const std::size_t start = out.size();
    out.resize(start + header.plain_size);
    zlib::z_params ends{
        .next_in = stored.data(), .avail_in = stored.size(), .next_out = &out[start], .avail_out = header.plain_size};
    boost::system::error_code error;
    zlib::inflate_stream().write(ends, zlib::Flush::finish, error);
    if (ends.total_out != header.plain_size) {
        throw InputError("the message is malformed: a frame cannot be inflated");
    }
}

/// The bytes of a push.
inline std::string compressed(std::string_view plain) {
    constexpr std::size_t frame_size = 1U << 20U;
    std::string frames;
    const auto append = [&frames](std::string_view frame) { frames += frame; };
    FrameWriter writer(append);
    for (std::size_t at = 0; at < plain.size(); at += frame_size) {
        writer.add(std::string(plain.substr(at, frame_size)), false);
    }
    writer.finish();
    return frames;
}

/// Throws `InputError`, before it takes the memory for more than `most` bytes.
inline std::string inflated(std::string_view frames, std::uint64_t most) {
    return parsing_foreign([&] {
        std::string plain;
        for (ByteReader in(frames); !in.done();) {
            const auto header = unpacked<FrameHeader>(in.take(FrameHeader::size));
            if (plain.size() + header.plain_size > most) {
                fail<InputError>({"a push is larger than the server's maxMessageBytes, ", most});
            }
            append_inflated(plain, header, in.take(header.stored_size));
        }
        return plain;
    });
}

/// The content of one frame of a delivery.
struct Page {
    /// Lists all that the store should have of one entity, from one global ID to another.
    struct Inventory {
        Uid entity = 0; ///< 0 if there is none.
        std::string_view first{};
        std::string_view last{};
        std::vector<Uid> relations{}; ///< The to-manys whose links are listed.
        std::string_view items{};     ///< A change set without values.

        static auto members(auto& it) { return std::tie(it.entity, it.first, it.last, it.relations, it.items); }
    };

    std::string_view changes{};
    std::string_view hidden{}; ///< A change set that removes what has left the view, and may exist for others.
    Inventory inventory{};

    static auto members(auto& it) { return std::tie(it.changes, it.hidden, it.inventory); }
};

} // namespace hanabox::detail
