#pragma once
// From what a person has typed to a condition for the engine. Failures throw `InputError`.

#include <hanabox/engine/api/condition_node.hpp>
#include <hanabox/engine/catalog/schema.hpp>
#include <hanabox/json/json_scalar_reader.hpp>
#include <hanabox/search/text_engine.hpp>

namespace hanabox::tool {

/// The tests that suit a property, in the order that the page offers them.
inline std::vector<std::string> operators_for(const detail::PropertyModel& property) {
    using detail::Kind;
    const detail::ValueType type = property.type;
    std::vector<std::string> all;
    if (type.kind != Kind::embedded && type.depth == 1) {
        all = {"has"};
    } else if (!type.is_list() && type.kind != Kind::embedded) {
        all = type.kind == Kind::string ? std::vector<std::string>{"contains", "starts with"} : all;
        all.insert(all.end(), {"=", "!="});
        if (type.kind != Kind::boolean && type.kind != Kind::link) {
            all.insert(all.end(), {"<", "<=", ">", ">="});
        }
    }
    if (type.kind == Kind::string) {
        all.insert(is_plain_text_index(property.index_type, type) ? all.begin() : all.end(), {"has words", "matches"});
    }
    if (type.is_optional() || (!type.is_list() && (type.kind == Kind::link || is_dynamic(type.kind)))) {
        all.insert(all.end(), {"is null", "is not null"});
    }
    return all;
}

inline std::size_t column_named(const detail::EntitySchema& entity, std::string_view name) {
    const detail::PropertyModel* found = find_by_name(entity.columns, name);
    if (found == nullptr) {
        detail::fail<InputError>({entity.name, " has no property ", detail::in_quotes(name)});
    }
    return entity.column_of(found->id.uid);
}

/// It takes values as the pages show them. A time without a zone is in UTC, as they are there.
inline detail::OwnedValue read_operand(detail::ValueType type, const std::string& text) {
    using namespace detail;
    type.kind = type.kind == Kind::id ? Kind::uint64 : type.kind;
    if (type.kind == Kind::string) {
        return Value::of_bytes(text, Value::Sort::text);
    }
    if (type.kind == Kind::bytes || type.kind == Kind::fixed_bytes) {
        const std::optional<std::string> bytes = from_hex(text.substr(text.starts_with("0x") ? 2 : 0));
        if (!bytes) {
            fail<InputError>({"expected bytes in hex, such as 0x00ff, and found ", in_quotes(text)});
        }
        return Value::of_bytes(*bytes, Value::Sort::bytes);
    }
    std::string json = R"({"value":)";
    const bool is_bare =
        parse_number<double>(text) ? text.find_first_of("nN") == std::string::npos : text == "true" || text == "false";
    if (is_bare) {
        json += text;
    } else {
        append_json_string(json, text);
    }

    std::string bytes;
    JsonDocument().open(json += '}').for_each_member([&](std::string_view /*key*/, JsonCursor& value) {
        bytes = ScalarReader(value, std::chrono::minutes(0)).read(type);
    });
    return value_of(type.kind, {.bytes = bytes});
}

inline detail::ConditionNode read_filter(const detail::EntitySchema& entity, const std::string& property,
                                         const std::string& test, const std::string& operand) {
    using namespace detail;
    using Op = ConditionNode::Op;
    static const std::map<std::string, Op> operations{{"=", Op::in},
                                                      {"!=", Op::in},
                                                      {"<", Op::less},
                                                      {"<=", Op::less_equal},
                                                      {">", Op::greater},
                                                      {">=", Op::greater_equal},
                                                      {"contains", Op::contains},
                                                      {"starts with", Op::starts_with},
                                                      {"has", Op::has_element},
                                                      {"is null", Op::is_null},
                                                      {"is not null", Op::is_null}};
    const std::size_t column = column_named(entity, property);
    const ValueType type = entity.columns[column].type;
    if (std::ranges::count(operators_for(entity.columns[column]), test) == 0) {
        fail<InputError>({property, " cannot be tested with ", in_quotes(test)});
    }
    if (test == "has words" || test == "matches") {
        ConditionNode search = search_of(std::array{FieldToSearch{.column = column, .type = type}});
        set_text_query(search,
                       parse_text_query(operand, test == "matches" ? TextSyntax::operators : TextSyntax::words));
        return search;
    }
    ConditionNode node{.op = operations.at(test), .column = column, .type = type, .ignore_case = test == "contains"};
    try {
        if (node.op != Op::is_null) {
            node.values.push_back(node.folded(read_operand(type.is_list() ? type.element() : type, operand)));
        }
    } catch (const InputError& error) {
        fail<InputError>({property, ": ", error.what()});
    }
    return test == "!=" || test == "is not null" ? negated(std::move(node)) : node;
}

} // namespace hanabox::tool
