#pragma once

#include "../csv/csv_options.hpp"

#include <hanabox/core/errors.hpp>
#include <hanabox/core/unicode/text_decoder.hpp>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>

namespace hanabox::tool {

/// A file to import, or standard input for `-`. It reads the first bytes ahead, to tell the format by.
class InputFile final : public std::streambuf {
public:
    explicit InputFile(const std::string& path) : path_(path) {
        if (path != "-" && file_.open(path, std::ios::in | std::ios::binary) == nullptr) {
            detail::fail<InputError>({"Cannot read ", path, ": ", std::generic_category().message(errno)});
        }
        try {
            start_.resize(static_cast<std::size_t>(rest_->sgetn(start_.data(), std::ssize(start_))));
        } catch (const std::ios::failure& error) {
            detail::fail<InputError>({"Cannot read ", name(), ": ", error.code().message()});
        }
        setg(start_.data(), start_.data(), start_.data() + start_.size());
    }

    [[nodiscard]] std::string name() const { return path_ == "-" ? "standard input" : path_; }

    /// JSON if the name or the first signs say so, and else a table.
    [[nodiscard]] FileFormat format() const {
        const std::string ending = std::filesystem::path(path_).extension();
        const auto is_one_of = [&ending](std::initializer_list<std::string_view> endings) {
            return std::ranges::any_of(endings, [&](std::string_view it) { return detail::same_name(it, ending); });
        };
        const bool is_tsv = is_one_of({".tsv", ".tab"});
        std::string signs;
        detail::TextDecoder(start_).append(signs, start_);
        std::erase_if(signs,
                      [](char c) { return std::string_view(" \t\r\n\xef\xbb\xbf").find(c) != std::string::npos; });
        const bool is_json = is_tsv || is_one_of({".csv"})
                                 ? signs.starts_with("{\"") || signs.starts_with("[{") || signs == "{}" || signs == "[]"
                                 : signs.empty() || signs[0] == '{' || signs[0] == '[';
        if (is_json || is_one_of({".json", ".jsonl", ".ndjson"})) {
            return FileFormat::json;
        }
        return is_tsv ? FileFormat::tsv : FileFormat::csv;
    }

    /// All the bytes, the first included. Call it once.
    std::streambuf* stream() {
        const bool is_rewound =
            !start_.empty() && rest_->pubseekoff(-std::ssize(start_), std::ios::cur, std::ios::in) >= 0;
        return is_rewound ? rest_ : this;
    }

protected:
    int_type underflow() override {
        start_.resize(piece_size);
        setg(start_.data(), start_.data(), start_.data() + rest_->sgetn(start_.data(), std::ssize(start_)));
        return gptr() == egptr() ? traits_type::eof() : traits_type::to_int_type(start_[0]);
    }

private:
    static constexpr std::size_t piece_size = 1U << 16U;

    std::string path_;
    std::filebuf file_;
    std::streambuf* rest_ = path_ == "-" ? std::cin.rdbuf() : &file_;
    std::string start_ = std::string(piece_size, '\0');
};

} // namespace hanabox::tool
