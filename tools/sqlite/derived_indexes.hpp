#pragma once

#include "table_survey.hpp"

#include <hanabox/model/declaration.hpp>
#include <hanabox/model/model.hpp>

#include <set>

namespace hanabox::tool {

/// Gives an entity the indexes and unique constraints of its table. It leaves their IDs to the caller.
class DerivedIndexes {
public:
    /// `properties` has the position of each column's property, or `nowhere`.
    DerivedIndexes(const Connection& source, const SourceTable& table, detail::EntityModel& entity,
                   std::span<const std::size_t> properties, Warnings& warnings)
        : source_(source), table_(table), entity_(entity), properties_(properties), warnings_(warnings) {}

    void run() {
        std::vector<const SourceIndex*> kept;
        for (const SourceIndex& index : table_.indexes) {
            if (add(index)) {
                kept.push_back(&index);
            }
        }
        for (std::size_t column = 0; column < table_.columns.size(); ++column) {
            choose_case(column, kept);
        }
        for (std::size_t column = 0; column < table_.columns.size(); ++column) {
            warn_of_collations(column, kept);
        }
    }

private:
    using Kind = detail::Kind;
    using Uniqueness = detail::Uniqueness;

    [[nodiscard]] detail::PropertyModel& property_of(std::size_t column) const {
        return entity_.properties[properties_[column]];
    }

    [[nodiscard]] std::string describe(const SourceIndex& index) const {
        return (index.is_unique ? "the unique constraint on " : "the index on ") + table_.describe(index.columns);
    }

    /// False if the entity does without it.
    bool add(const SourceIndex& index) {
        std::vector<detail::Uid> uids;
        for (const std::size_t column : index.columns) {
            if (column == table_.id_column) { // Every index ends with the ID, which is unique by itself.
                if (index.is_unique || uids.empty()) {
                    return false;
                }
                break;
            }
            if (properties_[column] == nowhere) {
                warnings_.push_back(describe(index) + " stays behind, with its ignored column");
                return false;
            }
            if (std::ranges::count(uids, property_of(column).id.uid) == 0) {
                uids.push_back(property_of(column).id.uid);
            }
        }
        if (uids.size() > detail::max_composite_fields) {
            warnings_.push_back(detail::concat(
                {describe(index), " stays behind: an index may have ", detail::max_composite_fields, " fields"}));
            return false;
        }
        if (uids.size() == 1) {
            add_to_property(index);
        } else if (auto* twin = std::ranges::find(entity_.composites, uids, &detail::CompositeModel::properties);
                   twin != entity_.composites.end()) {
            twin->unique = twin->unique || index.is_unique;
        } else {
            entity_.composites.push_back({.id = {}, .properties = uids, .unique = index.is_unique});
        }
        return true;
    }

    void add_to_property(const SourceIndex& index) {
        detail::PropertyModel& property = property_of(index.columns[0]);
        property.index = detail::IndexKind::value;
        if (index.is_unique) {
            const bool is_primary =
                table_.is_key(index.columns[0]) && !property.type.is_optional() && property.type.kind != Kind::any;
            property.uniqueness = is_primary ? Uniqueness::primary : Uniqueness::unique;
        }
    }

    /// A property ignores case in all its indexes or in none. That must refuse nothing that the table allows.
    void choose_case(std::size_t column, std::span<const SourceIndex* const> indexes) {
        std::vector<const SourceIndex*> unique;
        std::set<bool> of_unique;
        std::set<bool> of_all;
        for (const SourceIndex* index : indexes) {
            for (std::size_t i = 0; i < index->columns.size(); ++i) {
                if (index->columns[i] == column) {
                    (index->is_unique ? of_unique : of_all).insert(detail::same_name(index->collations[i], "nocase"));
                    unique.push_back(index);
                }
            }
        }
        if ((of_unique.empty() ? of_all : of_unique) != std::set{true} || properties_[column] == nowhere ||
            property_of(column).type.kind != Kind::string) {
            return;
        }
        // SQLite ignores the case of ASCII letters alone, so it may hold both Émile and émile.
        property_of(column).ignores_case = true;
        property_of(column).ignores_case =
            std::ranges::none_of(unique, [this](const SourceIndex* index) { return would_clash(*index); });
    }

    [[nodiscard]] bool would_clash(const SourceIndex& index) const {
        std::vector<std::string> values;
        for (const std::size_t column : index.columns) {
            const std::string value = table_.column_sql(column);
            const bool is_folded = properties_[column] != nowhere && property_of(column).ignores_case;
            values.push_back(is_folded ? "hanabox_fold(" + value + ")" : value + " collate binary");
        }
        return index.is_unique && has_duplicates(source_, table_, values, not_null_sql(table_, index.columns));
    }

    void warn_of_collations(std::size_t column, std::span<const SourceIndex* const> indexes) {
        const Kind kind = properties_[column] == nowhere ? Kind::id : property_of(column).type.kind;
        if (kind != Kind::string && kind != Kind::any) {
            return;
        }
        std::set<std::string> told{"binary", property_of(column).ignores_case ? "nocase" : ""};
        const auto tell = [&](const std::string& collation) {
            if (told.insert(lower_case(collation)).second) {
                warnings_.push_back("the collation " + shown_name(collation) + " of " + table_.describe(column) +
                                    " stays behind");
            }
        };
        tell(table_.columns[column].collation);
        for (const SourceIndex* index : indexes) {
            for (std::size_t i = 0; i < index->columns.size(); ++i) {
                tell(index->columns[i] == column ? index->collations[i] : "binary");
            }
        }
    }

    const Connection& source_;
    const SourceTable& table_;
    detail::EntityModel& entity_;
    std::span<const std::size_t> properties_;
    Warnings& warnings_;
};

} // namespace hanabox::tool
