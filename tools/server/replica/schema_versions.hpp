#pragma once

#include "../config.hpp"

#include <hanabox/engine/api/reports.hpp>
#include <hanabox/model/file/model_file.hpp>

namespace hanabox::tool {

struct SchemaVersion {
    ModelVersion model;
    bool is_allowed = true;

    static auto members(auto& it) { return std::tie(it.model, it.is_allowed); }

    /// Its number is not given out again.
    [[nodiscard]] bool is_deleted() const { return model.json.empty(); }
};

struct SchemaVersions {
    std::vector<SchemaVersion> all; ///< Number n is at position n - 1.
    std::uint64_t current = 0;
    std::vector<std::uint64_t> unused{}; ///< Those that have had no client and no data, and have never been current.

    static auto members(auto& it) { return std::tie(it.all, it.current); }

    /// Throws `NotFound`.
    [[nodiscard]] const SchemaVersion& at(std::uint64_t number) const {
        if (number == 0 || number > all.size()) {
            detail::fail<NotFound>({"There is no version ", number, ". The latest is ", all.size()});
        }
        if (all[number - 1].is_deleted()) {
            detail::fail<NotFound>({"Version ", number, " has been deleted"});
        }
        return all[number - 1];
    }

    [[nodiscard]] std::vector<std::uint64_t> numbers() const {
        std::vector<std::uint64_t> found;
        for (const SchemaVersion& version : all) {
            found.insert(found.end(), version.is_deleted() ? 0 : 1, version.model.number);
        }
        return found;
    }

    /// The current one, and then the others from the latest back.
    [[nodiscard]] std::vector<std::uint64_t> by_precedence() const {
        std::vector<std::uint64_t> found = numbers();
        std::ranges::sort(found, std::greater(),
                          [this](std::uint64_t number) { return std::pair(number == current, number); });
        return found;
    }

    /// The current one, those before it from the latest back, and then those after it. A new one comes last.
    [[nodiscard]] std::vector<std::uint64_t> by_distance() const {
        std::vector<std::uint64_t> found = numbers();
        std::reverse(found.begin(), std::ranges::upper_bound(found, current));
        return found;
    }

    [[nodiscard]] bool is_unused(std::uint64_t number) const { return std::ranges::count(unused, number) > 0; }

    [[nodiscard]] detail::Model model_of(std::uint64_t number) const {
        return detail::load_model(at(number).model.json, detail::concat({"Version ", number}));
    }

    /// By the full hash, or else the latest with that base, allowed ones first. 0 if there is none.
    [[nodiscard]] std::uint64_t match(std::string_view base_hash, std::string_view full_hash) const {
        std::uint64_t found = 0;
        for (const std::uint64_t number : numbers()) {
            const auto& [model, is_allowed] = at(number);
            if (detail::same_name(model.full_hash, full_hash)) {
                return model.number;
            }
            if (detail::same_name(model.base_hash, base_hash) && (is_allowed || found == 0 || !at(found).is_allowed)) {
                found = model.number;
            }
        }
        return found;
    }
};

/// The version that a client is served as, or why it is not.
struct Verdict {
    std::uint64_t version = 0;
    std::string rejection{};
};

inline Verdict judge_client(const SchemaVersions& versions, const Validation& validation, std::string_view base_hash,
                            std::string_view full_hash) {
    const std::uint64_t matched = versions.match(base_hash, full_hash);
    if (matched == 0 && validation.is_strict) {
        return {.rejection = detail::concat({"its schema, with the full hash ", full_hash, ", is unknown, and the ",
                                             "server's validation is strict. Add its model file as a version"})};
    }
    const std::uint64_t for_unknown = validation.default_hash.empty()
                                          ? versions.current
                                          : versions.match(validation.default_hash, validation.default_hash);
    const std::uint64_t version = matched != 0 ? matched : for_unknown;
    if (version == 0) {
        return {.rejection = "the server has no schema version yet. Add a model file to it"};
    }
    if (!versions.at(version).is_allowed) {
        return {.rejection = detail::concat({matched != 0 ? "its schema is" : "its schema is unknown and counts as",
                                             " version ", version, ", whose clients are barred. Upgrade the program"})};
    }
    return {.version = version};
}

} // namespace hanabox::tool
