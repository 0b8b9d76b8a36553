#pragma once

#include <hanabox/core/hash.hpp>
#include <hanabox/engine/changes/touched_objects.hpp>
#include <hanabox/engine/index/key_ranges.hpp>

#include <algorithm>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Finds the observers that a commit concerns, without a look at the others. Each has a number, and is filed under
/// topics. One whose condition bounds a column is filed under the prefixes of the keys that it allows there, and under
/// the objects that it has. So it hears of an object only if that could enter its result, or is in it.
class WatchList {
public:
    using Topic = std::uint64_t;

    /// Any write to the table or, for an entity's, to its objects' to-manys.
    static Topic any_write(Table table) { return topic(table, SIZE_MAX, "any"); }
    static Topic member(const EntitySchema& entity, Id id) { return topic(entity.table, SIZE_MAX - 1, bytes_of(id)); }

    [[gnu::noinline]] void set(Topic topic, std::uint64_t observer, bool is_watching) {
        if (is_watching) {
            watches_.emplace(topic, observer);
        } else {
            watches_.erase({topic, observer});
        }
    }

    /// Adds the topics for the terms of a condition, and says whether those are for only some objects.
    [[gnu::cold]] bool add_topics(const EntitySchema& entity, std::span<const ConditionNode> condition,
                                  std::vector<Topic>& topics) {
        Terms terms;
        for (const ConditionNode& term : condition) {
            terms.push_back(&term);
        }
        std::vector<Topic> best{any_write(entity.table)};
        Watched watched{.entity = &entity};
        std::size_t least_crowd = SIZE_MAX;
        for (std::size_t column = 0; column < entity.declared_columns; ++column) {
            const IndexLookup keys = ColumnKeys(entity, column, IndexKind::value).intersection(terms);
            if (keys.terms.empty() || entity.columns[column].type.is_list()) {
                continue;
            }
            std::vector<Topic> own{member(entity, 0)};
            for (const KeyRange& range : keys.ranges) {
                const auto end = std::ranges::mismatch(range.low, range.high).in1;
                own.push_back(
                    topic(entity.table, column, std::string_view(range.low.begin(), end).substr(0, max_prefix)));
            }
            std::size_t crowd = keys.ranges.empty() || ColumnKeys::is_point(keys.ranges.back()) ? 0 : 1;
            for_each(own.back(), [&crowd](std::uint64_t /*observer*/) { return ++crowd < 16; });
            if (crowd < least_crowd) {
                least_crowd = crowd;
                best.swap(own);
                watched.column = column;
            }
        }
        topics.insert(topics.end(), best.begin(), best.end());
        for (const Watched& each : {Watched{.entity = &entity}, watched}) {
            if (std::ranges::count(watched_, each) == 0) {
                watched_.push_back(each);
            }
        }
        return watched.column != no_column;
    }

    /// Calls `visit` with an observer and an object that it must look at, which is 0 for all, or with none.
    [[gnu::cold]] void for_each_concerned(const TransactionContext& context, std::span<const DirtyKey> dirty_keys,
                                          FunctionRef<void(std::uint64_t, std::optional<Id>)> visit) const {
        const auto tell = [&](Topic topic, std::optional<Id> id) {
            for_each(topic, [&](std::uint64_t observer) {
                visit(observer, id);
                return true;
            });
        };
        for (const DirtyKey& key : dirty_keys) {
            if (&key == dirty_keys.data() || (&key - 1)->table != key.table) {
                tell(any_write(key.table), std::nullopt);
            }
        }
        for (const auto& [entity, column] : watched_) {
            const std::vector<Id> ids = touched_objects(context, *entity);
            if (column == no_column && !ids.empty()) {
                tell(any_write(entity->table), std::nullopt);
            }
            for (const Id id : ids) {
                if (column == no_column) {
                    tell(member(*entity, id), id);
                    continue;
                }
                const std::string key = key_of(context, *entity, column, id);
                for (std::size_t size = 0; size <= std::min(key.size(), max_prefix) && !key.empty(); ++size) {
                    tell(topic(entity->table, column, std::string_view(key).substr(0, size)), id);
                }
            }
        }
    }

private:
    static constexpr std::size_t max_prefix = 64;

    /// An entity that has had an observer, or a column that has bounded one.
    struct Watched {
        const EntitySchema* entity = nullptr;
        std::size_t column = no_column;

        friend bool operator==(const Watched&, const Watched&) = default;
    };

    [[gnu::noinline]] static Topic topic(Table table, std::size_t column, std::string_view bytes) {
        return Hasher(table).add(column).add(bytes).value();
    }

    /// Empty if the object is gone.
    [[gnu::cold]] static std::string key_of(const TransactionContext& context, const EntitySchema& entity,
                                            std::size_t column, Id id) {
        if (column == entity.id_column()) {
            return std::string(BigEndian(id).bytes());
        }
        std::string key;
        ObjectTable objects(context, entity);
        if (const std::optional<Record> record = objects.find(id)) {
            const PropertyModel& property = entity.columns[column];
            append_index_value(key, IndexKind::value, property,
                               value_in(property.type, entity.view(*record).cell(column)));
        }
        return key;
    }

    [[gnu::noinline]] void for_each(Topic topic, FunctionRef<bool(std::uint64_t)> visit) const {
        auto at = watches_.lower_bound({topic, 0});
        while (at != watches_.end() && at->first == topic && visit(at->second)) {
            ++at;
        }
    }

    std::set<std::pair<Topic, std::uint64_t>> watches_;
    Vector<Watched> watched_;
};

} // namespace hanabox::detail
