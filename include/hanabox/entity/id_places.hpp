#pragma once

#include <hanabox/core/id.hpp>

#include <cstddef>
#include <memory>
#include <unordered_map>

namespace hanabox::detail {

/// Where IDs are in a list that grows at its end. It is a cache: it is filled when it is asked for, and a copy is
/// empty.
class IdPlaces {
public:
    struct Known {
        std::unordered_map<Id, std::size_t> places; ///< Counted from 1.
        std::size_t size = 0;                       ///< Of the start of the list that has been entered.
    };

    IdPlaces() = default;
    IdPlaces(const IdPlaces& /*other*/) {}
    IdPlaces(IdPlaces&&) noexcept = default;
    IdPlaces& operator=(IdPlaces other) noexcept {
        known_.swap(other.known_);
        return *this;
    }
    ~IdPlaces() {
        if (known_) {
            clear();
        }
    }

    [[gnu::noinline]] Known& known() { return *(known_ ? known_ : known_ = std::make_unique<Known>()); }

    /// 0 if it has none.
    [[nodiscard, gnu::noinline]] std::size_t find(Id id) {
        const auto found = known().places.find(id);
        return found == known_->places.end() ? 0 : found->second;
    }

    [[gnu::noinline]] void clear() noexcept { known_.reset(); }

private:
    std::unique_ptr<Known> known_;
};

} // namespace hanabox::detail
