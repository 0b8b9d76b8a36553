#pragma once

#include <hanabox/search/vectors/graph_check.hpp>
#include <hanabox/search/vectors/vector_workspace.hpp>

#include <memory>
#include <string>

namespace hanabox::detail {

/// A hierarchical navigable small world graph (HNSW, after Malkov and Yashunin) of the objects that have a vector.
class VectorIndex final : public IndexType {
public:
    static const VectorIndex& instance() {
        static constexpr VectorIndex only;
        return only;
    }

    [[nodiscard]] VectorWorkspace& workspace(ThreadState& thread) const {
        return workspace_of<VectorWorkspace>(thread, *this);
    }

    void require_fit(const IndexContext& at, const RecordView& record) const override {
        if (const std::string flaw = flaw_of(at, settings_of(at), record); !flaw.empty()) {
            const bool is_empty = record.cell(at.index.columns[0]).bytes.empty();
            fail<ConstraintViolation>(
                {"The vector in ", at.index.name, " ", flaw,
                 is_empty ? ". Make the field a std::optional if an object may have no vector" : ""});
        }
    }

    /// A synced entity may have such values from devices without the index, which must not keep its store shut.
    void require_all_fit(const IndexContext& at) const override {
        const VectorSettings settings = settings_of(at);
        ObjectTable(at.context, at.entity).walk({}, [&](Id id, const Record& record) {
            if (const std::string flaw = flaw_of(at, settings, at.entity.view(record));
                !flaw.empty() && !at.entity.synced) {
                fail<ConstraintViolation>({at.index.name, " cannot have a vector index: the vector of object ", id, " ",
                                           flaw, ". Nothing was changed"});
            }
            return !at.entity.synced;
        });
    }

    void update(const IndexContext& at, Id id, const RecordView* before, const RecordView* after) const override {
        if (before != nullptr && after != nullptr && at.index.has_same_cells(*before, *after)) {
            return;
        }
        const VectorSettings settings = settings_of(at);
        const bool is_wanted = after != nullptr && belongs_in_graph(at, settings, *after);
        if (before != nullptr) {
            remove(at, settings, id);
        }
        if (is_wanted) {
            workspace(at.context.thread).add(at, settings, id);
        }
    }

    void build(const IndexContext& at, ObjectWalk objects) const override {
        const VectorSettings settings = settings_of(at);
        at.transaction().flush(); // The walk would do it, and move what the graph has read.
        workspace(at.context.thread).link(at, settings, [&](FunctionRef<void(Id)> take) {
            objects([&](Id id, const RecordView& record) {
                if (belongs_in_graph(at, settings, record)) {
                    take(id);
                }
            });
        });
    }

    void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const override {
        GraphCheck(at, report).run(objects);
    }

private:
    static std::string flaw_of(const IndexContext& at, const VectorSettings& settings, const RecordView& record) {
        const Cell vector = record.cell(at.index.columns[0]);
        return vector.null ? "" : flaw_in(settings, vector.bytes);
    }

    static bool belongs_in_graph(const IndexContext& at, const VectorSettings& settings, const RecordView& record) {
        return !record.cell(at.index.columns[0]).null && flaw_of(at, settings, record).empty();
    }

    /// It is done at once, so that each node of the graph always has an object, with the vector that it was linked by.
    void remove(const IndexContext& at, const VectorSettings& settings, Id id) const {
        Transaction& transaction = at.transaction();
        if (const std::string pending = GraphKey{.of = GraphKey::Of::pending, .id = id}.bytes();
            transaction.get(at.index.table, pending)) {
            transaction.erase(at.index.table, pending);
            return;
        }
        VectorWorkspace::Loan loan(workspace(at.context.thread), at, settings);
        unlink_object(loan.graph(), id);
        loan.graph().save();
        if (settings.is_quantized) {
            transaction.erase(at.index.table, GraphKey{.of = GraphKey::Of::codes, .id = id}.bytes());
        }
    }
};

} // namespace hanabox::detail
