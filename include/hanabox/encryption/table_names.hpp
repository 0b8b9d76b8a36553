#pragma once

#include <hanabox/storage/lmdb/lmdb.hpp>

#include <cstddef>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace hanabox::detail {

/// Gives the tables of an encrypted store handles that all of a process's threads share, as LMDB does for its own.
/// It is thread-safe.
class TableNames {
public:
    /// The table that lists the others.
    static constexpr Table directory = 1;

    explicit TableNames(std::size_t most) : most_(most) {}

    [[nodiscard]] std::size_t count() const {
        const std::lock_guard lock(mutex_);
        return names_.size();
    }

    Table handle_of(const std::string& name) {
        const std::lock_guard lock(mutex_);
        if (const auto found = handles_.find(name); found != handles_.end()) {
            return found->second;
        }
        if (names_.size() >= most_) {
            fail_lmdb(MDB_DBS_FULL, "open a table");
        }
        names_.push_back(name);
        return handles_[name] = directory + static_cast<Table>(names_.size());
    }

    [[nodiscard]] std::string name_of(Table table) const {
        const std::lock_guard lock(mutex_);
        if (table <= directory || table - directory > names_.size()) {
            fail_lmdb(MDB_BAD_DBI, "read the store");
        }
        return names_[table - directory - 1];
    }

    /// For the handles of a transaction that has not been committed.
    void keep_first(std::size_t kept) noexcept {
        const std::lock_guard lock(mutex_);
        for (; names_.size() > kept; names_.pop_back()) {
            handles_.erase(names_.back());
        }
    }

private:
    std::size_t most_;
    mutable std::mutex mutex_;
    std::vector<std::string> names_;
    std::map<std::string, Table> handles_;
};

} // namespace hanabox::detail
