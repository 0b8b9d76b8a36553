// The parts of the engine that only some queries need. Unlike the calls of `Database`, which every program that opens a
// store compiles, each is compiled only where it is used. engine/query_definitions.hpp has their bodies.
#pragma once

#include <hanabox/engine/api/database.hpp>

#include <memory>
#include <span>
#include <string_view>

namespace hanabox::detail {

/// Whether this file has store/expressions.hpp, and so has those bodies or links them.
template <class T>
inline constexpr bool has_query_calls = false;

template <class T>
constexpr void require_query_calls() {
    static_assert(has_query_calls<T*>,
                  "hanabox: expressions, select, update, like, glob, after and range-for need <hanabox/hanabox.hpp> "
                  "in this file");
}

/// Values of a query's results or, if it has keys or aggregates, of groups of them.
struct SelectSpec {
    QuerySpec query;
    bool is_grouped = false;
    Vector<ExpressionNode> keys{};
    Vector<ExpressionNode> columns{};
    QuerySpec groups{}; ///< Their condition, order and window.

    void find_uses(const void* identity, Vector<ConditionNode*>& uses) {
        query.find_uses(identity, uses);
        groups.find_uses(identity, uses);
        for (Vector<ExpressionNode>* nodes : {&keys, &columns}) {
            for (ExpressionNode& node : *nodes) {
                node.find_uses(identity, uses);
            }
        }
    }
};

/// Gets a cell for each column, valid during the call. Returning false stops the flow.
using RowSink = FunctionRef<bool(const Cell*)>;

struct AssignmentSpec {
    std::size_t column = 0;
    ExpressionNode value;
};

/// Throws if the object, whose record is in the declared layout, is refused.
using Validate = void (*)(Id, const Record&);

/// A query's results from one snapshot, one at a time.
class ResultCursor {
public:
    virtual ~ResultCursor() = default;

    /// False, without calling `sink`, at the end.
    virtual bool next(RecordSink sink) = 0;
};

HANABOX_DETAIL_ENTRY_POINT std::unique_ptr<Evaluator> make_evaluator(const TransactionContext& context,
                                                                     Matcher& matcher);
HANABOX_DETAIL_ENTRY_POINT void select_rows(Database& database, const SelectSpec& select, RowSink sink);
HANABOX_DETAIL_ENTRY_POINT QueryProfile profile_rows(Database& database, const SelectSpec& select);
/// The values of single objects that the rows depend on.
HANABOX_DETAIL_ENTRY_POINT Vector<Order> inputs_of(const SelectSpec& select);
HANABOX_DETAIL_ENTRY_POINT std::uint64_t update_objects(Database& database, const QuerySpec& query,
                                                        std::span<const AssignmentSpec> assignments, Validate validate);
/// The ID of the object that has the record's primary key, or else what `insert` returns.
HANABOX_DETAIL_ENTRY_POINT Id insert_absent(Database& database, std::size_t entity, const Record& record,
                                            FunctionRef<Id()> insert);
HANABOX_DETAIL_ENTRY_POINT std::unique_ptr<ResultCursor> open_cursor(Database& database, const QuerySpec& query);

/// Makes a node on a string column one that holds exactly where the pattern matches, in the node's `syntax`, or, as a
/// `hint`, one that holds at least there and that an index or a scan can serve. Throws `UsageError` for a malformed
/// pattern.
HANABOX_DETAIL_ENTRY_POINT void set_pattern(ConditionNode& node, std::string_view pattern, bool hint);

} // namespace hanabox::detail
