#pragma once

#include <hanabox/core/bytes.hpp>
#include <hanabox/storage/lmdb/lmdb.hpp>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hanabox::detail {

/// What keys held before they were changed under a savepoint. LMDB's nested transactions would do the same job, but
/// each one allocates megabytes, merges the parent's whole dirty list, and cannot always spill when it grows large.
class UndoLog {
public:
    /// What the table holds.
    enum class Form : std::uint8_t { values, keys, records };

    struct Entry {
        Form form = Form::values;
        Table table = 0;
        std::string_view key;
        std::optional<std::string_view> value; ///< Empty where the key did not exist.
    };

    [[nodiscard]] std::size_t size() const { return starts_.size(); }

    void push(const Entry& entry) {
        const std::size_t start = bytes_.size();
        bytes_.append(bytes_of(entry.form)).append(bytes_of(entry.table)).push_back(entry.value ? 1 : 0);
        append_sized(bytes_, entry.key);
        append_sized(bytes_, entry.value.value_or(""));
        starts_.push_back(start);
    }

    /// Valid until the log next changes.
    [[nodiscard]] Entry at(std::size_t position) const {
        ByteReader reader(std::string_view(bytes_).substr(starts_[position]));
        const auto form = reader.take_number<Form>();
        const auto table = reader.take_number<Table>();
        const bool existed = reader.take_number<char>() != 0;
        const std::string_view key = reader.take_sized();
        return {.form = form,
                .table = table,
                .key = key,
                .value = existed ? std::optional(reader.take_sized()) : std::nullopt};
    }

    void pop() {
        bytes_.resize(starts_.back());
        starts_.pop_back();
    }

    void clear() {
        bytes_.clear();
        starts_.clear();
    }

private:
    std::string bytes_;
    std::vector<std::size_t> starts_;
};

} // namespace hanabox::detail
