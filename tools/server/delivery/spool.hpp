#pragma once

#include <hanabox/platform/platform.hpp>
#include <hanabox/storage/lmdb/sealed_tables.hpp>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace hanabox::tool {

/// Bytes that are appended and then read. All but the last of many lie in a nameless file, in pieces that are
/// encrypted if there is a key. Several threads may read at once.
class Spool {
public:
    /// The file has that path for a moment.
    Spool(std::filesystem::path path, std::shared_ptr<const detail::DataKey> key)
        : path_(std::move(path)), key_(std::move(key)) {}

    [[nodiscard]] std::uint64_t size() const { return in_file_ + rest_.size(); }
    [[nodiscard]] bool has_file() const { return file_.has_value(); }

    void append(std::string_view bytes) {
        constexpr std::size_t most_in_memory = 1U << 20U;
        rest_ += bytes;
        if (!file_ && rest_.size() > most_in_memory) {
            file_.emplace(path_, detail::platform::Open::make);
            std::filesystem::remove(path_);
        }
        std::string_view rest = rest_;
        for (; file_ && rest.size() >= piece_size; rest.remove_prefix(piece_size)) {
            const std::string sealed = key_ ? key_->seal(rest.substr(0, piece_size)) : "";
            const std::string_view stored = key_ ? sealed : rest.substr(0, piece_size);
            file_->write(stored);
            stored_piece_size_ = stored.size();
            in_file_ += piece_size;
        }
        if (rest.size() < rest_.size()) {
            std::string(rest).swap(rest_);
        }
    }

    /// Fewer bytes come only at the end.
    [[nodiscard]] std::string read(std::uint64_t offset, std::size_t most) const {
        std::string bytes;
        while (bytes.size() < most && offset + bytes.size() < in_file_) {
            const std::uint64_t next = offset + bytes.size();
            bytes.append(read_piece(next / piece_size), next % piece_size, most - bytes.size());
        }
        if (bytes.size() < most && offset + bytes.size() < size()) {
            bytes.append(rest_, offset + bytes.size() - in_file_, most - bytes.size());
        }
        return bytes;
    }

private:
    static constexpr std::size_t piece_size = 64U << 10U;

    [[nodiscard]] std::string read_piece(std::uint64_t number) const {
        std::string piece =
            file_ ? detail::platform::read(*file_, stored_piece_size_, number * stored_piece_size_) : "";
        if (key_) {
            piece = key_->unseal(piece).value_or("");
        }
        if (piece.size() != piece_size) {
            detail::fail<StorageError>({"A temporary file in ", path_.parent_path().native(), " has been damaged"});
        }
        return piece;
    }

    std::filesystem::path path_;
    std::shared_ptr<const detail::DataKey> key_;
    std::optional<detail::platform::File> file_;
    std::uint64_t in_file_ = 0;
    std::size_t stored_piece_size_ = 0;
    std::string rest_;
};

} // namespace hanabox::tool
