#pragma once

#include <hanabox/engine/objects/object_table.hpp>
#include <hanabox/search/vectors/graph_cache.hpp>
#include <hanabox/search/vectors/graph_table.hpp>

#include <algorithm>
#include <cstring>
#include <span>

namespace hanabox::detail {

/// The levels of a vector index, read through a cache. A link always runs both ways, so a removal finds all of an
/// object's links without a search. Changes stay in the cache until `save`, and nothing else may write meanwhile.
class Graph {
public:
    /// Where each search starts: the last node of the highest level. Its ID is 0 if there is none.
    struct Entrance {
        Id id = 0;
        std::size_t level = 0;
    };

    Graph(const IndexContext& at, const VectorSettings& settings, GraphCache& cache)
        : at_(at), settings_(settings), metric_(settings, GraphMetric::Use::linking), objects_(at.context, at.entity),
          cache_(cache) {
        Transaction& transaction = at.transaction();
        // A reader's snapshot lies elsewhere once the map has moved, which the place of any entry shows.
        std::uintptr_t place = 0;
        Cursor cursor = transaction.cursor(at.index.table);
        if (cursor.seek_before(GraphKey{.of = GraphKey::Of::pending}.bytes())) {
            const GraphKey last = GraphKey::parse(cursor.key());
            entrance_ = {.id = last.id, .level = last.level};
            place = transaction.sealed() == nullptr ? reinterpret_cast<std::uintptr_t>(cursor.key().data()) : 1;
        }
        const GraphCache::Stamp stamp = transaction.is_writer()
                                            ? GraphCache::Stamp{transaction.version(), transaction.writes(), 0}
                                            : GraphCache::Stamp{0, transaction.snapshot(), place};
        if (cache.stamp != stamp || is_cache_full() || !cache.changed_nodes.empty()) {
            cache = {.stamp = stamp};
        }
        bytes_at_start_ = cache.bytes();
    }

    [[nodiscard]] const VectorSettings& settings() const { return settings_; }
    [[nodiscard]] const GraphMetric& metric() const { return metric_; }
    [[nodiscard]] WorkCounters& counters() const { return at_.transaction().counters(); }
    [[nodiscard]] Entrance entrance() const { return entrance_; }

    [[nodiscard]] bool is_cache_full() const {
        return cache_.bytes() > at_.context.schema.vector_cache_size || cache_.last_visit > INT32_MAX;
    }

    /// Whether it would be full even without what it held at the start.
    [[nodiscard]] bool has_outgrown_cache() const {
        return cache_.bytes() > bytes_at_start_ + at_.context.schema.vector_cache_size;
    }

    /// A number that no `Point::visit` has.
    std::uint32_t begin_visit() { return ++cache_.last_visit; }

    /// An object's floats, where they lie in the store.
    std::string_view vector_of(Id id) {
        const std::size_t column = at_.index.columns[0];
        const std::optional<Record> record = objects_.stored(id);
        std::string_view vector;
        if (record && record->layout == at_.entity.layout_number) {
            vector = at_.entity.view(*record).cell(column).bytes;
        } else if (record) {
            const RecordMapping& mapping = objects_.mapping_from(record->layout);
            const LayoutView layout = mapping.stored_layout();
            if (const Slot* slot = mapping.slot_of(column)) {
                vector = RecordView(layout, *record).cell(static_cast<std::size_t>(slot - layout.column_slots)).bytes;
            } else {
                const OwnedCell derived = mapping.cell(*record, column);
                vector = {cache_.arena.copy(derived.bytes), derived.bytes.size()};
            }
        }
        if (vector.size() != settings_.dimensions * sizeof(float)) {
            fail_damaged_graph(at_, id);
        }
        return vector;
    }

    void prefetch_point(Id id) const { cache_.points.prefetch(id); }
    void prefetch_node(std::size_t level, Id id) { nodes_at(level).prefetch(id); }

    void prefetch_links(std::size_t level, Id id) {
        if (const GraphNode* known = nodes_at(level).find(id)) {
            prefetch({reinterpret_cast<const char*>(known->links), known->size * sizeof(Id)});
        }
    }

    /// The reference lasts until the next call.
    Point& point(Id id) {
        Point* known = cache_.points.find(id);
        return known != nullptr ? *known : read_point(id);
    }

    /// For an object that is about to be linked.
    Point add_point(Id id) {
        if (!settings_.is_quantized) {
            return point(id);
        }
        cache_.new_points.push_back(id);
        return cache_.points.add(id, metric_.point_at(cache_.arena.copy(quantize(vector_of(id)))));
    }

    /// It lasts until the node is changed.
    std::span<const Id> links(std::size_t level, Id id) {
        const GraphNode& found = node(level, id);
        return {found.links, found.size};
    }

