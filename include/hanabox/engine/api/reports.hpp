#pragma once
// What a store tells about itself.

#include <hanabox/core/types.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace hanabox {

/// What `Store::open` did to the store, in words.
struct MigrationReport {
    bool created = false;                  ///< There was no store before.
    std::vector<std::string> changes{};    ///< Such as "add property Note.stars (int32)".
    std::vector<std::string> migrations{}; ///< The names of those that ran, in order.
    std::vector<std::string> warnings{};   ///< Such as a removal that may have been meant as a rename.
    /// Each entity, property or relation that was retired while it had data, with the way to get that back.
    std::vector<std::string> retirements{};

    /// Whether an existing store stayed as it was.
    [[nodiscard]] bool empty() const { return changes.empty() && migrations.empty(); }

    /// One line for each change, migration, warning and retirement.
    [[nodiscard]] std::string to_string() const {
        std::string text = created ? "create the store\n" : "";
        const auto add = [&text](const std::vector<std::string>& lines, const char* label) {
            for (const std::string& line : lines) {
                text.append(label).append(line).push_back('\n');
            }
        };
        add(changes, "");
        add(migrations, "run migration ");
        add(warnings, "warning: ");
        add(retirements, "warning: ");
        return text;
    }
};

/// A model that the store has had.
struct ModelVersion {
    std::uint64_t number = 0; ///< From 1.
    Date applied{};           ///< When the store took this model.
    std::string base_hash{};  ///< Of the entities, properties and relations.
    std::string full_hash{};  ///< Of those, and of indexes and constraints.
    std::string json{};       ///< The model file.
};

/// The room that one entity takes, in bytes of whole pages.
struct EntitySize {
    std::string name{};             ///< Its name in the model.
    std::uint64_t objects = 0;      ///< The number of its objects.
    std::uint64_t object_bytes = 0; ///< Of its objects.
    std::uint64_t index_bytes = 0;  ///< Of its indexes.
    std::uint64_t link_bytes = 0;   ///< Of its to-many relations.
};

/// Where a store's bytes are.
struct StoreInfo {
    std::uint64_t file_bytes = 0;       ///< The size of the data file.
    std::uint64_t free_bytes = 0;       ///< Room inside the file that later writes reuse, and compaction gives back.
    std::uint64_t retired_bytes = 0;    ///< Of retired entities and relations, until a purge.
    std::uint64_t sync_bytes = 0;       ///< Of the outbox and the global IDs, or a server's log.
    std::vector<EntitySize> entities{}; ///< One for each entity that is not retired.
};

/// The work of one run of a query. The counts depend on the data and the indexes, and not on the machine.
struct QueryProfile {
    std::uint64_t results = 0;      ///< The number of results.
    std::uint64_t objects_read = 0; ///< Of any entity. One that is read twice counts twice.
    std::uint64_t keys_read = 0;    ///< Entries of indexes, and links.
    std::string plan{};             ///< As `Query::explain` gives it.
};

/// The size of the data file around `hb::compact`.
struct CompactionReport {
    std::uint64_t bytes_before = 0; ///< Before the compaction.
    std::uint64_t bytes_after = 0;  ///< After the compaction.
};

/// What `Store::purge_retired` erased.
struct PurgeReport {
    std::vector<std::string> items{};    ///< Such as "property Note.stars".
    std::uint64_t objects_erased = 0;    ///< Those of retired entities.
    std::uint64_t objects_rewritten = 0; ///< Those that held a value of a retired property.
};

} // namespace hanabox
