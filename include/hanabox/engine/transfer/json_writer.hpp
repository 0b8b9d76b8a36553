#pragma once

#include <hanabox/engine/transfer/json_shape.hpp>
#include <hanabox/json/json_scalar_writer.hpp>

namespace hanabox::detail {

/// Writes objects of one shape, each on one line.
class JsonWriter {
public:
    /// Calls its second argument for each target of the shape's to-many at that position.
    using Targets = FunctionRef<void(std::size_t, FunctionRef<void(Id)>)>;

    using AppendScalar = void (*)(std::string&, ValueType, Cell);

    explicit JsonWriter(const JsonShape& shape, AppendScalar append_scalar = append_json_scalar)
        : shape_(shape), append_scalar_(append_scalar), cells_(shape.columns.size()) {}

    /// `record` has the shape's layout.
    void append(std::string& out, Id id, const Record& record, Targets targets) {
        id_ = id;
        const RecordView view(shape_.layout, record);
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            cells_[i] = view.cell(i);
        }
        append_fields(out += '{', shape_.root, 0);
        for (std::size_t i = 0; i < shape_.to_manys.size(); ++i) {
            append_key(out, shape_.to_manys[i]) += '[';
            targets(i, [&out](Id target) { separate(out) += std::to_string(target); });
            out += ']';
        }
        out += '}';
    }

    /// One field that is no ID and lies in no list or optional.
    void append_field(std::string& out, const RecordView& record, const JsonField& field) {
        for (const std::size_t column : field.columns) {
            cells_[column] = record.cell(column);
        }
        append_value(out, field, 0);
    }

private:
    static std::string& separate(std::string& out) { return out.back() == '{' || out.back() == '[' ? out : out += ','; }

    static std::string& append_key(std::string& out, std::string_view key) {
        append_json_string(separate(out), key);
        return out += ':';
    }

    void append_fields(std::string& out, const JsonField& outer, unsigned depth) {
        const bool is_variant =
            outer.column != no_column && shape_.columns[outer.column].type.meaning == Meaning::variant;
        for (const JsonField& field : outer.fields) {
            if (!is_variant || !cells_[field.column].null) {
                append_value(append_key(out, field.key), field, depth);
            }
        }
    }

    /// `cells_` has the field's columns inside `depth` of their lists.
    void append_value(std::string& out, const JsonField& field, unsigned depth) {
        const ValueType type = shape_.type_at(field.column, depth);
        if (cells_[field.column].null) {
            out += "null";
        } else if (type.is_list()) {
            const bool is_object = shape_.has_text_keys(field, depth) && are_utf8(cells_[field.fields[0].column]);
            append_elements(out += is_object ? '{' : '[', field, depth + 1, is_object);
            out += is_object ? '}' : ']';
        } else if (type.meaning == Meaning::tuple || type.meaning == Meaning::map_entry) {
            out += '[';
            std::ranges::for_each(field.fields,
                                  [&](const JsonField& part) { append_value(separate(out), part, depth); });
            out += ']';
        } else if (type.kind == Kind::embedded) {
            append_fields(out += '{', field, depth);
            out += '}';
        } else if (type.kind == Kind::id) {
            out += std::to_string(id_);
        } else {
            append_scalar_(out, type, cells_[field.column]);
        }
    }

    static bool are_utf8(Cell strings) {
        for (ByteReader list(strings.bytes); !list.done();) {
            if (!is_utf8(list.take_sized())) {
                return false;
            }
        }
        return true;
    }

    void append_elements(std::string& out, const JsonField& field, unsigned depth, bool are_members) {
        std::vector<ByteReader> lists;
        lists.reserve(field.columns.size());
        for (const std::size_t column : field.columns) {
            lists.emplace_back(cells_[column].bytes);
        }
        while (!lists[0].done()) {
            for (std::size_t i = 0; i < lists.size(); ++i) {
                cells_[field.columns[i]] = take_element(lists[i], shape_.type_at(field.columns[i], depth));
            }
            if (are_members) {
                append_value(append_key(out, cells_[field.fields[0].column].bytes), field.fields[1], depth);
            } else {
                append_value(separate(out), field, depth);
            }
        }
    }

    const JsonShape& shape_;
    AppendScalar append_scalar_;
    std::vector<Cell> cells_;
    Id id_ = 0;
};

} // namespace hanabox::detail
