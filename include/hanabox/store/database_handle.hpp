#pragma once

#include <hanabox/engine/api/database.hpp>

#include <memory>
#include <utility>

namespace hanabox::detail {

/// A pointer that is copied where it would be moved, so that no handle is ever left empty.
class DatabaseHandle {
public:
    explicit DatabaseHandle(std::shared_ptr<Database> database) : database_(std::move(database)) {}
    DatabaseHandle(const DatabaseHandle&) = default;
    DatabaseHandle& operator=(const DatabaseHandle&) = default;
    ~DatabaseHandle() = default;

    [[nodiscard]] const std::shared_ptr<Database>& shared() const { return database_; }
    Database& operator*() const { return *database_; }
    Database* operator->() const { return database_.get(); }

private:
    std::shared_ptr<Database> database_;
};

} // namespace hanabox::detail
