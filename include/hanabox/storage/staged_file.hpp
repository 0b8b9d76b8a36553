#pragma once

#include <hanabox/core/text.hpp>
#include <hanabox/platform/platform.hpp>

#include <atomic>
#include <filesystem>
#include <string_view>
#include <system_error>

namespace hanabox::detail {

/// New content for a file, written beside it. `publish` puts it in place atomically; without that it is discarded.
/// Failures throw `std::system_error`.
class StagedFile {
public:
    /// A symbolic link is followed, and an existing file keeps its owner and permissions.
    [[gnu::cold]] StagedFile(const std::filesystem::path& target, std::string_view content)
        : target_(std::filesystem::weakly_canonical(std::filesystem::absolute(target))) {
        static std::atomic<unsigned> serial{0};
        staged_ += concat({".", platform::process_id(), "-", serial++, ".tmp"});
        std::filesystem::create_directories(target_.parent_path());
        try {
            platform::write_file_durably(staged_, content);
            if (std::filesystem::exists(target_)) {
                platform::File(staged_, platform::Open::read)
                    .copy_access_rights(platform::File(target_, platform::Open::read));
            }
        } catch (...) {
            discard();
            throw;
        }
    }
    StagedFile(const StagedFile&) = delete;
    StagedFile& operator=(const StagedFile&) = delete;
    [[gnu::cold]] ~StagedFile() { discard(); }

    /// For adding to the content. The caller then flushes it.
    [[nodiscard]] const std::filesystem::path& path() const { return staged_; }

    void publish() const {
        platform::replace_file(staged_, target_);
        platform::sync_folder(target_.parent_path());
    }

private:
    void discard() const noexcept {
        std::error_code already_gone;
        std::filesystem::remove(staged_, already_gone);
    }

    std::filesystem::path target_;
    std::filesystem::path staged_ = target_;
};

} // namespace hanabox::detail
