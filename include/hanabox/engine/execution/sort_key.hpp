#pragma once

#include <hanabox/codec/key_order.hpp>
#include <hanabox/core/unicode/case_folding.hpp>
#include <hanabox/engine/api/query_spec.hpp>
#include <hanabox/engine/execution/matcher.hpp>

#include <span>
#include <string>

namespace hanabox::detail {

/// The order of a query's results.
struct ResultOrder {
    std::span<const Order> orders{}; ///< Those before any on the ID, which ends all ties.
    bool ids_descending = false;

    static ResultOrder of(const EntitySchema& entity, const QuerySpec& query) {
        const Order* on_id = std::ranges::find_if(query.orders, [&](const Order& order) {
            return order.computed.empty() && entity.columns[order.column].type.kind == Kind::id;
        });
        return {.orders = {query.orders.begin(), on_id},
                .ids_descending = on_id != query.orders.end() && on_id->descending};
    }
};

/// Makes keys whose bytewise order is that of the results: an object's values, and then its ID.
class SortKeyMaker {
public:
    SortKeyMaker(const EntitySchema& entity, ResultOrder order, Matcher& matcher)
        : entity_(entity), orders_(order.orders), id_mask_(order.ids_descending ? ~Id{0} : 0) {
        for (const Order& each : orders_) {
            evaluator_ = each.computed.empty() ? evaluator_ : &matcher.evaluator(each.computed[0]);
        }
        has_plain_text_first_ = !orders_.empty() && !orders_[0].lookup && !orders_[0].ignore_case &&
                                type_of(orders_[0]).kind == Kind::string;
    }

    [[nodiscard]] ValueType type_of(const Order& order) const {
        return order.computed.empty() ? entity_.columns[order.column].type : order.computed[0].type;
    }

    /// Whether an order has an expression, which is best computed for many objects at once.
    [[nodiscard]] bool is_computed() const { return evaluator_ != nullptr; }

    /// For such orders.
    void read_values(std::span<const Id> ids, FunctionRef<void(Id, CellReader)> sink) const {
        evaluator_->read_orders(orders_, entity_, ids, sink);
    }

    /// Whether an object with that value for the first order surely comes after the key. Most do where only the first
    /// few are wanted, and the first bytes of a string show it.
    [[nodiscard, gnu::always_inline]] bool is_surely_after(Cell first, std::string_view key) const {
        const auto flip = static_cast<unsigned char>(orders_[0].descending ? 0xff : 0);
        if (!has_plain_text_first_ || key.empty() || (static_cast<unsigned char>(key[0]) ^ flip) != key_tag::text) {
            return false;
        }
        for (std::size_t i = 0; i < first.bytes.size() && first.bytes[i] != 0; ++i) {
            if (const int own = static_cast<unsigned char>(first.bytes[i]) ^ flip;
                own != static_cast<unsigned char>(key[i + 1])) {
                return own > static_cast<unsigned char>(key[i + 1]);
            }
        }
        return false;
    }

    /// The same for an object, if no order is computed.
    [[nodiscard]] bool is_surely_after(const Record& record, std::string_view key) const {
        return has_plain_text_first_ && is_surely_after(entity_.view(record).inline_cell(orders_[0].column), key);
    }

    /// The key lasts until the next one is made.
    std::string& make(Id id, const Record& record) {
        if (is_computed()) {
            read_values({&id, 1}, [&](Id /*id*/, CellReader values) { make(values, {}, id); });
            return key_;
        }
        const RecordView view = entity_.view(record);
        key_.clear();
        for (const Order& order : orders_) {
            append(order, cell_through(order.lookup.get(), view, order.column));
        }
        return key_.append(BigEndian(id ^ id_mask_).bytes());
    }

    /// From a value for each order. `tie_break` comes before the ID.
    std::string& make(CellReader values, std::string_view tie_break, Id id) {
        key_.clear();
        for (std::size_t i = 0; i < orders_.size(); ++i) {
            append(orders_[i], values(i));
        }
        return key_.append(tie_break).append(BigEndian(id ^ id_mask_).bytes());
    }

    [[nodiscard]] Id id_in(std::string_view key) const {
        return BigEndian::read(key.substr(key.size() - sizeof(Id))) ^ id_mask_;
    }

    /// The value that takes the cell's place in the order, until the next call.
    [[gnu::noinline]] Value ordered_value(const Order& order, Cell cell) {
        const ValueType type = order.lookup ? type_of(order).leaf() : type_of(order);
        Value value = value_in(type, cell);
        if (order.nulls_as_zero && value.is_null()) {
            room_.assign(type.fixed_size(), '\0');
            return is_dynamic(type.kind) ? Value::of_signed(0) : value_in(type, {.bytes = room_});
        }
        if (order.ignore_case && value.sort == Value::Sort::text) {
            value.bytes = fold_case(value.bytes, room_);
        }
        return value;
    }

private:
    [[gnu::noinline]] void append(const Order& order, Cell cell) {
        const Value value = ordered_value(order, cell);
        if (order.nulls_last && value.is_null()) {
            key_ += past_key;
            return;
        }
        const std::size_t start = key_.size();
        append_key(key_, type_of(order).kind, value);
        for (std::size_t i = start; order.descending && i < key_.size(); ++i) {
            key_[i] = static_cast<char>(~static_cast<unsigned char>(key_[i]));
        }
    }

    const EntitySchema& entity_;
    std::span<const Order> orders_;
    Id id_mask_;
    Evaluator* evaluator_ = nullptr;
    bool has_plain_text_first_ = false;
    std::string key_;
    std::string room_;
};

} // namespace hanabox::detail
