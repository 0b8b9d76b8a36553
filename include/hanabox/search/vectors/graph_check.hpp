#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/search/vectors/graph_metric.hpp>
#include <hanabox/search/vectors/graph_table.hpp>

#include <cstdint>
#include <optional>
#include <string_view>

namespace hanabox::detail {

/// Compares a vector index's table with the objects and with itself.
class GraphCheck {
public:
    GraphCheck(const IndexContext& at, FaultSink report) : at_(at), settings_(settings_of(at)), report_(report) {}

    void run(ObjectWalk objects) {
        objects([this](Id id, const RecordView& record) {
            if (const Cell vector = record.cell(at_.index.columns[0]);
                !vector.null && flaw_in(settings_, vector.bytes).empty()) {
                check_object(id, vector.bytes);
            }
        });
        if (const std::uint64_t held = at_.transaction().count(at_.index.table); held > entries_) {
            report_({"the vector index of ", at_.index.name, " has ", counted(held - entries_, "entry", "entries"),
                     " for no object"});
        }
    }

private:
    [[nodiscard]] std::optional<std::string_view> find(const GraphKey& key) const {
        return at_.transaction().get(at_.index.table, key.bytes());
    }

    std::optional<std::string_view> claim(const GraphKey& key) {
        const std::optional<std::string_view> value = find(key);
        entries_ += value ? 1U : 0U;
        return value;
    }

    void note(std::string_view fault, Id id) const {
        report_({"the vector index of ", at_.index.name, " ", fault, " object ", id});
    }

    void check_object(Id id, std::string_view vector) {
        if (claim({.of = GraphKey::Of::pending, .id = id})) {
            return;
        }
        if (settings_.is_quantized && claim({.of = GraphKey::Of::codes, .id = id}) != with_checksum(quantize(vector))) {
            note("differs from", id);
        }
        std::size_t level = 0;
        for (; const auto node = claim({.id = id, .level = level}); ++level) {
            if (!has_sound_links(level, id, *node)) {
                note("has unsound links at", id);
            }
        }
        if (level == 0) {
            note("lacks", id);
        }
    }

    static std::size_t count_links_to(Id id, std::string_view links) {
        std::size_t count = 0;
        for (; links.size() >= sizeof(Id); links.remove_prefix(sizeof(Id))) {
            count += load<Id>(links.data()) == id ? 1U : 0U;
        }
        return count;
    }

    [[nodiscard]] bool has_sound_links(std::size_t level, Id id, std::string_view node) const {
        const std::optional<std::string_view> links = without_checksum(node);
        if (!links || links->size() % sizeof(Id) != 0 || links->size() / sizeof(Id) > settings_.links_at(level)) {
            return false;
        }
        for (ByteReader rest(*links); !rest.done();) {
            const Id other = rest.take_number<Id>();
            if (other == id || count_links_to(id, find({.id = other, .level = level}).value_or("")) != 1) {
                return false;
            }
        }
        return true;
    }

    IndexContext at_;
    VectorSettings settings_;
    FaultSink report_;
    std::uint64_t entries_ = 0;
};

} // namespace hanabox::detail
