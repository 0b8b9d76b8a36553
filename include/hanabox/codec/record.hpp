#pragma once

#include <hanabox/codec/layout.hpp>
#include <hanabox/core/bytes.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/id.hpp>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

inline constexpr std::size_t max_record_size = 1U << 30U;

/// Stands for a value that is stored apart from its record, in which it is empty. These bytes are stored.
struct LargeValue {
    /// As `column`: the value is the record itself.
    static constexpr std::uint32_t whole_record = UINT32_MAX;

    Id owner = 0;
    std::uint64_t number = 0; ///< Tells the owner's values apart.
    std::uint32_t column = 0;
    std::uint32_t size = 0;
    std::uint32_t checksum = 0;
    /// With the checksum, it tells observers whether a value has changed. A CRC alone would not, for data that ends in
    /// its own.
    std::uint32_t hash = 0;
};

class LargeValueSource {
public:
    /// The bytes are valid as long as those of a record that is read now. Throws `CorruptionError`.
    [[nodiscard]] virtual std::string_view read(const LargeValue& value) const = 0;

protected:
    ~LargeValueSource() = default;
};

/// The large values of one record.
struct LargeValues {
    std::string_view list{}; ///< `LargeValue`s in a row.
    const LargeValueSource* source = nullptr;

    [[nodiscard]] std::size_t size() const { return list.size() / sizeof(LargeValue); }
    LargeValue operator[](std::size_t at) const { return load<LargeValue>(&list[at * sizeof(LargeValue)]); }

    [[nodiscard]] std::optional<LargeValue> find(std::size_t column) const {
        for (std::size_t i = 0; i < size(); ++i) {
            if ((*this)[i].column == column) {
                return (*this)[i];
            }
        }
        return std::nullopt;
    }
};

/// One row of the heads that a block keeps by column. They have no layout number.
struct ColumnarHead {
    const char* columns = nullptr;
    const char* widths = nullptr; ///< Of the columns, a byte each.
    std::uint16_t size = 0;       ///< As its layout counts it.
    std::uint16_t rows = 1;
    std::uint16_t row = 0;

    /// Where the value is that a head in one piece has at `offset`.
    [[nodiscard, gnu::always_inline]] const char* at(std::size_t offset, std::size_t width) const {
        return columns + ((offset - sizeof(LayoutNumber)) * rows) + (row * width);
    }

    /// Calls `visit(offset, width)` for each column.
    template <class Visit>
    [[gnu::always_inline]] void for_each_column(const Visit& visit) const {
        const char* next = widths;
        for (std::size_t offset = sizeof(LayoutNumber); offset < size; ++next) {
            const std::size_t width = static_cast<unsigned char>(*next);
            visit(offset, width);
            offset += width;
        }
    }
};

/// One object's bytes, borrowed. Those that lie in a store need not be in one piece.
struct Record {
    Record() = default;
    Record(std::string_view whole, LargeValues its_large_values = {})
        : bytes(whole), large_values(its_large_values),
          layout(whole.size() < sizeof layout ? LayoutNumber{0} : load<LayoutNumber>(whole.data())) {}
    Record(const std::string& whole) : Record(std::string_view(whole)) {}

    [[nodiscard]] bool has_columnar_head() const { return head.columns != nullptr; }

    /// Without the large values.
    [[nodiscard]] std::size_t inline_size() const { return head.size + bytes.size(); }

    [[nodiscard]] std::size_t size() const {
        std::size_t sum = inline_size();
        for (std::size_t i = 0; i < large_values.size(); ++i) {
            sum += large_values[i].size;
        }
        return sum;
    }

    /// Writes `inline_size` bytes in one piece, and returns their end.
    [[gnu::noinline]] char* copy_to(char* out) const {
        head.for_each_column(
            [&](std::size_t offset, std::size_t width) { copy_value(out + offset, head.at(offset, width), width); });
        bytes.copy(out + head.size, bytes.size());
        if (inline_size() >= sizeof layout) {
            std::memcpy(out, &layout, sizeof layout);
        }
        return out + inline_size();
    }

    std::string_view bytes; ///< All of it, or what follows a columnar head.
    LargeValues large_values;
    ColumnarHead head;
    LayoutNumber layout = 0;
};

/// A copy of a record that shares its large values. Those last until the object is next written or, under a savepoint,
/// until that ends.
struct OwnedRecord {
    OwnedRecord() = default;
    explicit OwnedRecord(std::string whole) : bytes(std::move(whole)) {}
    [[gnu::noinline]] explicit OwnedRecord(const Record& record)
        : bytes(record.inline_size(), '\0'), large_values(record.large_values.list),
          source(record.large_values.source) {
        record.copy_to(bytes.data());
    }

    operator Record() const { return {bytes, {.list = large_values, .source = source}}; }

    std::string bytes;
    std::string large_values;
    const LargeValueSource* source = nullptr;
};

/// Receives objects one by one, each valid only during the call. Returning false stops the flow.
using RecordSink = FunctionRef<bool(Id, const Record&)>;

} // namespace hanabox::detail
