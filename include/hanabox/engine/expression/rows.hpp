#pragma once

#include <hanabox/core/vector.hpp>
#include <hanabox/engine/api/lookup.hpp>
#include <hanabox/engine/expression/object_places.hpp>
#include <hanabox/engine/scan/batch_filter.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <optional>
#include <span>

namespace hanabox::detail {

/// Enough to spread the cost of walking an expression, and few enough for their values to stay in the cache.
inline constexpr std::size_t rows_at_once = 1024;

/// Hands over the IDs `rows_at_once` at a time, until `visit` returns false.
inline void for_each_slice(const TransactionContext& context, std::span<const Id> ids,
                           FunctionRef<bool(std::span<const Id>)> visit) {
    for (ReadWindow window = context.transaction().window();
         !ids.empty() && visit(ids.first(std::min(rows_at_once, ids.size()))); window.advance()) {
        ids = ids.subspan(std::min(rows_at_once, ids.size()));
    }
}

/// Positions of rows, rising.
using Picks = std::vector<std::uint32_t>;

/// A value for each of some picks.
using Cells = Vector<Cell>;

/// Memory for computed values.
class Scratch {
public:
    /// At its end, it frees what has been allocated since its start.
    class Scope {
    public:
        explicit Scope(Scratch& scratch) : blocks_(scratch.blocks_), size_(blocks_.size()) {}
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope() { blocks_.resize(size_); }

    private:
        Vector<Vector<char>>& blocks_;
        std::size_t size_;
    };

    char* allocate(std::size_t size) {
        if (size == 0) {
            return nullptr;
        }
        Vector<char>& block = blocks_.emplace_back();
        block.reserve(size);
        return block.data();
    }

    Cell copy_of(Cell cell) {
        char* bytes = allocate(cell.bytes.size());
        return {.bytes = {bytes, cell.bytes.copy(bytes, cell.bytes.size())}, .null = cell.null};
    }

    /// Rises with each allocation that is still there.
    [[nodiscard]] std::size_t level() const { return blocks_.size(); }

private:
    Vector<Vector<char>> blocks_;
};

/// Some objects of one entity, which expressions are computed for together. It reads them when that is first needed.
class Rows {
public:
    /// A `cache` helps where the IDs are in no order.
    Rows(const TransactionContext& context, const EntitySchema& entity, std::span<const Id> ids,
         BlockCache* cache = nullptr)
        : context_(context), objects_(context, entity), ids_(ids), cache_(cache), size_(ids.size()) {}

    Rows(const TransactionContext& context, const EntitySchema& entity, Batch& batch)
        : context_(context), objects_(context, entity), batch_(&batch), size_(batch.size()) {}

    /// One object, whose record has been through `with_valid_choices`.
    Rows(const TransactionContext& context, const EntitySchema& entity, const Id& id, const Record& record)
        : context_(context), objects_(context, entity), ids_(&id, 1), given_(&record), size_(1) {}

    [[nodiscard]] const EntitySchema& entity() const { return objects_.entity(); }
    [[nodiscard]] Id id(std::size_t row) const { return batch_ != nullptr ? batch_->id(row) : ids_[row]; }

    /// Of a batch, those that it selects.
    [[nodiscard]] Picks all() const {
        if (batch_ != nullptr) {
            const std::span selected = batch_->selected_rows();
            return {selected.begin(), selected.end()};
        }
        Picks picks(size_);
        std::iota(picks.begin(), picks.end(), 0U);
        return picks;
    }

    /// In the entity's layout, with valid choices, until the next call.
    [[gnu::always_inline]] const Record& record(std::size_t row) {
        if (given_ != nullptr) {
            return *given_;
        }
        if (batch_ != nullptr) {
            batch_->read_stored(row, record_);
        } else {
            places().read_stored(row, record_);
        }
        const char* stored = record_.bytes.data();
        objects_.make_current(record_);
        if (!entity().choices.empty()) {
            record_ = with_valid_choices(entity(), record_, buffer_);
        }
        is_in_store_ = record_.bytes.data() == stored;
        return record_;
    }

    /// What `read` takes from each object's cells. The results last as long as the rows and the scratch do.
    template <class Read>
    Cells read(const Picks& picks, Scratch& scratch, const Read& read_cell) {
        Cells cells(picks.size());
        for (std::size_t i = 0; i < picks.size(); ++i) {
            const Cell cell = read_cell(entity().view(record(picks[i])));
            cells[i] = is_in_store_ ? cell : scratch.copy_of(cell);
        }
        return cells;
    }

    Cells column(std::size_t position, const Picks& picks, Scratch& scratch) {
        const ValueType type = entity().columns[position].type;
        if (batch_ != nullptr && is_gatherable(type)) {
            const Batch::Column values = batch_->column(position);
            Cells cells(picks.size());
            std::ranges::transform(picks, cells.begin(), [&values](std::uint32_t row) { return values.cell(row); });
            return cells;
        }
        if (type.kind != Kind::id) {
            return read(picks, scratch, [position](const RecordView& view) { return view.inline_cell(position); });
        }
        Cells cells(picks.size());
        std::ranges::transform(picks, cells.begin(),
                               [this](std::uint32_t row) { return Cell{.bytes = bytes_of(ids_[row])}; });
        return cells;
    }

private:
    const ObjectPlaces& places() {
        if (!places_) [[unlikely]] {
            places_.emplace(context_, objects_, ids_, cache_);
        }
        return *places_;
    }

    TransactionContext context_;
    ObjectTable objects_;
    std::span<const Id> ids_;
    BlockCache* cache_ = nullptr;
    Batch* batch_ = nullptr;
    const Record* given_ = nullptr;
    std::size_t size_;
    std::optional<ObjectPlaces> places_;
    Record record_;
    OwnedRecord buffer_;
    bool is_in_store_ = true;
};

} // namespace hanabox::detail
