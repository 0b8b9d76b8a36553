#pragma once

#include "../csv/csv_writer.hpp"
#include "cell_view.hpp"
#include "filters.hpp"

#include <hanabox/engine/execution/query_executor.hpp>

namespace hanabox::tool {

/// The answers to /view/WHAT/ENTITY, from one snapshot. The engine filters, sorts and pages.
class DataView {
public:
    DataView(const detail::TransactionContext& context, const Request& request)
        : context_(context), request_(request), entity_(context.entity(entity_named(context.schema, request.path[2]))) {
    }

    /// It reads one object past the page, and counts nothing.
    [[nodiscard]] detail::Json rows() const {
        detail::QuerySpec page = query();
        page.offset = Request::number_in(request_.parameter("offset"));
        page.limit = page_size + 1;
        detail::Json rows = detail::Json::array();
        detail::QueryExecutor run(context_, page);
        run.select(detail::ResultMode::materialized, [&](Id id, const detail::Record& record) {
            rows.items.push_back(json_object({{"id", std::to_string(id)}, {"cells", cells_of(id, record, 120)}}));
            return true;
        });
        const bool has_more = rows.items.size() > page_size;
        rows.items.resize(std::min(rows.items.size(), page_size));
        return json_object({{"columns", columns()}, {"rows", rows}, {"hasMore", has_more}, {"plan", run.explain()}});
    }

    [[nodiscard]] detail::Json count() const {
        return detail::Json::of_number(detail::QueryExecutor(context_, query()).count());
    }

