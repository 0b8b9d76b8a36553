// Which property a column is meant for, however its name is spelt.
#pragma once

#include "flat_columns.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/unicode/case_folding.hpp>

#include <span>

namespace hanabox::tool {

/// `Last Name`, `last_name` and `LASTNAME` all give the same.
inline std::string loose_name(std::string_view name) {
    std::string room;
    std::string loose(detail::fold_case(name, room));
    std::erase_if(loose, [](char c) { return std::string_view(" _-.\t\r\n").find(c) != std::string_view::npos; });
    return loose;
}

/// Whether the loose names are the same, or the first is the other's English plural.
inline bool is_same_or_plural(const std::string& plural, const std::string& singular) {
    return plural == singular || plural == singular + "s" || plural == singular + "es" ||
           (singular.ends_with('y') && plural == singular.substr(0, singular.size() - 1) + "ies");
}

/// Finds the properties of one entity that a name can be read as.
class NameMatcher {
public:
    /// Its positions are those of the columns, and then of the to-manys.
    NameMatcher(std::string_view entity, std::span<const FlatColumn> columns, std::span<const std::string> to_manys)
        : entity_(loose_name(entity)) {
        for (const FlatColumn& column : columns) {
            names_.push_back({.exact = column.name, .loose = loose_name(column.name), .kind = column.type.kind});
        }
        for (const std::string& name : to_manys) {
            names_.push_back({.exact = name, .loose = loose_name(name), .kind = detail::Kind::embedded});
        }
    }

    /// The one with that very name, in any case, or else all that are spelt otherwise. `ArtistId` is also read as the
    /// to-one `artist`, and as the ID of the entity `Artist`.
    [[nodiscard]] std::vector<std::size_t> readings(std::string_view name) const {
        const std::string loose = loose_name(name);
        std::vector<std::size_t> found;
        for (std::size_t i = 0; i < names_.size(); ++i) {
            if (detail::same_name(names_[i].exact, name)) {
                return {i};
            }
            if (!loose.empty() && fits(names_[i], loose)) {
                found.push_back(i);
            }
        }
        return found;
    }

    [[nodiscard]] const std::string& name_at(std::size_t position) const { return names_[position].exact; }

    /// For a message about a name that has no reading, or several.
    [[nodiscard]] std::string describe(const std::vector<std::size_t>& readings) const {
        std::vector<std::string> names;
        for (std::size_t i = 0; i < names_.size(); ++i) {
            if (readings.empty() || std::ranges::count(readings, i) > 0) {
                names.push_back(names_[i].exact);
            }
        }
        return readings.empty() ? "is none of the properties (" + detail::join(names, ", ") + ")"
                                : "could be " + detail::join(names, " or ");
    }

private:
    struct Name {
        std::string exact;
        std::string loose;
        detail::Kind kind = detail::Kind::id;
    };

    [[nodiscard]] bool fits(const Name& property, const std::string& loose) const {
        if (property.kind == detail::Kind::link && (loose == property.loose + "id" || loose + "id" == property.loose)) {
            return true;
        }
        if (property.kind == detail::Kind::id && loose.ends_with("id")) {
            const std::string stem = loose.substr(0, loose.size() - 2);
            if (stem.empty() || stem == "row" || is_same_or_plural(entity_, stem)) {
                return true;
            }
        }
        return loose == property.loose;
    }

    std::string entity_;
    std::vector<Name> names_;
};

} // namespace hanabox::tool
