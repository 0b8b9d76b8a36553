#pragma once

#include <hanabox/codec/record_copies.hpp>
#include <hanabox/engine/api/query_calls.hpp>
#include <hanabox/engine/local_database.hpp>
#include <hanabox/storage/side_reader.hpp>

#include <memory>
#include <optional>
#include <vector>

namespace hanabox::detail {

/// Reads a query's results page by page, each after the last object of the one before. Inside a transaction it uses
/// that. Outside, it has a reader of its own, so the thread stays free to write.
class SnapshotCursor final : public ResultCursor {
public:
    SnapshotCursor(LocalDatabase& database, QuerySpec query, MakeEvaluator evaluator)
        : database_(database), query_(std::move(query)), evaluator_(evaluator), left_(query_.limit),
          thread_(&database.environment().this_thread()) {
        if (!thread_->transaction.is_open()) {
            database.require_open(false);
            reader_.emplace(database.environment());
        }
        guard_.emplace(state().transaction.guard());
        if (reader_) {
            state().window_of_calls = &window_.emplace(state().transaction.window());
        }
        const CallWindowScope call(state(), nullptr);
        const TransactionContext context = database.context_for(state());
        // The loop's writes must not change its results, and a ranking has no pages.
        page_size_ = context.transaction().is_writer() || query_.ranking ? no_limit : 64;
        // A reader of its own would start each search with empty caches, so it borrows the thread's.
        swap_workspaces(this);
        const std::unique_ptr<SnapshotCursor, void (*)(SnapshotCursor*)> loan(this, swap_workspaces);
        context.transaction().checking_snapshot([&] { read_page(context); });
    }

    bool next(RecordSink sink) override {
        if (&database_.environment().this_thread() != thread_ && !reader_) {
            fail<UsageError>({"This loop over a query began in a transaction of another thread"});
        }
        if (!guard_ || guard_->has_expired()) {
            fail<UsageError>({"This loop over a query began in a transaction that has ended"});
        }
        const CallWindowScope call(state(), nullptr);
        const TransactionContext context = database_.context_for(state());
        bool is_found = false;
        const auto take = [&](Id id, const Record& record) {
            if (position_ == ids_.size() && left_ > 0) {
                last_ = in_one_piece({context.entity(query_.entity).declared_layout, record});
            }
            is_found = true;
            return sink(id, record);
        };
        context.transaction().checking_snapshot([&] {
            if (position_ == ids_.size() && left_ > 0) {
                read_page(context);
            }
            while (!is_found && position_ < ids_.size()) { // The loop may have removed some.
                read_object(context, query_.entity, ids_[position_++], take);
            }
        });
        return is_found;
    }

private:
    ThreadState& state() { return reader_ ? reader_->state() : *thread_; }

    static void swap_workspaces(SnapshotCursor* self) {
        if (self->reader_) {
            std::swap(self->state().workspaces, self->thread_->workspaces);
        }
    }

    void read_page(const TransactionContext& context) {
        constexpr std::uint64_t max_page_size = 16'384;
        if (!ids_.empty()) {
            query_.offset = 0;
            query_.start_after(ids_.back(), last_, evaluator_);
        }
        query_.limit = std::min(left_, page_size_);
        QueryExecutor executor(context, query_);
        ids_ = executor.ids();
        position_ = 0;
        left_ = ids_.size() < query_.limit ? 0 : left_ - (left_ == no_limit ? 0 : ids_.size());
        // Sorting for each page would take quadratic time.
        page_size_ = executor.has_sorted() ? no_limit : std::min(4 * page_size_, max_page_size);
    }

    LocalDatabase& database_;
    QuerySpec query_;
    MakeEvaluator evaluator_;
    std::uint64_t left_; ///< How many results may come after this page.
    ThreadState* thread_;
    std::optional<SideReader> reader_;
    std::optional<ReadWindow> window_; ///< For its own reader.
    std::optional<ViewGuard> guard_;
    std::uint64_t page_size_ = 0;
    std::vector<Id> ids_;
    std::size_t position_ = 0;
    std::string last_; ///< The record of the page's last object.
};

} // namespace hanabox::detail
