// Cursors over the objects that match a search, and the operators that join them.
#pragma once

#include <hanabox/core/id.hpp>
#include <hanabox/search/words/text_query.hpp>

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Remembers what the `find` of the derived class has given, so that this is only ever asked for a later ID. The
/// transaction must not write while a cursor is in use.
template <class Derived>
class ForwardCursor {
public:
    /// Moves on to the first match with at least that ID, and returns it, or 0 at the end. An ID of 0 counts as past
    /// all, so that one more than the highest needs no care.
    Id seek(Id id) {
        if (!has_ended_ && (id > current_ || id == 0)) {
            current_ = id == 0 ? 0 : static_cast<Derived&>(*this).find(id);
            has_ended_ = current_ == 0;
        }
        return current_;
    }

    Id next() { return seek(current_ + 1); }
    [[nodiscard]] Id current() const { return current_; }

private:
    friend Derived;
    ForwardCursor() = default;

    Id current_ = 0;
    bool has_ended_ = false;
};

class Matches : public ForwardCursor<Matches> {
public:
    Matches() = default;
    Matches(const Matches&) = delete;
    Matches& operator=(const Matches&) = delete;
    virtual ~Matches() = default;

    /// Of the current match, if the cursor was made to score.
    virtual double score() = 0;

private:
    friend ForwardCursor;
    virtual Id find(Id id) = 0;
};

/// Of two places of cursors, where 0 is the end.
inline Id earlier_of(Id a, Id b) {
    return a != 0 && (b == 0 || a < b) ? a : b;
}

/// The first ID from `id` on that all the cursors have, or 0. Each skips to where the others are.
template <class Cursors, class Seek>
Id leapfrog(Cursors& cursors, Id id, const Seek& seek) {
    for (std::size_t i = 0, agreeing = 0; id != 0 && agreeing < cursors.size();
         i = i + 1 < cursors.size() ? i + 1 : 0) {
        const Id found = seek(cursors[i], id);
        agreeing = found == id ? agreeing + 1 : 1;
        id = found;
    }
    return id;
}

/// AND, OR or NOT. Its score is the sum of those of its parts that match.
class JoinedMatches final : public Matches {
public:
    using Op = TextQueryNode::Op;
    using Parts = std::vector<std::unique_ptr<Matches>>;

    JoinedMatches(Op op, Parts parts) : op_(op), parts_(std::move(parts)) {}

    static std::unique_ptr<Matches> of(Op op, Parts parts) {
        return parts.size() == 1 ? std::move(parts[0]) : std::make_unique<JoinedMatches>(op, std::move(parts));
    }

    double score() override {
        double sum = 0;
        for (const std::unique_ptr<Matches>& part : parts_) {
            sum += part->current() == current() ? part->score() : 0;
        }
        return sum;
    }

private:
    Id find(Id id) override {
        if (op_ == Op::all) {
            return leapfrog(parts_, id, [](const std::unique_ptr<Matches>& part, Id from) { return part->seek(from); });
        }
        if (op_ == Op::any) {
            return first_of_parts(0, id);
        }
        id = parts_[0]->seek(id);
        while (id != 0 && first_of_parts(1, id) == id) {
            id = parts_[0]->next();
        }
        return id;
    }

    Id first_of_parts(std::size_t first, Id id) {
        Id least = 0;
        for (std::size_t i = first; i < parts_.size(); ++i) {
            least = earlier_of(least, parts_[i]->seek(id));
        }
        return least;
    }

    Op op_;
    Parts parts_;
};

/// The matches from the first on, as far as they have been asked for.
class KnownMatches {
public:
    explicit KnownMatches(std::unique_ptr<Matches> cursor) : cursor_(std::move(cursor)) {}

    /// They rise.
    [[nodiscard]] const std::vector<Id>& ids() const { return ids_; }
    [[nodiscard]] bool are_all() const { return !cursor_; }

    /// Adds the next one, unless there is none.
    bool extend() {
        if (const Id next = cursor_ ? cursor_->next() : 0; next != 0) {
            ids_.push_back(next);
        } else {
            cursor_.reset();
        }
        return !are_all();
    }

private:
    std::unique_ptr<Matches> cursor_;
    std::vector<Id> ids_;
};

} // namespace hanabox::detail
