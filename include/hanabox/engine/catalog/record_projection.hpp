#pragma once
// Between the records that the store holds and those that the code sees. They differ where the code declares `one_of`,
// or where a newer program has added properties.

#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

[[gnu::cold]] inline OwnedCell valid_choice(const Choice& choice, ValueType type, Cell cell) {
    if (cell.null || !type.is_list()) {
        return cell.null || choice.allows(cell) ? OwnedCell::copy_of(cell) : choice.replacement;
    }
    OwnedCell list;
    for (ByteReader elements(cell.bytes); !elements.done();) {
        append_element(list.bytes, type.element(),
                       valid_choice(choice, type.element(), take_element(elements, type.element())).view());
    }
    return list;
}

[[gnu::noinline, gnu::cold]] inline Record replace_invalid_choices(const EntitySchema& entity, const Record& record,
                                                                   OwnedRecord& buffer) {
    const RecordView view = entity.view(record);
    const auto valid = [&](const Choice& choice) {
        return valid_choice(choice, entity.columns[choice.column].type, view.cell(choice.column));
    };
    if (std::ranges::all_of(entity.choices,
                            [&](const Choice& choice) { return valid(choice).view() == view.cell(choice.column); })) {
        return record;
    }
    SharingRecordWriter writer(entity.layout, buffer);
    for (std::size_t i = 0; i < entity.columns.size(); ++i) {
        const auto* choice = std::ranges::find(entity.choices, i, &Choice::column);
        if (choice == entity.choices.end()) {
            writer.copy(i, view, i);
        } else {
            writer.put(i, valid(*choice).view());
        }
    }
    return buffer;
}

/// The record with each value that `one_of` does not list replaced. `buffer` may hold the result.
inline Record with_valid_choices(const EntitySchema& entity, const Record& record, OwnedRecord& buffer) {
    return entity.choices.empty() ? record : replace_invalid_choices(entity, record, buffer);
}

/// The record without the properties that the code does not know. `buffer` may hold the result.
inline Record narrowed(const EntitySchema& entity, const Record& record, OwnedRecord& buffer) {
    return entity.narrowing ? entity.narrowing->apply(record, buffer) : record;
}

/// The record as the code sees it. Either buffer may hold the result.
inline Record as_declared(const EntitySchema& entity, const Record& record, std::array<OwnedRecord, 2>& buffers) {
    return narrowed(entity, with_valid_choices(entity, record, buffers[0]), buffers[1]);
}

/// Whether an old value of an undeclared column still belongs to the embedded value, if any, that it was a field of.
[[gnu::cold]] inline bool still_fits(const EntitySchema& entity, std::size_t column, const RecordView& old,
                                     const RecordView& now) {
    std::size_t outer = column;
    while (outer != no_column && outer >= entity.declared_columns) {
        outer = entity.parent_of(outer);
    }
    for (std::size_t i = 0; outer != no_column && i < entity.declared_columns; ++i) {
        if (entity.reshapes(i, outer) && !old.has_same_cell(now, i)) {
            return false;
        }
    }
    return true;
}

/// Adds the properties that the code does not know to its record: their values in `old`, or else their defaults.
[[gnu::cold]] inline void widen(const EntitySchema& entity, std::string& record, const std::optional<Record>& old) {
    if (!entity.widening) [[likely]] {
        return;
    }
    OwnedRecord wide;
    entity.widening->apply(record, wide);
    if (!old) {
        record = std::move(wide.bytes);
        return;
    }
    OwnedRecord narrow_old;
    OwnedRecord bare_old;
    const RecordView with_defaults = entity.view(entity.widening->apply(narrowed(entity, *old, narrow_old), bare_old));
    const RecordView before = entity.view(*old);
    const RecordView now = entity.view(wide);
    RecordWriter writer(entity.layout, record);
    for (std::size_t i = 0; i < entity.columns.size(); ++i) {
        const bool keeps_old = i >= entity.declared_columns && still_fits(entity, i, before, now);
        if (!keeps_old && i >= entity.declared_columns && entity.columns[i].type.is_list() && !now.cell(i).null &&
            before.cell(i) != with_defaults.cell(i)) {
            fail<SchemaConflict>(
                {"A newer program has stored ", entity.name, ".", entity.columns[i].name, " for the elements of ",
                 "a list that this put changes, and those values would be lost. Change it with the newer program"});
        }
        writer.put(i, keeps_old ? before.cell(i) : now.cell(i));
    }
}

} // namespace hanabox::detail
