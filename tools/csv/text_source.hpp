#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/unicode/text_decoder.hpp>
#include <hanabox/engine/transfer/input_pieces.hpp>

#include <iconv.h>

#include <cerrno>
#include <memory>
#include <optional>
#include <string>

namespace hanabox::tool {

/// A stream's text in UTF-8, piece by piece, without its byte-order mark. What is not well-formed gives bytes that are
/// no UTF-8, so that whoever meets them can name their place.
class TextSource {
public:
    /// `encoding` counts for a stream that has no byte-order mark. Without it, UTF-16 is told by its zero bytes.
    TextSource(detail::InputPieces& pieces, const std::string& encoding) : pieces_(pieces) {
        const std::string_view first = pieces_.next();
        const bool has_mark = first.starts_with(detail::byte_order_mark) || first.starts_with("\xff\xfe") ||
                              first.starts_with("\xfe\xff");
        if (encoding.empty() || has_mark) {
            decoder_.emplace(first);
        } else {
            open_converter(encoding);
        }
        decode(first);
        while (text_.size() < start_size && !is_done_) {
            decode(pieces_.next());
        }
        text_.erase(0, text_.starts_with(detail::byte_order_mark) ? detail::byte_order_mark.size() : 0);
    }

    /// Enough to hold a title and a header, until `next` is called.
    [[nodiscard]] std::string_view start() const { return text_; }

    /// Empty at the end.
    std::string_view next() {
        if (std::exchange(is_start_taken_, true)) {
            text_.clear();
        }
        while (text_.empty() && !is_done_) {
            decode(pieces_.next());
        }
        return text_;
    }

private:
    static constexpr std::size_t start_size = 1U << 18U;
    static constexpr char malformed = '\xff';

    void open_converter(const std::string& encoding) {
        iconv_t opened = ::iconv_open("UTF-8", encoding.c_str());
        if (reinterpret_cast<std::intptr_t>(opened) == -1) {
            detail::fail<InputError>({detail::in_quotes(encoding), " is no encoding that `iconv -l` lists"});
        }
        converter_.reset(opened);
    }

    void decode(std::string_view bytes) {
        if (decoder_) {
            decoder_->append(text_, bytes);
        } else {
            convert(bytes);
        }
        is_done_ = bytes.empty();
        if (is_done_ && (decoder_ ? decoder_->is_inside_character() : !unconverted_.empty())) {
            text_ += malformed;
        }
    }

    void convert(std::string_view bytes) {
        char* in = unconverted_.append(bytes).data();
        std::size_t in_left = unconverted_.size();
        for (int error = 0; in_left > 0 && error != EINVAL;) {
            std::array<char, 4096> converted{};
            char* out = converted.data();
            std::size_t out_left = converted.size();
            error = ::iconv(converter_.get(), &in, &in_left, &out, &out_left) == SIZE_MAX ? errno : 0;
            text_.append(converted.data(), out);
            if (error == EILSEQ) {
                text_ += malformed;
                ++in;
                --in_left;
            }
        }
        unconverted_.erase(0, unconverted_.size() - in_left);
    }

    detail::InputPieces& pieces_;
    std::optional<detail::TextDecoder> decoder_;
    std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> converter_{nullptr, ::iconv_close};
    std::string unconverted_; ///< The start of a character.
    std::string text_;
    bool is_start_taken_ = false;
    bool is_done_ = false;
};

} // namespace hanabox::tool
