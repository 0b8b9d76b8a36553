#pragma once

#include <hanabox/codec/key.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/catalog/schema.hpp>

namespace hanabox::detail {

/// Sorts objects by keys made of their values and their ID. It keeps only the first `wanted`.
class Sorter {
public:
    Sorter(const EntitySchema& entity, std::span<const Order> orders, bool ids_descending, std::uint64_t wanted)
        : entity_(entity), orders_(orders), id_mask_(ids_descending ? ~Id{0} : 0), wanted_(wanted) {}

    void add(Id id, const Record& record) {
        key_.clear();
        for (const Order& order : orders_) {
            const Cell cell = cell_through(order.lookup.get(), entity_.view(record), order.column);
            append_value(order, value_of(entity_.columns[order.column].type.kind, cell));
        }
        key_ += BigEndian(id ^ id_mask_).bytes();
        if (keys_.size() < wanted_) {
            keys_.push_back(key_);
            if (keys_.size() == wanted_) {
                std::ranges::make_heap(keys_);
            }
        } else if (!keys_.empty() && key_ < keys_.front()) {
            std::ranges::pop_heap(keys_);
            keys_.back().swap(key_);
            std::ranges::push_heap(keys_);
        }
    }

    /// Hands over the IDs in order and forgets them. False if `sink` stopped that.
    bool drain(FunctionRef<bool(Id)> sink) {
        std::ranges::sort(keys_);
        const bool finished = std::ranges::all_of(keys_, [&](std::string_view key) {
            return sink(BigEndian::read(key.substr(key.size() - sizeof(Id))) ^ id_mask_);
        });
        keys_.clear();
        return finished;
    }

private:
    void append_value(const Order& order, Value value) {
        if (order.nulls_last && value.is_null()) {
            key_ += past_key;
            return;
        }
        if (order.ignore_case && value.sort == Value::Sort::text) {
            value.bytes = fold_case(value.bytes, folded_);
        }
        const std::size_t start = key_.size();
        append_key(key_, entity_.columns[order.column].type.kind, value);
        for (std::size_t i = start; order.descending && i < key_.size(); ++i) {
            key_[i] = static_cast<char>(~static_cast<unsigned char>(key_[i]));
        }
    }

    const EntitySchema& entity_;
    std::span<const Order> orders_;
    Id id_mask_;
    std::uint64_t wanted_;
    std::vector<std::string> keys_;
    std::string key_;
    std::string folded_;
};

} // namespace hanabox::detail
