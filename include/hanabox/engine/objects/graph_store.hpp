#pragma once

#include <hanabox/core/commit_status.hpp>
#include <hanabox/engine/api/database.hpp>

#include <cstddef>
#include <string_view>

namespace hanabox::detail {

/// The steps that `GraphPut` takes, beyond what typed code may ask of a store.
class GraphStore : public Database {
public:
    using Database::Database;

    /// For the writes of the current savepoint or transaction.
    virtual CommitStatus commit_status() = 0;
    /// Settles the ID of an object that is put later in this savepoint, so that others can link to it first.
    virtual Id promise_id(std::size_t entity, Id id, const Record& record, PutMode mode) = 0;
    /// The object as the code would encode it, or nothing.
    virtual std::optional<std::string> values_of(std::size_t entity, Id id) = 0;
    virtual void link(RelationRef relation, Id owner, Id target, std::optional<ListSpot> spot) = 0;
    virtual void unlink(RelationRef relation, Id owner, Id target) = 0;
    /// Throws if a target that was unlinked from the backlink of a required to-one has not been given another.
    virtual void require_relinked(RelationRef relation, Id target) = 0;
};

} // namespace hanabox::detail
