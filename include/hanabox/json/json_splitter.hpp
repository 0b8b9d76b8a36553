#pragma once

#include <hanabox/core/errors.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/text.hpp>
#include <hanabox/core/unicode/text_decoder.hpp>
#include <hanabox/json/json.hpp>

#include <array>
#include <optional>
#include <string>

namespace hanabox::detail {

/// Cuts a stream into its JSON objects, holding one at a time. They may stand one to a line, over several lines each,
/// or in one array. It checks only brackets and quotes; failures throw `InputError` and name the line.
class JsonSplitter {
public:
    /// Gives the next bytes, and none at the end. The first piece has at least four, if the stream does.
    using Source = FunctionRef<std::string_view()>;

    JsonSplitter(Source source, std::size_t max_object_bytes) : source_(source), max_object_bytes_(max_object_bytes) {}

    /// Replaces `object`. False at the end.
    bool next(std::string& object) {
        if (!skip_to_object()) {
            return false;
        }
        first_line_ = line_;
        object.clear();
        while (!scan(object)) {
            if (!refill()) {
                refuse(first_line_, "the object is cut short: it is still open where the file ends");
            }
        }
        place_ = place_ == Place::before_all || place_ == Place::in_lines ? Place::in_lines : Place::after_element;
        return true;
    }

    /// Where the last object starts, from 1.
    [[nodiscard]] std::uint64_t first_line() const { return first_line_; }

private:
    enum class Place : std::uint8_t { before_all, in_lines, array_start, after_element, after_comma, after_array };

    [[noreturn]] static void refuse(std::uint64_t line, std::string_view cause) {
        fail<InputError>({"Line ", line, ": ", cause});
    }

    bool refill() {
        text_.clear();
        at_ = 0;
        while (text_.empty()) {
            const std::string_view bytes = source_();
            if (bytes.empty()) {
                if (decoder_ && decoder_->is_inside_character()) {
                    refuse(line_, "the file is cut short in the middle of a UTF-16 character");
                }
                return false;
            }
            if (!decoder_) {
                decoder_.emplace(bytes);
            }
            decoder_->append(text_, bytes);
        }
        return true;
    }

    /// Lines end with LF, CRLF or CR.
    bool skip_space(char c) {
        line_ += c == '\r' || (c == '\n' && !is_after_return_) ? 1U : 0U;
        is_after_return_ = c == '\r';
        return c == ' ' || c == '\t' || c == '\r' || c == '\n';
    }

    bool skip_to_object() {
        for (std::size_t mark_bytes = 0; at_ < text_.size() || refill(); ++at_) {
            const char c = text_[at_];
            if (c == byte_order_mark[mark_bytes]) { // Files that were joined have several.
                mark_bytes = (mark_bytes + 1) % byte_order_mark.size();
            } else if (mark_bytes != 0) {
                refuse(line_, "it is not JSON. Each object must start with {");
            } else if (!skip_space(c) && take_between_objects(c)) {
                return true;
            }
        }
        if (place_ != Place::before_all && place_ != Place::in_lines && place_ != Place::after_array) {
            refuse(line_, "the file is cut short: its array is still open");
        }
        return false;
    }

    /// True if an object starts here.
    bool take_between_objects(char c) {
        if (place_ == Place::after_array) {
            refuse(line_, "something follows the end of the array");
        } else if (c == '[' && place_ == Place::before_all) {
            place_ = Place::array_start;
        } else if (c == ']' && (place_ == Place::array_start || place_ == Place::after_element)) {
            place_ = Place::after_array;
        } else if (c == ',' && place_ == Place::after_element) {
            place_ = Place::after_comma;
        } else if (c == ',' || (c == ']' && place_ == Place::after_comma)) {
            refuse(line_, "a comma is left over. Commas stand only between the objects of an array");
        } else if (c != '{') {
            refuse(line_, "expected an object, which starts with {, and found " + in_quotes(rest_of_line()));
        } else if (place_ == Place::after_element) {
            refuse(line_, "a comma is missing before this object");
        }
        return c == '{';
    }

