#pragma once
// Which `IndexType` keeps an index.

#include <hanabox/engine/index/columnar_copy.hpp>
#include <hanabox/engine/index/element_index.hpp>

#include <cstddef>

namespace hanabox::detail {

/// A removal was refused, before it wrote anything, because the program lacks the type of an index.
class RemovalNeedsIndex final : public SchemaConflict {
public:
    using SchemaConflict::SchemaConflict;
};

/// Stands in for a type that the model names and this program does not declare. Queries do without the index.
class UndeclaredIndex final : public IndexType {
public:
    void require_fit(const IndexContext& at, const RecordView& /*record*/) const override { refuse(at); }

    [[gnu::cold]] void update(const IndexContext& at, Id /*id*/, const RecordView* before,
                              const RecordView* after) const override {
        if (before == nullptr || after == nullptr || !before->has_same_cell(*after, at.index.columns[0])) {
            refuse(at);
        }
    }

    void verify(const IndexContext& /*at*/, ObjectWalk /*objects*/, FaultSink /*report*/) const override {}

    [[gnu::cold]] static std::string objection(const IndexContext& at) {
        return concat({at.index.name, " has a ", at.entity.columns[at.index.columns[0]].index_type,
                       " index, which this program cannot keep up to date. ",
                       "Make the change with a program that declares that index, or drop the index first"});
    }

private:
    [[noreturn, gnu::noinline]] static void refuse(const IndexContext& at) { fail<SchemaConflict>({objection(at)}); }
};

inline constexpr UndeclaredIndex undeclared_index;

inline const IndexType& type_of_index(const Index& index) {
    static constexpr OrderedIndex ordered;
    static constexpr ElementIndex elements;
    static constexpr ColumnarCopy columnar;
    if (index.records) {
        return columnar;
    }
    if (index.on_elements) {
        return elements;
    }
    if (index.is_ordered_type()) {
        return ordered;
    }
    return index.declared_type != nullptr ? *index.declared_type : undeclared_index;
}

inline bool is_undeclared(const Index& index) {
    return &type_of_index(index) == &undeclared_index;
}

/// Throws `RemovalNeedsIndex` if the entity has an index that this program could not take the object out of.
inline void require_declared_indexes(const TransactionContext& context, const EntitySchema& entity, Id id) {
    for (const Index& index : entity.indexes) {
        if (is_undeclared(index)) {
            fail<RemovalNeedsIndex>({"This would remove ", entity.name, " ", id, ", but ",
                                     UndeclaredIndex::objection({context, entity, index})});
        }
    }
}

} // namespace hanabox::detail
