#pragma once

#include <hanabox/engine/api/detached_object.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/link_writer.hpp>

#include <unordered_set>

namespace hanabox::detail {

/// Puts objects from outside, which keep their IDs and may link to ones that come later. If it throws, the caller's
/// savepoint must be undone. `origin` is a number that the caller can name an object by, such as its line.
class BulkLoader {
public:
    BulkLoader(const TransactionContext& context, bool replaces) : context_(context), replaces_(replaces) {}

    /// Returns the ID that the object has or gets.
    Id add(const EntitySchema& entity, DetachedObject& object, std::uint64_t origin) {
        const bool exists = object.id != 0 && ObjectTable(context_, entity).contains(object.id);
        if (exists && !replaces_) {
            fail<UniqueViolation>({entity.name, " ", object.id, " is in the store already, or earlier in the file. ",
                                   "Leave its ID out to add it as a new object, or overwrite with --replace"});
        }
        validate(entity, object);
        for (const RelationEnd& relation : entity.relations) {
            if (relation.form == RelationEnd::Form::to_one) {
                expect(relation, link_in(entity.view(object.record), relation.column), origin);
            }
        }
        const Id id = ObjectWriter(context_, entity).adopt(object.id, object.record);
        if (replaces_ && !loaded_[entity.position].insert(id).second) {
            fail<UniqueViolation>({entity.name, " ", id, " is in the file twice. Keep one of them"});
        }
        expected_.erase({entity.uid, id});
        for (auto targets = object.targets.begin(); const RelationEnd* relation : entity.to_manys()) {
            if (const auto& given = *targets++) {
                set_targets(*relation, id, *given, exists, origin);
            }
        }
        return id;
    }

    struct Dangling {
        std::uint64_t origin = 0;
        const RelationEnd* relation = nullptr;
        Id target = 0;
    };

    /// The earliest link whose target has not come.
    [[nodiscard]] std::optional<Dangling> first_dangling() const {
        const auto first = std::ranges::min_element(expected_, {}, [](const auto& it) { return it.second.origin; });
        return first == expected_.end() ? std::nullopt : std::optional(first->second);
    }

private:
    static void validate(const EntitySchema& entity, const DetachedObject& object) {
        if (entity.declaration != nullptr && entity.declaration->validate != nullptr) {
            std::array<OwnedRecord, 2> buffers;
            entity.declaration->validate(object.id, as_declared(entity, object.record, buffers));
        }
    }

    void expect(const RelationEnd& relation, Id target, std::uint64_t origin) {
        const EntitySchema& entity = context_.entity(relation.target);
        if (target != 0 && !ObjectTable(context_, entity).contains(target)) {
            context_.thread.promised.emplace(entity.uid, target);
            expected_.try_emplace({entity.uid, target},
                                  Dangling{.origin = origin, .relation = &relation, .target = target});
        }
    }

    void set_targets(const RelationEnd& relation, Id owner, const std::vector<Id>& targets, bool had_any,
                     std::uint64_t origin) {
        for (const Id target : had_any ? related_ids(context_, relation, owner) : std::vector<Id>{}) {
            cut_link(context_, relation, owner, target);
        }
        for (const Id target : targets) {
            if (relation.order != 0 && is_linked(context_, relation, owner, target)) {
                fail<InputError>(
                    {relation.name, " has the ID ", target, " twice, and an ordered to-many holds each once"});
            }
            expect(relation, target, origin);
            add_link(context_, relation, owner, target);
        }
    }

    TransactionContext context_;
    bool replaces_;
    std::map<std::pair<Uid, Id>, Dangling> expected_;
    std::map<std::size_t, std::unordered_set<Id>> loaded_;
};

} // namespace hanabox::detail
