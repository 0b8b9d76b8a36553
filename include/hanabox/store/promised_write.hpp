#pragma once

#include <hanabox/engine/api/database.hpp>

#include <future>

namespace hanabox::detail {

/// A queued write that runs a function, and hands its result or its error to a future.
template <class Result, class Work>
class PromisedWrite final : public QueuedWrite {
public:
    PromisedWrite(Work work, std::promise<Result> promise) : work_(std::move(work)), promise_(std::move(promise)) {}

    void attempt() override { result_ = work_(); }
    void settle(const std::exception_ptr& error) override {
        if (error) {
            promise_.set_exception(error);
        } else {
            promise_.set_value(result_);
        }
    }

private:
    Work work_;
    std::promise<Result> promise_;
    Result result_{};
};

/// `work` must hold no handle of the store, which could then never close.
template <class Result, std::invocable Work>
std::future<Result> write_later(Database& database, Work work) {
    std::promise<Result> promise;
    std::future<Result> future = promise.get_future();
    database.enqueue(std::make_unique<PromisedWrite<Result, Work>>(std::move(work), std::move(promise)));
    return future;
}

} // namespace hanabox::detail
