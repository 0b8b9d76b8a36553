#pragma once
// What relation fields hold, apart from the type of their target.

#include <hanabox/entity/to_many_state.hpp>

namespace hanabox::detail {

struct ToOneState {
    Attachment attachment;
    Target target;

    /// Moves the state out, and leaves the link by its ID.
    ToOneState take() noexcept { return {.attachment = attachment, .target = std::move(target)}; }

    [[nodiscard]] bool holds_objects() const { return static_cast<bool>(target.held); }
};

/// The state of a relation field. An assignment keeps the old state until the next one, because the object that is
/// being copied may live in it, as in `node = *node.next.target()`.
template <class State>
class RelationBase {
public:
    RelationBase() = default;
    RelationBase(const RelationBase& other) : state_(other.state_) {}
    RelationBase(RelationBase&& other) noexcept : state_(other.state_.take()) {}
    ~RelationBase() = default;

    RelationBase& operator=(const RelationBase& other) { // NOLINT(bugprone-unhandled-self-assignment): it copies first.
        assign(State(other.state_));
        return *this;
    }

    RelationBase& operator=(RelationBase&& other) noexcept {
        assign(other.state_.take());
        return *this;
    }

    friend State& state_of(const RelationBase& relation) { return relation.state_; }

protected:
    void assign(State state) noexcept {
        auto replaced = state_.holds_objects() ? std::make_unique<State>(std::move(state_)) : nullptr;
        state_ = std::move(state);
        replaced_ = std::move(replaced);
    }

private:
    mutable State state_; ///< Reading loads and caches.
    std::unique_ptr<State> replaced_;
};

} // namespace hanabox::detail
