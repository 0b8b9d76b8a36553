#pragma once

#include "plan.hpp"

#include <hanabox/sync/frames.hpp>

namespace hanabox::tool {

/// Writes a plan as frames, in steps that a client can apply one at a time. A step has whole bundles, and the targets
/// of its links are in it or in an earlier one. Unique values may still tie two steps, which the client notices.
class PageWriter {
public:
    PageWriter(const ServerState& state, const DeliveryOrder& order, DeliveryPlan& plan,
               detail::FunctionRef<void(std::string_view)> sink)
        : state_(state), order_(order), view_(*order.view), plan_(plan), frames_(sink) {}

    void run() {
        std::vector<Object*> ordered;
        for (Object& object : plan_.objects()) {
            ordered.insert(ordered.end(), object.has_news() ? 1 : 0, &object);
        }
        std::ranges::sort(ordered, {}, [](const Object* it) { return std::tuple(it->age, it->item.kind, it->id); });
        for (Object* object : ordered) {
            if (object->bundle != 0) {
                bundles_[object->bundle].push_back(object);
            }
        }
        detail::ReadWindow window = state_.context.transaction().window();
        for (std::uint64_t age = 0; Object * object : ordered) {
            // A refused transaction ties nothing, but what undoes it has one position.
            const bool may_part = std::exchange(age, object->age) != object->age || object->is_new;
            if (may_part && !object->is_written && !plan_.is_one_step() &&
                (step_bytes_ + page_bytes() > step_size || step_objects_ >= step_count)) {
                end_page(true);
            }
            for (enqueue(*object); !queue_.empty(); queue_.pop_front()) {
                write(*queue_.front());
                window.advance();
            }
        }
        if (plan_.sweeps()) {
            write_inventories();
        }
        if (step_bytes_ + page_bytes() > 0) {
            end_page(true);
        }
        frames_.finish();
    }

private:
    using Object = DeliveryPlan::Object;
    using Form = DeliveryPlan::Form;
    using SyncOp = detail::SyncOp;

    static constexpr std::size_t page_size = 256U << 10U;
    static constexpr std::size_t step_size = 1U << 20U;
    static constexpr std::size_t step_count = 1000; ///< Each may take a page of memory in each index.

    [[nodiscard]] std::size_t page_bytes() const { return changes_.size() + hidden_.size(); }

    void end_page(bool ends_step, const detail::Page::Inventory& inventory = {}) {
        const auto take = [](detail::ChangeSetWriter& writer) { return writer.size() == 0 ? "" : writer.take(); };
        std::string plain =
            detail::packed(detail::Page{.changes = take(changes_), .hidden = take(hidden_), .inventory = inventory});
        step_bytes_ = ends_step ? 0 : step_bytes_ + plain.size();
        frames_.add(std::move(plain), ends_step);
        step_objects_ = ends_step ? 0 : step_objects_;
    }

    void enqueue(Object& object) {
        if (auto bundle = bundles_.extract(object.bundle)) {
            std::ranges::for_each(bundle.mapped(), [this](Object* member) { enqueue(*member); });
        }
        if (object.has_news() && !std::exchange(object.is_written, true)) {
            queue_.push_back(&object);
        }
    }

    void need(Object& target) {
        if (!target.is_written && target.form == Form::whole) {
            enqueue(target);
        }
    }

    void write(Object& object) {
        end_page_if_full();
        ++step_objects_;
        std::ranges::for_each(object.companions, [this](Object* companion) { enqueue(*companion); });
        if (object.form == Form::removal || object.form == Form::hiding) {
            (object.form == Form::removal || order_.is_protocol_1 ? changes_ : hidden_)
                .begin(SyncOp::remove, object.item);
        } else if (object.form != Form::nothing) {
            write_values(object);
        }
        std::ranges::sort(object.links, {}, [](const detail::SyncItem& it) { return std::pair(it.kind, it.target); });
        object.links.erase(std::ranges::unique(object.links).begin(), object.links.end());
        for (const detail::SyncItem& link : object.links) {
            end_page_if_full();
            write_link(object, link);
        }
    }

    void end_page_if_full() {
        if (page_bytes() > page_size) {
            end_page(false);
        }
    }

    /// The fields of an embedded value travel together, since its lists must stay parallel.
    void write_values(const Object& object) {
        const detail::EntitySchema& entity = *object.entity;
        const bool is_whole = object.form == Form::whole || order_.is_protocol_1;
        std::vector<bool> is_changed(is_whole ? 0 : entity.columns.size());
        for (const detail::Uid property : is_whole ? std::span<const detail::Uid>() : object.properties) {
            is_changed[entity.outermost(entity.column_of(property))] = true;
        }
        changes_.begin(is_whole ? SyncOp::create : SyncOp::update, object.item);
        detail::ObjectTable objects(state_.context, entity);
        const detail::RecordView record = entity.view(objects.get(object.id));
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if ((is_whole || is_changed[entity.outermost(i)]) && view_.scope.contains(entity.columns[i].id.uid)) {
                write_value(entity, entity.columns[i], record.cell(i));
            }
        }
    }

