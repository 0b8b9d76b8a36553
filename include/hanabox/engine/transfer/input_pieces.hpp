#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/progress_meter.hpp>

#include <cstdint>
#include <istream>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The bytes of a stream to import, a piece at a time. Failures throw `InputError`.
class InputPieces {
public:
    InputPieces(std::istream& in, const Progress& progress) : stream_(*in.rdbuf()), meter_(progress, bytes_ahead()) {}

    /// It lasts until the next call, and is empty at the end.
    std::string_view next() {
        std::streamsize size = 0;
        try {
            size = stream_.sgetn(piece_.data(), static_cast<std::streamsize>(piece_.size()));
        } catch (const std::ios::failure& error) {
            fail<InputError>({"The stream to import cannot be read: ", error.code().message()});
        }
        meter_.advance(static_cast<std::uint64_t>(size));
        return {piece_.data(), static_cast<std::size_t>(size)};
    }

private:
    /// 0 if the stream cannot seek.
    std::uint64_t bytes_ahead() {
        const std::streamoff here = stream_.pubseekoff(0, std::ios::cur, std::ios::in);
        const std::streamoff end = here < 0 ? here : std::streamoff(stream_.pubseekoff(0, std::ios::end, std::ios::in));
        return end >= 0 && stream_.pubseekpos(here, std::ios::in) == here && end > here
                   ? static_cast<std::uint64_t>(end - here)
                   : 0;
    }

    std::streambuf& stream_;
    ProgressMeter meter_;
    std::string piece_ = std::string(1U << 16U, '\0');
};

} // namespace hanabox::detail