    [[nodiscard]] std::string rest_of_line() const {
        std::string shown = text_.substr(at_, std::min<std::size_t>(text_.find_first_of("\r\n", at_) - at_, 40));
        for (; !is_utf8(shown); shown.pop_back()) {
        }
        return shown;
    }

    /// Adds what the buffer has of the object. True if that is all of it.
    bool scan(std::string& object) {
        const std::size_t start = at_;
        bool is_whole = false;
        object_offset_ = object.size() - start;
        for (const char* text = text_.data(); at_ < text_.size() && !is_whole; ++at_) {
            is_whole = is_in_string_ ? take_in_string(text[at_]) : take(text[at_]);
        }
        if (object.size() + (at_ - start) > max_object_bytes_) {
            refuse(first_line_, concat({"the object takes more than ", max_object_bytes_,
                                        " bytes, which is the limit. --max-object-bytes raises it"}));
        }
        object.append(text_, start, at_ - start);
        if (closers_.size() > max_brackets) {
            refuse_depth(object);
        }
        return is_whole;
    }

    /// It names the outermost keys on the way, of which one is the property's.
    [[noreturn]] void refuse_depth(std::string_view object) const {
        std::string keys;
        for (std::size_t level = 1; level < opened_at_.size() && closers_[level - 1] == '}'; ++level) {
            const std::size_t end = object.rfind('"', opened_at_.at(level));
            const std::size_t start = object.rfind('"', end - 1) + 1;
            keys += concat({level == 1 ? "" : ".", object.substr(start, end - start)});
        }
        refuse(line_,
               concat({in_quotes(keys), " is nested more than ", max_json_depth, " levels deep, which is the limit"}));
    }

    bool take_in_string(char c) {
        if (c == '\n' || c == '\r') {
            refuse(line_, "a string is still open at the end of the line");
        }
        is_in_string_ = is_escaped_ || c != '"';
        is_escaped_ = !is_escaped_ && c == '\\';
        return false;
    }

    bool take(char c) {
        if (skip_space(c)) {
            return false;
        }
        if (c == '{' || c == '[') {
            open_bracket(c);
        } else if (c == '}' || c == ']') {
            if (closers_.back() != c || previous_ == ',') {
                refuse(line_, previous_ == ',' ? "a comma is left over" : "a bracket closes what it did not open");
            }
            closers_.pop_back();
        }
        is_in_string_ = c == '"';
        previous_ = c;
        return closers_.empty() || closers_.size() > max_brackets;
    }

    void open_bracket(char c) {
        const bool may_start_value =
            closers_.empty() || previous_ == ':' || (closers_.back() == ']' && (previous_ == '[' || previous_ == ','));
        if (!may_start_value) {
            refuse(first_line_, concat({"the object is not closed, or lacks a comma, before the ", std::string(1, c),
                                        " on line ", line_}));
        }
        if (closers_.size() < opened_at_.size()) {
            opened_at_.at(closers_.size()) = object_offset_ + at_;
        }
        closers_ += c == '{' ? '}' : ']';
    }

    /// An `hb::Flex` may take two for each of its levels, and lie in lists and embedded values.
    static constexpr std::size_t max_brackets = 4 * max_json_depth;

    Source source_;
    std::size_t max_object_bytes_;
    std::optional<TextDecoder> decoder_;
    std::string text_;
    std::size_t at_ = 0;
    std::uint64_t line_ = 1;
    std::uint64_t first_line_ = 1;
    Place place_ = Place::before_all;
    std::string closers_;
    std::array<std::size_t, 3> opened_at_{}; ///< Where in the object its outermost open brackets are.
    std::size_t object_offset_ = 0;          ///< From a position in `text_` to that in the object.
    char previous_ = 0;
    bool is_after_return_ = false;
    bool is_in_string_ = false;
    bool is_escaped_ = false;
};

} // namespace hanabox::detail
