#pragma once

#include <hanabox/core/progress.hpp>
#include <hanabox/core/progress_meter.hpp>
#include <hanabox/core/vector.hpp>

#include <hanabox/engine/objects/object_table.hpp>

namespace hanabox::detail {

/// Such as "entity Tag" and "property Note.stars".
[[gnu::cold]] inline std::vector<std::string> describe_retired(const Catalog& catalog) {
    std::vector<std::string> items;
    for (const EntityModel& entity : catalog.retired) {
        const EntityModel* live = find_by_uid(catalog.model.entities, entity.id.uid);
        if (live == nullptr) {
            items.push_back("entity " + entity.name);
            continue;
        }
        for (const PropertyModel& property : entity.properties) {
            items.push_back("property " + qualified_name(*live, property));
        }
        for (const RelationModel& relation : entity.relations) {
            items.push_back("relation " + qualified_name(*live, relation));
        }
    }
    return items;
}

[[gnu::cold]] inline std::uint64_t drop_retired_values(const TransactionContext& context, const EntitySchema& entity,
                                                       const Vector<StoredLayout>& layouts, ProgressMeter& meter) {
    std::uint64_t rewritten = 0;
    ObjectTable objects(context, entity);
    objects.for_each_id([&](Id id) {
        meter.advance();
        const OwnedRecord record(objects.get(id));
        const StoredLayout& layout = layouts.at(objects.stored(id).value_or(Record()).layout - 1U);
        if (std::ranges::any_of(layout.properties, [&](Uid uid) { return entity.column_of(uid) == no_column; })) {
            objects.write_record(id, record);
            ++rewritten;
        }
    });
    return rewritten;
}

/// Erases all retired data.
[[gnu::cold]] inline PurgeReport purge(const TransactionContext& context, const Progress& progress) {
    const MetaTable meta(context.transaction(), context.schema.meta);
    Catalog catalog = meta.catalog();
    PurgeReport report{.items = describe_retired(catalog)};
    std::uint64_t objects_to_read = 0;
    for (const EntityModel& retired : catalog.retired) {
        const EntitySchema* live = retired.properties.empty() ? nullptr : context.schema.find(retired.id.uid);
        objects_to_read += live == nullptr ? 0 : ObjectTable(context, *live).count();
    }
    ProgressMeter meter(progress, objects_to_read);
    for (const EntityModel& retired : catalog.retired) {
        const EntitySchema* live = context.schema.find(retired.id.uid);
        if (live == nullptr) {
            const RecordTable& objects = *context.schema.retired(retired.id.uid).records;
            report.objects_erased += context.transaction().count_records(objects);
            context.transaction().clear_records(objects);
        } else if (!retired.properties.empty()) {
            report.objects_rewritten += drop_retired_values(context, *live, meta.layouts(live->uid), meter);
        }
        for (const RelationModel& relation : retired.relations) {
            context.transaction().clear(context.schema.retired(relation.id.uid).table);
        }
    }
    catalog.retired.clear();
    meta.set_catalog(catalog);
    return report;
}

} // namespace hanabox::detail