    /// Release 1.0 takes a type that it does not know for a malformed message. So where a later version has widened a
    /// property to one, its clients get the value in their own type, if that can hold it.
    void write_value(const detail::EntitySchema& entity, const detail::PropertyModel& property, detail::Cell cell) {
        if (property.type.kind == detail::Kind::link) {
            const Id id = detail::load<Id>(cell.bytes.data());
            if (Object* target = plan_.visible(*state_.context.schema.find(property.target), id)) {
                changes_.add_value(property, {.bytes = detail::bytes_of(target->item.id)});
                need(*target);
            } else if (id != 0 && !order_.is_protocol_1) {
                changes_.add_value(property, {.bytes = detail::bytes_of(detail::hidden_target)});
            } else {
                changes_.add_value(property, detail::null_cell);
            }
            return;
        }
        const detail::PropertyModel* own = !order_.is_protocol_1 || is_in_protocol_1(property.type)
                                               ? nullptr
                                               : find_by_uid(own_entity(entity).properties, property.id.uid);
        if (own != nullptr && is_in_protocol_1(own->type)) {
            if (const auto fitted = fit(property.type, own->type, cell)) {
                changes_.add_value(*own, fitted->view());
            }
        } else if (property.type.kind != detail::Kind::id) {
            changes_.add_value(property.id.uid, property.type, cell);
        }
    }

    void write_link(const Object& owner, const detail::SyncItem& link) {
        const detail::RelationEnd& relation = *plan_.items().relation(link.kind);
        Object& target = plan_.object({.kind = state_.context.entity(relation.target).uid, .id = link.target});
        const auto place = find_pair(state_.context.transaction(), relation, owner.id, target.id);
        changes_.begin(place ? SyncOp::link : SyncOp::unlink, link);
        if (place && find_by_uid(own_entity(*owner.entity).relations, link.kind)->ordered) {
            changes_.add_place(link.kind, *place);
        }
        if (place) {
            need(target);
        }
    }

    void write_inventories() {
        std::map<detail::Uid, std::vector<const Object*>> visible;
        for (const Object& object : plan_.objects()) {
            if (object.is_visible) {
                visible[object.item.kind].push_back(&object);
            }
        }
        for (const detail::EntityModel& entity : view_.model.entities) {
            if (entity.synced) {
                write_inventory(entity, visible[entity.id.uid]);
            }
        }
    }

    /// Each page but the first starts just after the last one's end.
    void write_inventory(const detail::EntityModel& entity, std::vector<const Object*>& objects) {
        const auto name = [](const Object* it) { return detail::bytes_of(it->item.id); };
        std::ranges::sort(objects, {}, name);
        detail::Page::Inventory inventory{.entity = entity.id.uid};
        std::ranges::transform(entity.relations, std::back_inserter(inventory.relations),
                               [](auto& it) { return it.id.uid; });
        detail::ChangeSetWriter items;
        std::string first;
        const auto end_at = [&](std::string_view last) {
            const std::string listed = items.take();
            inventory.first = first;
            inventory.last = last;
            inventory.items = listed;
            end_page(false, inventory);
            first = std::string(last) + '\0';
        };
        for (const Object* object : objects) {
            items.begin(SyncOp::offer, object->item);
            std::vector<detail::SyncItem> links;
            for (const detail::Uid relation : inventory.relations) {
                plan_.list_links(*object, *plan_.items().relation(relation), links);
            }
            std::ranges::for_each(links, [&items](const detail::SyncItem& link) { items.begin(SyncOp::link, link); });
            if (items.size() > page_size) {
                end_at(name(object));
            }
        }
        end_at(std::string(sizeof(detail::GlobalId), '\xff'));
    }

    /// As the client's version has it. It must be in the scope.
    [[nodiscard]] const detail::EntityModel& own_entity(const detail::EntitySchema& entity) const {
        return *find_by_uid(view_.model.entities, entity.uid);
    }

    static bool is_in_protocol_1(detail::ValueType type) {
        return !type.is_refined() && type.kind <= detail::Kind::embedded;
    }

    const ServerState& state_;
    const DeliveryOrder& order_;
    const View& view_;
    DeliveryPlan& plan_;
    detail::FrameWriter frames_;
    std::unordered_map<std::uint64_t, std::vector<Object*>> bundles_;
    std::deque<Object*> queue_;
    detail::ChangeSetWriter changes_;
    detail::ChangeSetWriter hidden_;
    std::size_t step_bytes_ = 0;
    std::size_t step_objects_ = 0;
};

} // namespace hanabox::tool