    [[nodiscard]] bool has_saved_node(std::size_t level, Id id) const {
        return at_.transaction().get(at_.index.table, GraphKey{.id = id, .level = level}.bytes()).has_value();
    }

    bool are_linked(std::size_t level, Id a, Id b) {
        const std::span<const Id> of_a = links(level, a);
        return std::ranges::find(of_a, b) != of_a.end();
    }

    void add_node(std::size_t level, Id id) {
        nodes_at(level).add(id, {.links = cache_.arena.take_ids(settings_.links_at(level) + 1)});
        changing(level, id);
        if (std::pair(level, id) > std::pair(entrance_.level, entrance_.id)) {
            entrance_ = {.id = id, .level = level};
        }
    }

    /// For a node without links. The entrance is not to be asked for after it.
    void erase_node(std::size_t level, Id id) { changing(level, id).is_erased = true; }

    /// Either may then have one link too many.
    void link(std::size_t level, Id a, Id b) {
        for (const auto& [from, to] : {std::pair(a, b), std::pair(b, a)}) {
            GraphNode& changed = changing(level, from);
            changed.links[changed.size++] = to;
        }
    }

    void cut(std::size_t level, Id a, Id b) {
        for (const auto& [from, to] : {std::pair(a, b), std::pair(b, a)}) {
            GraphNode& changed = changing(level, from);
            if (std::ranges::remove(std::span(changed.links, changed.size), to).size() != 1) {
                fail_damaged_graph(at_, from);
            }
            --changed.size;
        }
    }

    /// Writes the changes, and empties the cache.
    void save() {
        Transaction& transaction = at_.transaction();
        std::ranges::sort(cache_.new_points);
        for (const Id id : cache_.new_points) {
            transaction.put(at_.index.table, GraphKey{.of = GraphKey::Of::codes, .id = id}.bytes(),
                            with_checksum({point(id).bytes, metric_.point_size()}));
        }
        std::ranges::sort(cache_.changed_nodes);
        for (const auto& [level, id] : cache_.changed_nodes) {
            const std::string key = GraphKey{.id = id, .level = level}.bytes();
            if (const GraphNode& changed = node(level, id); changed.is_erased) {
                transaction.erase(at_.index.table, key);
            } else {
                transaction.put(
                    at_.index.table, key,
                    with_checksum({reinterpret_cast<const char*>(changed.links), changed.size * sizeof(Id)}));
            }
        }
        cache_ = {};
    }

private:
    [[gnu::noinline]] Point& read_point(Id id) {
        ReadWindow window = at_.transaction().window();
        const std::string_view bytes =
            settings_.is_quantized ? read_graph_entry(at_, {.of = GraphKey::Of::codes, .id = id}) : vector_of(id);
        if (bytes.size() != metric_.point_size()) {
            fail_damaged_graph(at_, id);
        }
        // The bytes of an encrypted store do not last as long as the cache.
        const char* lasting = at_.transaction().sealed() == nullptr ? bytes.data() : cache_.arena.copy(bytes);
        window.release_now();
        return cache_.points.add(id, metric_.point_at(lasting));
    }

    IdMap<GraphNode>& nodes_at(std::size_t level) {
        if (level >= cache_.levels.size()) [[unlikely]] {
            cache_.levels.resize(level + 1);
        }
        return cache_.levels[level];
    }

    GraphNode& node(std::size_t level, Id id) {
        if (GraphNode* known = nodes_at(level).find(id)) {
            return *known;
        }
        ReadWindow window = at_.transaction().window();
        const std::string_view bytes = read_graph_entry(at_, {.id = id, .level = level});
        const std::size_t size = bytes.size() / sizeof(Id);
        if (bytes.size() % sizeof(Id) != 0 || size > settings_.links_at(level)) {
            fail_damaged_graph(at_, id);
        }
        Id* links = cache_.arena.take_ids(at_.transaction().is_writer() ? settings_.links_at(level) + 1 : size + 1);
        std::memcpy(links, bytes.data(), bytes.size());
        window.release_now();
        return nodes_at(level).add(id, {.links = links, .size = static_cast<std::uint32_t>(size)});
    }

    GraphNode& changing(std::size_t level, Id id) {
        GraphNode& found = node(level, id);
        if (!std::exchange(found.is_changed, true)) {
            cache_.changed_nodes.emplace_back(level, id);
        }
        return found;
    }

    IndexContext at_;
    VectorSettings settings_;
    GraphMetric metric_;
    ObjectTable objects_;
    GraphCache& cache_;
    Entrance entrance_;
    std::size_t bytes_at_start_ = 0;
};

} // namespace hanabox::detail
