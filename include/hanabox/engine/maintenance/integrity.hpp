#pragma once

#include <hanabox/core/damage.hpp>
#include <hanabox/core/progress.hpp>
#include <hanabox/core/progress_meter.hpp>
#include <hanabox/engine/catalog/structure_check.hpp>
#include <hanabox/engine/changes/global_ids.hpp>
#include <hanabox/storage/store_folder.hpp>

#include <hanabox/codec/conversion.hpp>
#include <hanabox/engine/objects/links.hpp>

namespace hanabox::detail {

/// Checks LMDB's pages, every seal and every checksum, and then compares every index, link, counter and layout with the
/// objects.
class IntegrityCheck {
public:
    IntegrityCheck(const TransactionContext& context, const Progress& progress)
        : context_(context), progress_(progress) {}

    [[gnu::cold]] std::vector<std::string> run(const platform::File& data_file) {
        noting_damage("", [&] {
            with_file_errors("check the store", [&] { check_all_pages(data_file); });
            if (SealedTables* sealed = context_.transaction().sealed()) {
                sealed->verify([this](std::string_view fault) { expect(false, {fault}); });
            }
            check_contents();
        });
        return std::move(faults_);
    }

private:
    [[gnu::cold]] void expect(bool holds, std::initializer_list<MessagePart> fault) {
        constexpr std::size_t max_faults = 100;
        if (!holds && faults_.size() < max_faults) {
            faults_.push_back(concat(fault));
        }
    }

    /// Damage that ends `check` is one more fault.
    [[gnu::cold]] void noting_damage(std::string_view place, FunctionRef<void()> check) {
        try {
            check();
        } catch (const StorageError& error) {
            expect(false, {place, place.empty() ? "" : ": ", cause_of_damage(error)});
        }
    }

    [[gnu::cold]] void check_contents() {
        const MetaTable meta(context_.transaction(), context_.schema.meta);
        for (const std::string& key : meta.damaged_keys()) {
            expect(false, {"its entry ", in_quotes(key), " fails its checksum"});
        }
        if (!check_checksums()) {
            return;
        }
        std::uint64_t objects = 0;
        for (const EntitySchema& entity : context_.schema.entities) {
            objects += ObjectTable(context_, entity).count();
        }
        ProgressMeter meter(progress_, objects);
        for (const EntitySchema& entity : context_.schema.entities) {
            noting_damage(entity.name, [&] { check_objects(entity, meter); });
            for (const RelationEnd& relation : entity.relations) {
                if (relation.form == RelationEnd::Form::to_many) {
                    noting_damage(relation.name, [&] { check_pairs(relation); });
                }
                // Another device's changes can leave one empty.
                expect(context_.entity(relation.target).synced || count_unmet(context_, relation) == 0,
                       {relation.name, " is required, and is empty in some objects"});
            }
        }
    }

    /// Goes on past damage, so as to name all of it. Says whether there is none.
    [[gnu::cold]] bool check_checksums() {
        const std::size_t faults_before = faults_.size();
        context_.transaction().forget_verified_pages();
        for (const EntitySchema& entity : context_.schema.entities) {
            check_blocks(*entity.records);
            if (const Index* copy = entity.columnar_copy()) {
                check_blocks(*copy->records);
            }
        }
        for (const auto& [uid, table, records] : context_.schema.retired_tables) {
            if (records && context_.schema.find(uid) == nullptr) {
                check_blocks(*records);
            }
        }
        return faults_.size() == faults_before;
    }

    [[gnu::cold]] void check_blocks(const RecordTable& table) {
        const RecordReader& reader = context_.transaction().read_records(table);
        noting_damage("", [&] { std::ignore = reader.count(); });
        noting_damage("", [&] {
            ReadWindow window = context_.transaction().window(1);
            for (BlockWalk walk(reader, {}, false); !walk.is_done(); window.advance()) {
                const RawBlock raw = walk.take();
                noting_damage("", [&] { check_block(reader, raw); });
            }
        });
    }

    [[gnu::cold]] void check_block(const RecordReader& reader, const RawBlock& raw) {
        const BlockView block = reader.open(raw);
        if (reader.table().is_columnar_copy && !ColumnBounds::in(raw.key)) {
            reader.fail_corrupt(raw);
        }
        ReadWindow window = context_.transaction().window();
        for (std::size_t position = 0; block.has(BlockHeader::has_large_values) && position < block.size();
             ++position, window.advance()) {
            noting_damage("", [&] {
                const LargeValues values = record_of_entry(block.entry_at(position, &reader)).large_values;
                for (std::size_t i = 0; i < values.size(); ++i) {
                    std::ignore = reader.read(values[i]);
                }
            });
        }
    }

    [[nodiscard]] bool exists(std::size_t entity, Id id) const {
        return ObjectTable(context_, context_.entity(entity)).contains(id);
    }

