#pragma once

#include <hanabox/codec/conversion.hpp>
#include <hanabox/codec/record_writer.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/catalog/catalog.hpp>

namespace hanabox::detail {

/// Reads records of one layout as another list of properties. This is why a schema change rewrites no object.
class RecordMapping {
public:
    [[gnu::cold]] RecordMapping(const StoredLayout& from, std::span<const PropertyModel> to) : from_(from.types) {
        if (from.properties.size() != from.types.size()) {
            fail_damaged("a layout is inconsistent");
        }
        Vector<ValueType> types;
        for (const PropertyModel& property : to) {
            Source source{.type = types.emplace_back(property.type), .default_value = property.default_value.cell};
            const auto at =
                static_cast<std::size_t>(std::ranges::find(from.properties, property.id.uid) - from.properties.begin());
            if (at < from.types.size() && is_lossless(from.types[at], property.type)) {
                source.column = at;
                source.stored_type = from.types[at];
            } else if (const PropertyModel* within = find_by_uid(to, property.default_value.within)) {
                source.within = static_cast<std::size_t>(within - to.data());
            }
            sources_.push_back(std::move(source));
        }
        to_ = Layout(types);
    }

    /// Replaces `out`, which must not be the record itself.
    [[gnu::noinline]] Record apply(const Record& record, OwnedRecord& out) const {
        const RecordView from(from_, record);
        SharingRecordWriter writer(to_, out);
        for (std::size_t i = 0; i < sources_.size(); ++i) {
            const Source& source = sources_[i];
            if (source.column != no_column && source.stored_type == source.type) {
                writer.copy(i, from, source.column);
            } else if (source.column == no_column && source.within == no_column) {
                writer.put(i, source.default_value.view());
            } else {
                writer.put(i, derive(source, from).view());
            }
        }
        return out;
    }

    [[nodiscard]] LayoutView stored_layout() const { return from_; }

    /// Where the stored records have the column, if they have it in today's type.
    [[nodiscard]] const Slot* slot_of(std::size_t column) const {
        const Source& source = sources_[column];
        return source.column != no_column && source.stored_type == source.type
                   ? &stored_layout().column_slots[source.column]
                   : nullptr;
    }

    /// One column of what `apply` gives.
    [[nodiscard]] OwnedCell cell(const Record& record, std::size_t column) const {
        return derive(sources_[column], {from_, record});
    }

private:
    struct Source {
        ValueType type;
        OwnedCell default_value;
        std::size_t column = no_column;
        ValueType stored_type{};
        std::size_t within = no_column;
    };

    [[nodiscard, gnu::noinline]] OwnedCell derive(const Source& source, const RecordView& from) const {
        if (source.column != no_column) {
            return convert(source.stored_type, source.type, from.cell(source.column));
        }
        if (source.within == no_column) {
            return source.default_value;
        }
        const Source& around = sources_[source.within];
        return spread(around.type, derive(around, from).view(), source.type, source.default_value.view());
    }

    Layout from_;
    Layout to_;
    Vector<Source> sources_;
};

} // namespace hanabox::detail