    [[nodiscard]] detail::Json object() const {
        const Id id = Request::number_in(request_.parameter("id"));
        detail::ObjectTable objects(context_, entity_);
        const std::optional<detail::Record> record = objects.find(id);
        if (!record) {
            detail::fail<NotFound>({"There is no ", entity_.name, " ", id, ". It may have been removed"});
        }
        const auto describe_relation = [&](const detail::RelationEnd& relation) {
            const bool is_incoming = relation.form == detail::RelationEnd::Form::from_to_one ||
                                     relation.form == detail::RelationEnd::Form::from_to_many;
            return json_object({{"name", relation.name},
                                {"incoming", is_incoming},
                                {"target", context_.entity(relation.target).name},
                                {"page", page_of(relation, id, 0)}});
        };
        return json_object({{"columns", columns()},
                            {"cells", cells_of(id, *record, 100'000)},
                            {"relations", json_list(entity_.relations, describe_relation)}});
    }

    [[nodiscard]] detail::Json related() const {
        const std::uint64_t position = Request::number_in(request_.parameter("relation"));
        if (position >= entity_.relations.size()) {
            detail::fail<NotFound>({entity_.name, " has no such relation"});
        }
        return page_of(entity_.relations[position], Request::number_in(request_.parameter("id")),
                       Request::number_in(request_.parameter("offset")));
    }

    /// Throws what `download` would.
    [[nodiscard]] std::string checked_name() const { return context_.entity(query().entity).name; }

    void download(std::ostream& out) const {
        const detail::JsonShape shape = detail::JsonShape::of(entity_);
        const detail::Vector<const detail::RelationEnd*> to_manys = entity_.to_manys();
        detail::JsonWriter writer(shape);
        std::string lines;
        detail::QueryExecutor(context_, query())
            .select(detail::ResultMode::streamed, [&](Id id, const detail::Record& record) {
                writer.append(lines, id, record, [&](std::size_t to_many, detail::FunctionRef<void(Id)> add) {
                    std::ranges::for_each(related_ids(context_, *to_manys[to_many], id), add);
                });
                if (lines += '\n'; lines.size() > 1U << 16U) {
                    out << std::exchange(lines, {});
                }
                return true;
            });
        out << lines;
    }

    /// It is for spreadsheets, which know UTF-8 by its mark.
    void download_csv(std::ostream& out) const {
        CsvWriter writer(context_, entity_, out, ',', true);
        detail::QueryExecutor(context_, query())
            .select(detail::ResultMode::streamed, [&writer](Id id, const detail::Record& record) {
                writer.write(id, record);
                return true;
            });
        writer.flush();
    }

private:
    static constexpr std::size_t page_size = 50;

    /// A filter is three parameters: `where`, `test` and `value`. Unless a column is sorted, the best matches of
    /// searches come first.
    [[nodiscard]] detail::QuerySpec query() const {
        detail::QuerySpec spec{.entity = entity_.position};
        const auto& given = request_.query;
        if (given.count("where") != given.count("test") || given.count("where") != given.count("value")) {
            throw InputError("Each filter needs a where, a test and a value");
        }
        auto test = given.lower_bound("test");
        auto value = given.lower_bound("value");
        std::vector<bool> has_index; // For each search.
        for (auto [where, end] = given.equal_range("where"); where != end; ++where, ++test, ++value) {
            detail::ConditionNode filter = read_filter(entity_, where->second, test->second, value->second);
            if (const detail::PropertyModel& column = entity_.columns[column_named(entity_, where->second)];
                filter.is_search) {
                has_index.push_back(is_plain_text_index(column.index_type, column.type));
            }
            spec.condition = combine(detail::ConditionNode::Op::all, std::move(spec.condition), std::move(filter));
        }
        if (const std::string sort = request_.parameter("sort"); !sort.empty()) {
            spec.orders.push_back({.column = column_named(entity_, sort), .descending = given.contains("descending")});
            if (entity_.columns[spec.orders[0].column].type.is_list()) {
                detail::fail<InputError>({sort, " is a list, and has no order"});
            }
        } else if (!has_index.empty() && std::ranges::count(has_index, false) == 0) {
            add_relevance_order(spec);
        }
        return spec;
    }

    /// An embedded value is shown as its fields, unless it is in a list or a variant.
    [[nodiscard]] std::vector<std::size_t> shown_columns() const {
        std::vector<std::size_t> shown;
        for (std::size_t i = 0; i < entity_.columns.size(); ++i) {
            const detail::PropertyModel& column = entity_.columns[i];
            std::size_t outer = entity_.parent_of(i);
            while (outer != detail::no_column && !is_shown_whole(entity_.columns[outer].type)) {
                outer = entity_.parent_of(outer);
            }
            if ((column.type.kind != detail::Kind::embedded || is_shown_whole(column.type)) &&
                outer == detail::no_column) {
                shown.insert(column.type.kind == detail::Kind::id ? shown.begin() : shown.end(), i);
            }
        }
        return shown;
    }

    [[nodiscard]] detail::Json columns() const {
        return json_list(shown_, [this](std::size_t i) {
            const detail::PropertyModel& column = entity_.columns[i];
            return json_object({{"name", column.name},
                                {"type", to_string(column.type)},
                                {"target", column.target == 0 ? "" : context_.schema.find(column.target)->name},
                                {"sorts", !is_shown_whole(column.type)},
                                {"tests", json_list(operators_for(column), detail::Json::of_string)}});
        });
    }

    [[nodiscard]] detail::Json cells_of(Id id, const detail::Record& record, std::size_t most) const {
        return json_list(shown_,
                         [&](std::size_t i) { return show_cell(entity_, id, entity_.view(record), i, most).json(); });
    }

    /// Each with its first text, to know it by.
    [[nodiscard]] detail::Json page_of(const detail::RelationEnd& relation, Id owner, std::uint64_t offset) const {
        const detail::EntitySchema& target = context_.entity(relation.target);
        const auto* label = std::ranges::find(target.columns, detail::ValueType{.kind = detail::Kind::string},
                                              [](const auto& it) { return it.type.as_optional(false); });
        detail::ObjectTable objects(context_, target);
        detail::Json found = detail::Json::array();
        std::uint64_t seen = 0;
        const bool is_all = walk_related(context_, relation, owner, [&](Id id) {
            if (found.items.size() == page_size) {
                return false;
            }
            if (seen++ >= offset) {
                const ShownCell shown =
                    label == target.columns.end()
                        ? ShownCell{.kind = "text"}
                        : show_cell(target, id, target.view(objects.get(id)), target.column_of(label->id.uid), 80);
                found.items.push_back(json_object({{"id", std::to_string(id)}, {"label", shown.json()}}));
            }
            return true;
        });
        return json_object({{"objects", found}, {"hasMore", !is_all}});
    }

    detail::TransactionContext context_;
    const Request& request_;
    const detail::EntitySchema& entity_;
    std::vector<std::size_t> shown_ = shown_columns();
};

} // namespace hanabox::tool