    [[nodiscard, gnu::cold]] bool has_global_id(const EntitySchema& entity, Id id) const {
        const GlobalIds ids(context_.transaction(), context_.schema.sync.value_or(SyncTables{}));
        const std::optional<GlobalId> global = ids.global(entity, id);
        return global && ids.local(entity, *global) == id;
    }

    [[gnu::cold]] void check_objects(const EntitySchema& entity, ProgressMeter& meter) {
        const Id last = ObjectTable(context_, entity).last_committed_id();

        std::uint64_t objects = 0;
        Id previous = 0;
        ObjectTable(context_, entity).walk({}, [&](Id id, const Record& bytes) {
            expect(id > std::exchange(previous, id) && exists(entity.position, id),
                   {entity.name, " ", id, " is out of place in its table"});
            ++objects;
            meter.advance();
            check_object(entity, id, entity.view(bytes), last);
            return true;
        });
        const std::uint64_t counted = ObjectTable(context_, entity).count();
        expect(counted == objects, {entity.name, " is counted as ", counted, " objects, and has ", objects});
        for (const Index& index : entity.indexes) {
            ObjectTable(context_, entity).verify_index(index, [this](std::initializer_list<MessagePart> fault) {
                expect(false, fault);
            });
        }
    }

    [[gnu::cold]] void check_object(const EntitySchema& entity, Id id, const RecordView& record, Id last) {
        expect(!entity.synced || has_global_id(entity, id), {entity.name, " ", id, " is synced, and has no global ID"});
        expect(id <= last || context_.transaction().is_writer(),
               {entity.name, " ", id, " is above the last ID given out, ", last});
        check_values(entity, id, record);
        check_unique(entity, id, record);
        for (const RelationEnd& relation : entity.relations) {
            const Id target = relation.form == RelationEnd::Form::to_one ? link_in(record, relation.column) : 0;
            expect(target == 0 || exists(relation.target, target),
                   {relation.name, " of object ", id, " points at ", target, ", which does not exist"});
        }
    }

    [[gnu::cold]] void check_values(const EntitySchema& entity, Id id, const RecordView& record) {
        const auto note_malformed = [&](std::size_t column) {
            expect(false, {entity.name, " ", id, " has a malformed ", entity.columns[column].name});
        };
        bool has_sound_cells = true;
        for (std::size_t i = 0; i < entity.columns.size(); ++i) {
            if (!is_sound(entity, record, i)) {
                note_malformed(i);
                has_sound_cells = false;
            }
        }
        const auto cell = [&record](std::size_t column) { return record.cell(column); };
        if (const std::size_t field = has_sound_cells ? StructureCheck(entity).first_unsound(cell) : no_column;
            field != no_column) {
            note_malformed(field);
        }
    }

    [[gnu::cold]] static bool is_sound(const EntitySchema& entity, const RecordView& record, std::size_t column) {
        const PropertyModel& property = entity.columns[column];
        if (!is_well_formed(property.type, record.cell(column))) {
            return false;
        }
        const std::size_t outer = entity.parent_of(column);
        return outer == no_column ||
               runs_parallel(entity.columns[outer].type, record.cell(outer), property.type, record.cell(column));
    }

    [[gnu::cold]] void check_unique(const EntitySchema& entity, Id id, const RecordView& record) {
        for (const Index& index : entity.indexes) {
            const Id twin = index.uniqueness == Uniqueness::none
                                ? 0
                                : ObjectTable(context_, entity).find_duplicate(index, id, record);
            expect(twin == 0, {index.name, " is unique, but objects ", id, " and ", twin, " have the same value"});
        }
    }

    [[gnu::cold]] void check_pairs(const RelationEnd& relation) {
        std::uint64_t links = 0;
        for_each_pair(context_.transaction(), relation, [&](Id owner, Id target) {
            ++links;
            check_pair(relation, owner, target);
        });
        expect(context_.transaction().count(relation.table) == 2 * links,
               {relation.name, " has backlinks without links"});
        if (relation.order != 0) {
            check_order(relation);
        }
    }

    [[gnu::cold]] void check_pair(const RelationEnd& relation, Id owner, Id target) {
        expect(exists(relation.source, owner) && exists(relation.target, target),
               {relation.name, " links ", owner, " to ", target, ", and one of them does not exist"});
        expect(context_.transaction().get(relation.table, pair_keys(relation, owner, target)[1]).has_value(),
               {relation.name, " links ", owner, " to ", target, " in one direction only"});
    }

    [[gnu::cold]] void check_order(const RelationEnd& relation) {
        RelationEnd as_set = relation;
        as_set.order = 0;
        ObjectTable(context_, context_.entity(relation.source)).for_each_id([&](Id owner) {
            expect(LinkOrder(context_.transaction(), relation, owner)
                       .is_sound(related_ids(context_, as_set, owner).size()),
                   {relation.name, " of object ", owner, " has an order that does not match its links"});
        });
    }

    TransactionContext context_;
    const Progress& progress_;
    std::vector<std::string> faults_;
};

} // namespace hanabox::detail
