#pragma once

#include <hanabox/codec/record_writer.hpp>
#include <hanabox/engine/index/index_type.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace hanabox::detail {

/// Reads the records of a columnar copy as the entity's. The columns that it lacks read as their defaults.
[[gnu::cold]] inline RecordMapping mapping_from_copy(const EntitySchema& entity, const Index& copy) {
    return {stored_layout(entity.columns_at(copy.columns)), entity.columns};
}

/// The fields with `hb::columnar`: a second table of records that hold nothing else. So a page has hundreds of objects,
/// and the same rows in every column. It narrows down no IDs; a scan reads it.
class ColumnarCopy final : public IndexType {
public:
    void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const override {
        if (after == nullptr) {
            at.transaction().set_record(*at.index.records, id, nullptr);
        } else if (before == nullptr || !at.index.has_same_cells(*before, *after)) {
            const Record record = copy_of(at.index, *after, at.context.thread.spare_keys[0]);
            at.transaction().set_record(*at.index.records, id, &record);
        }
    }

    [[gnu::cold]] void clear(const IndexContext& at) const override {
        at.transaction().clear_records(*at.index.records);
    }

    [[gnu::cold]] void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const override {
        std::uint64_t expected = 0;
        std::string bytes;
        objects([&](Id id, const RecordView& record) {
            ++expected;
            const std::optional<Record> found = at.transaction().find_record(*at.index.records, id);
            if (!found || OwnedRecord(*found).bytes != copy_of(at.index, record, bytes).bytes) {
                report({at.index.name, " differs from object ", id});
            }
        });
        if (const std::uint64_t held = at.transaction().count_records(*at.index.records); held != expected) {
            report({at.index.name, " has ", held, " rows for ", expected, " objects"});
        }
    }

private:
    static Record copy_of(const Index& index, const RecordView& record, std::string& out) {
        RecordWriter writer(index.records->layouts[0].layout, out);
        for (std::size_t i = 0; i < index.columns.size(); ++i) {
            writer.put(i, record.cell(index.columns[i]));
        }
        out[0] = 1; // The number of its only layout.
        return out;
    }
};

} // namespace hanabox::detail
