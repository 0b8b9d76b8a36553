#pragma once

#include <hanabox/core/changes.hpp>
#include <hanabox/core/long_hash.hpp>
#include <hanabox/core/vector.hpp>
#include <hanabox/engine/changes/result_window.hpp>
#include <hanabox/engine/changes/watch_list.hpp>

namespace hanabox::detail {

/// The result of an observed query, as a hash for each object. Changes are found by comparing, so savepoints, cascades
/// and other processes need no care; what a transaction touched only says where to look.
class ObservedQuery {
public:
    struct Hashes {
        std::uint64_t values = 0;
        std::uint64_t links = 0; ///< The sum of their `link_hash`es.
    };

    struct Difference {
        Changes changes;
        Vector<std::pair<Id, Hashes>> hashes; ///< Of the inserted and the updated.
    };

    /// An object also counts as updated when one of the `shown` values has changed.
    [[gnu::cold]] ObservedQuery(const TransactionContext& context, const QuerySpec& query, std::span<const Order> shown)
        : entity_(context.entity(query.entity)), shown_(shown.data(), shown.data() + shown.size()) {
        Rewriter rewriter(context, query);
        rewriter.simplify();
        query_ = rewriter.query();
        links_.add(context, entity_, query_.condition);
        if (!query_.is_window()) {
            query_.orders.clear();
        } else if (!query_.ranking) {
            window_ = std::make_unique<ResultWindow>(query_.offset, query_.limit);
        }
        for (const Vector<Order>* orders : {&query_.orders, &shown_}) {
            for (const Order& order : *orders) {
                for (const ExpressionNode& value : order.computed) {
                    links_.add(context, entity_, value);
                }
            }
        }
        accept(compare(context, nullptr));
    }

    /// Files it in the list, which must outlast it, under that number.
    [[gnu::cold]] void start_watching(const TransactionContext& context, WatchList& watches, std::uint64_t number) {
        watches_ = &watches;
        number_ = number;
        is_bounded_ = watches.add_topics(
            entity_, query_.ranking ? std::span<const ConditionNode>() : terms_of(query_.condition), topics_);
        links_.for_each_table(context, [this](Table table) { topics_.push_back(WatchList::any_write(table)); });
        set_watching(true);
    }

    [[gnu::cold]] void set_watching(bool is_watching) {
        for (const WatchList::Topic topic : topics_) {
            watches_->set(topic, number_, is_watching);
        }
        if (window_) {
            window_->for_each_kept([this](Id id, bool is_kept) { note_member(id, is_kept); }, is_watching);
        }
        for (const auto& known : hashes_) {
            note_member(known.first, is_watching);
        }
    }

    /// Against what the transaction sees. Without `concerned`, it looks at everything. With that, the transaction must
    /// have begun at the last state that was accepted, and it lists the objects that the watch list has found.
    [[nodiscard, gnu::cold]] Difference compare(const TransactionContext& context, const std::vector<Id>* concerned) {
        context.transaction().flush();
        std::vector<Id> ids;
        if (concerned != nullptr) {
            ids = is_bounded_ ? *concerned : touched_objects(context, entity_);
            links_.add_affected(context, ids);
            sort_ids(ids);
        }
        const bool starts_anew = concerned == nullptr || query_.ranking || (!ids.empty() && ids[0] == 0);
        Matcher matcher(context);
        if (starts_anew) {
            ids = window_ ? std::vector<Id>() : QueryExecutor(context, query_).ids();
        }
        std::vector<Id> ranked = query_.ranking ? ids : std::vector<Id>();
        sort_ids(ranked);
        if (window_ ? move_window(context, matcher, ids, starts_anew) : starts_anew) {
            for (const auto& known : hashes_) {
                ids.push_back(known.first);
            }
        }
        sort_ids(ids);
        Difference difference;
        SortKeyMaker shown(entity_, {.orders = shown_}, matcher);
        for_each_object(context, window_ ? nullptr : &matcher, ids, [&](Id id, const Record* record) {
            const bool is_shown =
                window_ ? window_->shows(id) : !query_.ranking || std::ranges::binary_search(ranked, id);
            if (record != nullptr && is_shown) {
                note_present(context, difference, id,
                             hash_values(entity_.view(*record)).add(shown.make(id, *record)).value(), starts_anew);
            } else if (hashes_.contains(id)) {
                difference.changes.removed.push_back(id);
            }
        });
        return difference;
    }

    /// Once the commit is through. If it fails, the next comparison must look at everything.
    [[gnu::cold]] void accept(const Difference& difference) {
        for (const Id id : difference.changes.removed) {
            hashes_.erase(id);
            if (!window_) {
                note_member(id, false);
            }
        }
        for (const auto& [id, hashes] : difference.hashes) {
            hashes_[id] = hashes;
            if (!window_) {
                note_member(id, true);
            }
        }
    }

private:
    void note_member(Id id, bool is_member) const {
        if (is_bounded_) {
            watches_->set(WatchList::member(entity_, id), number_, is_member);
        }
    }

