#pragma once
// An object inside a relation field. Its type is erased, since the field may be declared before its target.

#include <hanabox/core/commit_status.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/entity/object_access.hpp>

#include <exception>
#include <functional>
#include <mutex>
#include <ranges>
#include <utility>

namespace hanabox::detail {

struct ToOneState;

/// A relation field: one of the two is set.
struct RelationField {
    ToOneState* to_one = nullptr;
    ToManyState* to_many = nullptr;
};

/// What plain code can do with an object of one entity.
struct EntityType {
    std::uint64_t shape = 0;
    std::size_t relation_count = 0;
    void* (*copy)(const void* object) = nullptr;
    void (*destroy)(void* object) = nullptr;
    void* (*create)(Id id, const Record& record) = nullptr;
    void (*encode)(const void* object, std::string& record) = nullptr;
    Id (*id)(const void* object) = nullptr;
    void (*set_id)(void* object, Id id) = nullptr;
    RelationField (*relation)(void* object, std::size_t relation) = nullptr;
    /// Sets a to-one in an encoded record.
    void (*set_link)(std::string& record, std::size_t relation, Id target) = nullptr;
};

/// Runs jobs that start each other, and queues them past a fixed depth: copying or destroying a long chain of objects
/// must not overflow the stack.
class Trampoline {
public:
    template <class Job>
    static void run(Job job) {
        Trampoline*& current = outermost();
        if (current != nullptr && current->depth_ == deepest) {
            current->queued_.push_back(std::move(job));
        } else if (current != nullptr) {
            current->attempt(job);
        } else {
            Trampoline trampoline;
            current = &trampoline;
            trampoline.attempt(job);
            trampoline.finish();
        }
    }

private:
    static constexpr int deepest = 32;

    static Trampoline*& outermost() {
        thread_local Trampoline* current = nullptr;
        return current;
    }

    void attempt(const auto& job) noexcept {
        ++depth_;
        try {
            job();
        } catch (...) {
            failure_ = std::current_exception();
        }
        --depth_;
    }

    void finish() {
        while (!queued_.empty()) {
            const std::function<void()> job = std::move(queued_.back());
            queued_.pop_back();
            attempt(job);
        }
        outermost() = nullptr;
        if (failure_) {
            std::rethrow_exception(failure_);
        }
    }

    int depth_ = 0;
    Vector<std::function<void()>> queued_;
    std::exception_ptr failure_;
};

/// Shared by all copies of an object that was assigned to a relation, so that it is inserted once into each store. A
/// copy that has no ID yet, and whose values differ, is another object.
class Identity {
public:
    struct Placement {
        StoreKey store = 0;
        Id id = 0;
        std::uint64_t values = 0; ///< A hash of the record that was inserted.
        bool was_inserted = false;
        CommitStatus status{};
    };

    /// By the ID or, if that is 0, by the values. Use the result only inside a write transaction of that store.
    Placement& placement(StoreKey store, Id id, std::uint64_t values) {
        const std::lock_guard lock(mutex_);
        for (const std::unique_ptr<Placement>& known : placements_ | std::views::reverse) {
            if (known->store == store && (id != 0 ? known->id == id : known->values == values)) {
                return *known;
            }
        }
        return *placements_.push_back(
            std::make_unique<Placement>(Placement{.store = store, .id = id, .values = values}));
    }

private:
    std::mutex mutex_;
    Vector<std::unique_ptr<Placement>> placements_;
};

/// Owns an object, or nothing. A copy has its own object and the same identity. A loaded object has no identity: it is
/// never put along with its owner.
class HeldObject {
public:
    HeldObject() = default;
    HeldObject(const EntityType& type, FunctionRef<void*()> make, std::shared_ptr<Identity> identity)
        : node_(std::make_shared<Node>(type, std::move(identity))) {
        node_->object = make();
    }

    HeldObject(const HeldObject& other) {
        if (other.node_) {
            node_ = std::make_shared<Node>(other.type(), other.node_->identity);
            Trampoline::run([to = node_, from = other.node_] { to->object = from->type.copy(from->object); });
        }
    }

    HeldObject(HeldObject&&) noexcept = default;
    HeldObject& operator=(const HeldObject& other) { return *this = HeldObject(other); }
    HeldObject& operator=(HeldObject&&) noexcept = default;
    ~HeldObject() = default;

    explicit operator bool() const { return node_ != nullptr; }
    [[nodiscard]] void* object() const { return node_ ? node_->object : nullptr; }
    [[nodiscard]] Identity* identity() const { return node_ ? node_->identity.get() : nullptr; }
    [[nodiscard]] const EntityType& type() const { return node_->type; }
    [[nodiscard]] Id id() const { return type().id(object()); }

    /// From now on it is an assigned object, which no copy so far stands for.
    void renew_identity() { node_->identity = std::make_shared<Identity>(); }

private:
    struct Node {
        Node(const EntityType& its_type, std::shared_ptr<Identity> its_identity)
            : type(its_type), identity(std::move(its_identity)) {}
        Node(const Node&) = delete;
        Node& operator=(const Node&) = delete;
        ~Node() { // NOLINT(bugprone-exception-escape): only if memory runs out.
            Trampoline::run([destroy = type.destroy, doomed = object] { destroy(doomed); });
        }

        const EntityType& type;
        std::shared_ptr<Identity> identity;
        void* object = nullptr;
    };

    std::shared_ptr<Node> node_;
};

} // namespace hanabox::detail
