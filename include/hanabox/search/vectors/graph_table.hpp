// The entries of a vector index's table. See docs/format.md.
#pragma once

#include <hanabox/core/crc32c.hpp>
#include <hanabox/engine/index/index_type.hpp>
#include <hanabox/search/vectors/modelled_settings.hpp>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace hanabox::detail {

struct GraphKey {
    enum class Of : char {
        codes = 'c',   ///< The object's quantized vector.
        node = 'n',    ///< Its links on one level.
        pending = 'p', ///< It has a vector, and is yet to be linked.
    };

    static constexpr std::size_t size = 2 + sizeof(Id);

    Of of = Of::node;
    Id id = 0;
    std::size_t level = 0;

    static GraphKey parse(std::string_view key) {
        const Id id = BigEndian::read(key.substr(std::min<std::size_t>(2, key.size())));
        return {.of = static_cast<Of>(key[0]), .id = id, .level = static_cast<unsigned char>(key[1])};
    }

    [[nodiscard]] std::string bytes() const {
        return std::string{static_cast<char>(of), static_cast<char>(level)}.append(BigEndian(id).bytes());
    }
};

[[noreturn]] inline void fail_damaged_graph(const IndexContext& at, Id id) {
    fail_damaged(concat({"the vector index of ", at.index.name, " is unsound at object ", id}));
}

/// Without its checksum. Throws `StorageError` if it is missing or fails that.
inline std::string_view read_graph_entry(const IndexContext& at, const GraphKey& key) {
    const auto value = without_checksum(at.transaction().get(at.index.table, key.bytes()).value_or(""));
    if (!value) {
        fail_damaged_graph(at, key.id);
    }
    return *value;
}

/// `visit` must not write.
inline void for_each_pending(const IndexContext& at, FunctionRef<void(Id)> visit) {
    Cursor cursor = at.transaction().cursor(at.index.table);
    for (bool more = cursor.seek(GraphKey{.of = GraphKey::Of::pending}.bytes()); more; more = cursor.next()) {
        visit(GraphKey::parse(cursor.key()).id);
    }
}

inline VectorSettings settings_of(const IndexContext& at) {
    return settings_of(at.entity.columns[at.index.columns[0]], at.index.name);
}

} // namespace hanabox::detail
