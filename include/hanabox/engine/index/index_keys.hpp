#pragma once
// An index entry is a key with no value: the keys of the indexed values in a row, then the object's ID.

#include <hanabox/codec/key.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

/// LMDB's keys hold 511 bytes. A value part of this length may have been cut, so its object must be looked at.
inline constexpr std::size_t max_value_part = 480;

/// The value as the indexes on its property hold it. `room` may hold the result.
inline Value as_indexed(const PropertyModel& property, Value value, std::string& room) {
    if (property.ignores_case) [[unlikely]] {
        value.bytes = fold_case(value.bytes, room);
    }
    return value;
}

/// The key of one value in an index of that kind. Unless it is hashed, only its first `most` bytes count.
[[gnu::noinline]] inline void append_index_value(std::string& out, IndexKind index, const PropertyModel& property,
                                                 const Value& given, std::size_t most = max_value_part) {
    std::string room;
    Value value = as_indexed(property, given, room);
    value.bytes = index == IndexKind::value ? value.bytes.substr(0, most) : value.bytes;
    const std::size_t start = out.size();
    append_key(out, property.type.kind, value);
    if (index != IndexKind::value && !value.is_null()) {
        const std::uint64_t hash = Hasher().add(std::string_view(out).substr(start)).value();
        out.resize(start);
        out.append(1, key_tag::bytes).append(bytes_of(hash).substr(0, index == IndexKind::hash32 ? 4 : 8));
    }
}

/// Cuts the value part, and adds the ID. Its length goes before it, to keep IDs in order, and after it, to find it from
/// the end.
inline void finish_entry(std::string& entry, Id id) {
    entry.resize(std::min(entry.size(), max_value_part));
    const std::size_t size = significant_bytes(id);
    entry.append(1, static_cast<char>(size))
        .append(BigEndian(id).bytes().substr(8 - size))
        .push_back(static_cast<char>(size));
}

struct IndexEntry {
    std::string_view value_part;
    Id id = 0;

    static IndexEntry parse(std::string_view key) {
        const std::size_t size = key.empty() ? 0 : static_cast<unsigned char>(key.back());
        if (size > sizeof(Id) || key.size() < size + 2) [[unlikely]] {
            fail_damaged("an index entry has no ID");
        }
        IndexEntry entry{.value_part = key.substr(0, key.size() - size - 2)};
        for (const char byte : key.substr(key.size() - size - 1, size)) {
            entry.id = (entry.id << 8U) | static_cast<unsigned char>(byte);
        }
        return entry;
    }
};

inline bool has_null(const EntitySchema& entity, const Index& index, const RecordView& record) {
    return std::ranges::any_of(index.columns,
                               [&](std::size_t column) { return entity.value(record, column).is_null(); });
}

/// Replaces `entry` with the object's entry, or with nothing if the index has none for it.
inline void make_entry(const EntitySchema& entity, const Index& index, Id id, const RecordView& record,
                       std::string& entry) {
    entry.clear();
    if (index.skips_null && has_null(entity, index, record)) {
        return;
    }
    for (const std::size_t column : index.columns) {
        append_index_value(entry, index.kind, entity.columns[column], entity.value(record, column));
    }
    finish_entry(entry, id);
}

/// Whether an index cannot tell the two objects apart by their values.
inline bool same_values(const EntitySchema& entity, const Index& index, const RecordView& a, const RecordView& b) {
    return std::ranges::all_of(index.columns, [&](std::size_t column) {
        if (a.has_same_cell(b, column)) {
            return true;
        }
        std::array<std::string, 2> room;
        const Value x = as_indexed(entity.columns[column], entity.value(a, column), room[0]);
        const Value y = as_indexed(entity.columns[column], entity.value(b, column), room[1]);
        return std::is_eq(compare(x, y)) || (x.is_nan() && y.is_nan());
    });
}

/// For messages.
[[gnu::cold]] inline std::string describe_values(const EntitySchema& entity, const Index& index,
                                                 const RecordView& record) {
    std::vector<std::string> values;
    values.reserve(index.columns.size());
    for (const std::size_t column : index.columns) {
        values.push_back(to_string(entity.value(record, column)));
    }
    return values.size() == 1 ? values[0] : concat({"(", join(values, ", "), ")"});
}

} // namespace hanabox::detail