    /// `visit` gets no record for an object that is gone or, with a `matcher`, does not match.
    [[gnu::noinline, gnu::cold]] void for_each_object(const TransactionContext& context, Matcher* matcher,
                                                      const std::vector<Id>& ids,
                                                      FunctionRef<void(Id, const Record*)> visit) const {
        ObjectTable objects(context, entity_);
        OwnedRecord buffer;
        for (const Id id : ids) {
            const std::optional<Record> found = objects.find(id);
            const Record record = found ? with_valid_choices(entity_, *found, buffer) : Record();
            const bool matches =
                found && (matcher == nullptr || matcher->matches(query_.condition, entity_, id, record));
            visit(id, matches ? &record : nullptr);
        }
    }

    /// Adds to `ids` the objects that may have entered or left. True if it has had to run the query.
    [[gnu::cold]] bool move_window(const TransactionContext& context, Matcher& matcher, std::vector<Id>& ids,
                                   bool starts_anew) {
        SortKeyMaker keys(entity_, ResultOrder::of(entity_, query_), matcher);
        const auto on_kept = [this](Id id, bool is_kept) { note_member(id, is_kept); };
        for_each_object(context, &matcher, ids, [&](Id id, const Record* record) {
            window_->set(id, record != nullptr ? keys.make(id, *record) : "", on_kept);
        });
        if (!starts_anew && window_->settle(keys, on_kept, ids)) {
            return false;
        }
        window_->fill(context, query_, keys, on_kept, ids);
        return true;
    }

    /// A long value counts the same whether it lies in its record or apart, and in that case is not read.
    [[gnu::cold]] static Hasher hash_values(const RecordView& record) {
        constexpr std::size_t long_size = 200;
        Hasher hasher;
        const auto add_long = [&hasher](std::uint64_t size, std::uint64_t checksum, std::uint32_t hash) {
            hasher.add(size).add((checksum << 32U) | hash);
        };
        for (std::size_t column = 0; column < record.layout().columns; ++column) {
            if (const std::optional<LargeValue> large = record.large_values().find(column)) {
                add_long(large->size, large->checksum, large->hash);
            } else if (const Cell cell = record.cell(column); cell.bytes.size() > long_size) {
                add_long(cell.bytes.size(), crc32c(cell.bytes), hash_of_long_value(cell.bytes));
            } else if (cell.null) {
                hasher.add(UINT64_MAX);
            } else {
                hasher.add(cell.bytes);
            }
        }
        return hasher;
    }

    [[gnu::cold]] void note_present(const TransactionContext& context, Difference& difference, Id id,
                                    std::uint64_t values, bool starts_anew) const {
        const auto known = hashes_.find(id);
        const bool reads_links = starts_anew || known == hashes_.end();
        Hashes now{.values = values, .links = reads_links ? 0 : known->second.links};
        for (const RelationEnd& relation : entity_.relations) {
            if (relation.form == RelationEnd::Form::to_many) {
                now.links += reads_links ? sum_of_links(context, relation, id) : change_in_links(context, relation, id);
            }
        }
        if (known == hashes_.end()) {
            difference.changes.inserted.push_back(id);
        } else if (known->second.values != now.values || known->second.links != now.links) {
            difference.changes.updated.push_back(id);
        } else {
            return;
        }
        difference.hashes.push_back({id, now});
    }

    [[gnu::cold]] static std::uint64_t sum_of_links(const TransactionContext& context, const RelationEnd& relation,
                                                    Id owner) {
        std::uint64_t sum = 0;
        Id previous = 0;
        walk_related(context, relation, owner, [&](Id target) {
            sum += link_hash(relation, std::exchange(previous, relation.order != 0 ? target : 0), target);
            return true;
        });
        return sum;
    }

    [[gnu::cold]] static std::uint64_t change_in_links(const TransactionContext& context, const RelationEnd& relation,
                                                       Id owner) {
        std::uint64_t sum = 0;
        for (const DirtyKey& key : dirty_keys_of(context, relation.table, false, owner)) {
            sum += key.change;
        }
        return sum;
    }

    const EntitySchema& entity_;
    QuerySpec query_;
    Vector<Order> shown_;
    LinkDependencies links_;
    std::unique_ptr<ResultWindow> window_;
    std::map<Id, Hashes> hashes_;

    WatchList* watches_ = nullptr;
    std::uint64_t number_ = 0;
    std::vector<WatchList::Topic> topics_;
    bool is_bounded_ = false; ///< It watches only some of the entity's objects.
};

} // namespace hanabox::detail
