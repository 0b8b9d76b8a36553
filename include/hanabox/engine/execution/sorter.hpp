#pragma once

#include <hanabox/core/sort_strings.hpp>
#include <hanabox/engine/execution/sort_key.hpp>

namespace hanabox::detail {

/// Sorts objects by their keys. It keeps only the first `wanted`, and up to as many again.
class Sorter {
public:
    Sorter(const EntitySchema& entity, ResultOrder order, Matcher& matcher, std::uint64_t wanted)
        : maker_(entity, order, matcher), wanted_(wanted) {}

    [[nodiscard]] SortKeyMaker& key_maker() { return maker_; }

    [[gnu::noinline]] void add(Id id, const Record& record) {
        constexpr std::size_t batch_size = 1024;
        if (!maker_.is_computed()) {
            if (!maker_.is_surely_after(record, worst_)) {
                add_key(maker_.make(id, record));
            }
            return;
        }
        waiting_.push_back(id);
        if (waiting_.size() == batch_size) {
            add_waiting();
        }
    }

    [[gnu::noinline]] void add_key(const std::string& key) {
        constexpr std::size_t least_room = 32;
        if (!worst_.empty() && key >= worst_) {
            return;
        }
        keys_.push_back(key);
        if (keys_.size() / 2 >= wanted_ && keys_.size() >= least_room) {
            keep_wanted();
            worst_ = keys_.empty() ? std::string(1, '\0') : keys_.back();
        }
    }

    /// Hands over the IDs in order and forgets them. False if `sink` stopped that.
    bool drain(FunctionRef<bool(Id)> sink) {
        add_waiting();
        keep_wanted();
        const bool finished = std::ranges::all_of(keys_, [&](std::string_view key) { return sink(maker_.id_in(key)); });
        keys_.clear();
        worst_.clear();
        return finished;
    }

private:
    void add_waiting() {
        if (!waiting_.empty()) {
            maker_.read_values(waiting_, [this](Id id, CellReader values) {
                if (!maker_.is_surely_after(values(0), worst_)) {
                    add_key(maker_.make(values, {}, id));
                }
            });
            waiting_.clear();
        }
    }

    [[gnu::noinline]] void keep_wanted() {
        sort_strings(keys_);
        while (keys_.size() > wanted_) {
            keys_.pop_back();
        }
    }

    SortKeyMaker maker_;
    std::uint64_t wanted_;
    std::vector<std::string> keys_;
    std::string worst_; ///< Once it is known, the last of the wanted so far.
    std::vector<Id> waiting_;
};

} // namespace hanabox::detail
