#pragma once

#include <hanabox/engine/api/detached_object.hpp>
#include <hanabox/engine/catalog/record_projection.hpp>
#include <hanabox/engine/objects/object_writer.hpp>

#include <unordered_set>

namespace hanabox::detail {

/// Puts objects from outside, which keep their IDs and may link to ones that come later. If it throws, the caller's
/// savepoint must be undone. `origin` is a number that the caller can name an object by, such as its line.
class ObjectLoader {
public:
    ObjectLoader(const Context& context, bool replaces) : context_(context), replaces_(replaces) {}

    /// Returns the ID that the object has or gets.
    Id add(const EntitySchema& entity, LooseObject& object, std::uint64_t origin) {
        const bool exists = object.id != 0 && ObjectTable(context_, entity).open(object.id);
        if (exists && !replaces_) {
            fail<UniqueViolation>({entity.name, " ", object.id, " is in the store already, or earlier in the file. ",
                                   "Leave its ID out to add it as a new object, or overwrite with --replace"});
        }
        validate(entity, object);
        for (const Edge& edge : entity.relations) {
            if (edge.form == Edge::Form::to_one) {
                expect(edge, link_in(entity.view(object.record), edge.column), origin);
            }
        }
        const Id id = ObjectWriter(context_, entity).adopt(object.id, object.record);
        if (replaces_ && !loaded_[entity.position].insert(id).second) {
            fail<UniqueViolation>({entity.name, " ", id, " is in the file twice. Keep one of them"});
        }
        expected_.erase({entity.uid, id});
        for (auto targets = object.targets.begin(); const Edge* edge : entity.to_manys()) {
            if (const auto& given = *targets++) {
                set_targets(*edge, id, *given, exists, origin);
            }
        }
        return id;
    }

    struct Dangling {
        std::uint64_t origin = 0;
        const Edge* edge = nullptr;
        Id target = 0;
    };

    /// The earliest link whose target has not come.
    [[nodiscard]] std::optional<Dangling> first_dangling() const {
        const auto first = std::ranges::min_element(expected_, {}, [](const auto& it) { return it.second.origin; });
        return first == expected_.end() ? std::nullopt : std::optional(first->second);
    }

private:
    static void validate(const EntitySchema& entity, const LooseObject& object) {
        if (entity.declaration != nullptr && entity.declaration->validate != nullptr) {
            std::array<std::string, 2> buffers;
            entity.declaration->validate(object.id, as_declared(entity, object.record, buffers));
        }
    }

    void expect(const Edge& edge, Id target, std::uint64_t origin) {
        const EntitySchema& entity = context_.entity(edge.target);
        if (target != 0 && !ObjectTable(context_, entity).contains(target)) {
            context_.thread.promised.emplace(entity.uid, target);
            expected_.try_emplace({entity.uid, target}, Dangling{.origin = origin, .edge = &edge, .target = target});
        }
    }

    void set_targets(const Edge& edge, Id owner, const std::vector<Id>& targets, bool had_any, std::uint64_t origin) {
        for (const Id old : had_any ? related_ids(context_, edge, owner) : std::vector<Id>{}) {
            cut_link(context_, edge, owner, old);
        }
        for (const Id target : targets) {
            expect(edge, target, origin);
            add_link(context_, edge, owner, target);
        }
    }

    Context context_;
    bool replaces_;
    std::map<std::pair<Uid, Id>, Dangling> expected_;
    std::map<std::size_t, std::unordered_set<Id>> loaded_;
};

} // namespace hanabox::detail
