#pragma once

#include <hanabox/entity/entity_type.hpp>
#include <hanabox/store/selection.hpp>

#include <iterator>
#include <memory>
#include <optional>

namespace hanabox::detail {

/// One pass over a query's results. Copies share their position, and the snapshot ends with the last result or the last
/// copy.
template <class T>
class QueryIterator {
public:
    using value_type = T;
    using difference_type = std::ptrdiff_t;

    QueryIterator() = default;

    QueryIterator(const Selection& selection)
        : pass_(new Pass{selection.database, selection.spec.entity, open_cursor(*selection.database, selection.spec)}) {
        ++*this;
    }

    /// A copy of the stored object, which the next step replaces.
    T& operator*() const { return *pass_->object; } // NOLINT(bugprone-unchecked-optional-access): it is not at the end.
    T* operator->() const { return &**this; }

    QueryIterator& operator++() {
        Pass& pass = *pass_;
        pass.object.reset();
        const bool has_more = pass.cursor->next([&pass](Id id, const Record& record) {
            load_object(*pass.database, pass.entity, id, record, emplace_default(pass.object));
            return true;
        });
        if (!has_more) {
            pass.cursor.reset();
        }
        return *this;
    }

    void operator++(int) { ++*this; }

    friend bool operator==(const QueryIterator& it, std::default_sentinel_t /*end*/) {
        return !it.pass_ || !it.pass_->cursor;
    }

private:
    struct Pass {
        DatabaseHandle database;
        std::size_t entity;
        std::unique_ptr<ResultCursor> cursor;
        std::optional<T> object{};
    };

    std::shared_ptr<Pass> pass_;
};

} // namespace hanabox::detail
