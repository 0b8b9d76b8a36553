#pragma once
// Sets and maps are stored in one order, whichever container they came from, so that equal ones have equal bytes.
// set_order_definitions.hpp has the sorting.

#include <hanabox/codec/value.hpp>
#include <hanabox/core/function_ref.hpp>
#include <hanabox/core/vector.hpp>

#include <span>
#include <string>
#include <vector>

namespace hanabox::detail {

/// `append_key`, for headers that do without its body.
void append_identity(std::string& out, Kind kind, const Value& value);

/// Collects the elements of a set, each as one cell for each of its columns.
class SetOrder {
public:
    /// Only the first `key_columns` tell elements apart: for a map, those of the entry itself and of its key.
    SetOrder(std::span<const ValueType> element_types, std::size_t key_columns)
        : types_(element_types), key_columns_(key_columns) {}

    /// It asks once for each cell, in order. Their bytes must last.
    void add(FunctionRef<Cell(std::size_t)> element) {
        std::string key;
        for (std::size_t i = 0; i < types_.size(); ++i) {
            const Cell cell = cells_.push_back(element(i));
            if (i < key_columns_) {
                append_identity(key, types_[i].kind, value_in(types_[i], cell));
            }
        }
        keys_.push_back(key += BigEndian(keys_.size()).bytes());
    }

    /// False if two elements are the same.
    [[nodiscard]] bool sort();

    [[nodiscard]] std::string sorted_list(std::size_t column) const {
        std::string list;
        for (const std::string_view key : keys_) {
            const auto position =
                static_cast<std::size_t>(BigEndian::read(key.substr(key.size() - sizeof(std::uint64_t))));
            append_element(list, types_[column], cells_[(position * types_.size()) + column]);
        }
        return list;
    }

private:
    std::span<const ValueType> types_;
    std::size_t key_columns_;
    Vector<Cell> cells_;
    std::vector<std::string> keys_; ///< Each ends with the position of its element.
};

/// Sorts the elements of parallel lists. False if two are the same.
bool sort_set(std::span<std::string> lists, std::span<const ValueType> element_types, std::size_t key_columns);

} // namespace hanabox::detail
