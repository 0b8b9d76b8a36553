// Mending a model file that a text merge left with conflict markers or clashing IDs.
#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/model_merge.hpp>

#include <string>
#include <string_view>

namespace hanabox::detail {

/// The file as it would be with each conflict settled for one side.
struct ConflictSides {
    std::string ours;
    std::string theirs;
    std::string base; ///< Empty unless git wrote the common ancestor too (the diff3 style).
};

/// For the first signs of two conflict markers.
inline bool may_follow(char marker, char previous) {
    constexpr std::string_view markers = "<|=>";
    return marker == '<' ? previous == '>'
                         : markers.find(previous) < markers.find(marker) && (marker != '>' || previous == '=');
}

[[gnu::cold]] inline ConflictSides split_conflicts(std::string_view text) {
    ConflictSides sides;
    bool has_base = false;
    char section = '>';
    for (std::size_t at = 0; at < text.size();) {
        const std::string_view line = text.substr(at, std::min(text.find('\n', at), text.size()) + 1 - at);
        if (find_conflict_marker(line) == 0) {
            if (!may_follow(line[0], section)) {
                fail<ModelError>({"the conflict marker on line ", line_number_at(text, at), " is out of place"});
            }
            section = line[0];
            has_base = has_base || section == '|';
        } else {
            sides.ours += section == '>' || section == '<' ? line : "";
            sides.base += section == '>' || section == '|' ? line : "";
            sides.theirs += section == '>' || section == '=' ? line : "";
        }
        at += line.size();
    }
    if (section != '>') {
        fail<ModelError>({"its last conflict has no closing marker"});
    }
    sides.base = has_base ? sides.base : "";
    return sides;
}

/// Throws `ModelError` for what is left that only a person can decide.
[[gnu::cold]] inline MergedModel repair_model(std::string_view bytes, const std::string& origin) {
    const std::string text = reading(origin, [bytes] { return decode_text(bytes); });
    if (find_conflict_marker(text) != std::string_view::npos) {
        const ConflictSides sides = reading(origin, [&text] { return split_conflicts(text); });
        Model base;
        try {
            base = parse_model(sides.base, origin);
        } catch (const ModelError&) {
            base = {}; // No ancestor, or one that does not fit the lines merged around it: the sides must agree.
        }
        return merge_models(base, parse_model(sides.ours, origin + " (our side)"),
                            parse_model(sides.theirs, origin + " (their side)"));
    }
    MergedModel repaired{.model = parse_model(text, origin), .renumbered = {}};
    repaired.renumbered = renumber(repaired.model);
    if (const Findings findings = check_model(repaired.model); !findings.errors.empty()) {
        fail<ModelError>({origin, " has faults that renumbering does not mend:", bullet_list(findings.errors)});
    }
    return repaired;
}

} // namespace hanabox::detail
