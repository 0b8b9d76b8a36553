#pragma once

#include <hanabox/storage/transaction.hpp>

namespace hanabox::detail {

/// The entries of a table whose keys are a prefix and a number, in the order of those.
class NumberedValues {
public:
    struct Entry {
        std::uint64_t number = 0;
        std::string_view value; ///< Valid until the next write.
    };

    NumberedValues(Transaction& transaction, Table table, std::string_view prefix)
        : transaction_(transaction), table_(table), prefix_(prefix) {}

    [[nodiscard]] std::optional<Entry> first_from(std::uint64_t number) const {
        Cursor cursor = transaction_.cursor(table_);
        if (!cursor.seek(key(number)) || !cursor.key().starts_with(prefix_)) {
            return std::nullopt;
        }
        return Entry{.number = BigEndian::read(cursor.key().substr(prefix_.size())), .value = cursor.value()};
    }

    void put(std::uint64_t number, std::string_view value) const { transaction_.put(table_, key(number), value); }
    void erase(std::uint64_t number) const { transaction_.erase(table_, key(number)); }

    void erase(std::uint64_t first, std::uint64_t last) const {
        for (auto entry = first_from(first); entry && entry->number <= last; entry = first_from(entry->number)) {
            erase(entry->number);
        }
    }

private:
    [[nodiscard]] std::string key(std::uint64_t number) const { return concat({prefix_, BigEndian(number).bytes()}); }

    Transaction& transaction_;
    Table table_;
    std::string_view prefix_;
};

} // namespace hanabox::detail
