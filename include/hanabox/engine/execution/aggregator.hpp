#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/execution/accumulator.hpp>
#include <hanabox/engine/scan/batch_filter.hpp>

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace hanabox::detail {

/// Computes one aggregate of a column for each value of another, from single objects or from batches.
class Aggregator {
public:
    [[gnu::cold]] Aggregator(const EntitySchema& entity, const AggregateSpec& spec)
        : entity_(entity), spec_(spec), key_type_(type_at(spec.key)), values_(spec, type_at(spec.column)) {
        if (spec.key == nullptr) {
            add_group();
        }
    }

    /// The columns that it asks a batch for. Nothing if it needs whole records.
    [[nodiscard]] std::optional<std::vector<std::size_t>> batch_columns() const {
        std::vector<std::size_t> columns;
        for (const ColumnRef* column : {spec_.column, spec_.key}) {
            if (column != nullptr && (column->lookup || !is_gatherable(column->type))) {
                return std::nullopt;
            }
            if (column != nullptr) {
                columns.push_back(column->position);
            }
        }
        return columns;
    }

    void add(Id id, const Record& record) {
        const RecordView view = entity_.view(record);
        const auto cell_at = [&](const ColumnRef* column) {
            return is_id(column) ? Cell{.bytes = bytes_of(id)}
                                 : cell_through(column->lookup.get(), view, column->position);
        };
        values_.add_one(spec_.key != nullptr ? group_for(cell_at(spec_.key), id) : 0, cell_at(spec_.column), id);
    }

    /// Batches must come by rising ID.
    void add(Batch& batch) {
        const Batch::Column values = spec_.column != nullptr ? batch.column(spec_.column->position) : Batch::Column{};
        if (spec_.key != nullptr) {
            add_by_group(batch, values);
        } else {
            values_.add(batch, values);
        }
    }

    void report(AggregateSink sink) const {
        for (std::size_t group = 0; group < groups_.size(); ++group) {
            AggregateResult result = values_.result(group);
            result.key = groups_[group].key.view();
            sink(result);
        }
    }

private:
    struct Group {
        OwnedCell key;
        Id first = 0;
    };

    /// The group that a number was last found to belong to.
    struct KnownKey {
        std::uint64_t bits = 0;
        std::size_t group = SIZE_MAX;
    };

    static bool is_id(const ColumnRef* column) { return column == nullptr || column->type.kind == Kind::id; }

    static ValueType type_at(const ColumnRef* column) {
        return is_id(column) ? ValueType{.kind = Kind::uint64} : column->type;
    }

    void add_group() {
        groups_.emplace_back();
        values_.add_group();
    }

    [[gnu::noinline]] std::size_t group_for(Cell key, Id id) {
        identity_.clear();
        append_key(identity_, key_type_.kind, value_in(key_type_, key));
        const auto [found, is_new] = positions_.try_emplace(identity_, groups_.size());
        if (is_new) {
            add_group();
        }
        if (Group& group = groups_[found->second]; is_new || id < group.first) {
            group.first = id;
            group.key = OwnedCell::copy_of(key);
        }
        return found->second;
    }

    void add_by_group(Batch& batch, const Batch::Column& values) {
        constexpr std::size_t most_known = 1U << 18U;
        if (const std::size_t wanted = std::min(most_known, 4 * (groups_.size() + 16)); known_keys_.size() < wanted) {
            known_keys_.assign(std::bit_ceil(wanted), {});
        }
        const Batch::Column keys = batch.column(spec_.key->position);
        const bool is_number = NumberOrder::of(key_type_).has_value();
        const auto shift = static_cast<unsigned>(64 - std::countr_zero(known_keys_.size()));
        for (const std::uint32_t row : batch.selected_rows()) {
            const bool can_be_known = is_number && !keys.is_null(row);
            const std::uint64_t bits = can_be_known ? keys.bits(row) : 0;
            KnownKey& known = known_keys_[static_cast<std::size_t>((bits * 0x9e3779b97f4a7c15) >> shift)];
            std::size_t group = known.group;
            if (!can_be_known || group == SIZE_MAX || known.bits != bits) [[unlikely]] {
                group = group_for(keys.cell(row), batch.id(row));
                known = can_be_known ? KnownKey{.bits = bits, .group = group} : known;
            }
            values_.add(group, values.cell(row), Accumulator::next_id);
        }
    }

    const EntitySchema& entity_;
    AggregateSpec spec_;
    ValueType key_type_;
    Accumulator values_;
    Vector<Group> groups_;
    std::unordered_map<std::string, std::size_t> positions_;
    Vector<KnownKey> known_keys_;
    std::string identity_;
};

} // namespace hanabox::detail
