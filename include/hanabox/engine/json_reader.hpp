#pragma once

#include <hanabox/engine/json_scalar_reader.hpp>
#include <hanabox/engine/json_shape.hpp>
#include <hanabox/engine/transfer_options.hpp>

namespace hanabox::detail {

/// Reads objects of one shape. Failures throw `InputError` with the property's path and the cause.
class JsonReader {
public:
    JsonReader(const JsonShape& shape, const ImportOptions& options)
        : shape_(shape), options_(options), cells_(shape.columns.size()) {}

    /// Replaces `object`.
    void read(JsonCursor& json, LooseObject& object) {
        object_ = &object;
        object.id = 0;
        object.targets.assign(shape_.to_manys.size(), std::nullopt);
        path_.clear();
        try {
            read_fields(json, shape_.root, 0, shape_.root.defaults);
        } catch (const InputError& error) {
            fail<InputError>({describe_path(), ": ", error.what()});
        }
        RecordWriter writer(shape_.layout, object.record);
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            writer.put(i, cells_[i].view());
        }
    }

    /// Where in the document the last value that was looked at starts.
    [[nodiscard]] const char* position() const { return position_; }

private:
    struct Step {
        std::string_view key; ///< Empty for an element of a list.
        std::size_t index = 0;
    };

    [[nodiscard]] std::string describe_path() const {
        std::string path = shape_.entity;
        for (const Step& step : path_) {
            path += step.key.empty() ? concat({"[", step.index, "]"}) : concat({".", step.key});
        }
        return path;
    }

    /// The root's keys go on with the to-manys.
    [[nodiscard]] std::size_t key_count(const JsonField& outer) const {
        return outer.fields.size() + (&outer == &shape_.root ? shape_.to_manys.size() : 0);
    }

    [[nodiscard]] const std::string& key_at(const JsonField& outer, std::size_t at) const {
        return at < outer.fields.size() ? outer.fields[at].key : shape_.to_manys[at - outer.fields.size()];
    }

    /// Keys mostly come in order, so the search starts at `first`.
    [[nodiscard]] std::size_t find_key(const JsonField& outer, std::string_view key, std::size_t first) const {
        const std::size_t count = key_count(outer);
        for (std::size_t i = 0; i < count; ++i) {
            if (same_name(key_at(outer, (first + i) % count), key)) {
                return (first + i) % count;
            }
        }
        std::vector<std::string> known;
        known.reserve(count);
        for (std::size_t i = 0; i < count; ++i) {
            known.push_back(key_at(outer, i));
        }
        fail<InputError>({"the key ", in_quotes(key), " is none of its properties (", join(known, ", "),
                          "). Rename it, or leave it out with --ignore"});
    }

    void read_fields(JsonCursor& json, const JsonField& outer, unsigned depth, const CellMap& defaults) {
        position_ = json.token().data();
        if (!json.is_object()) {
            fail<InputError>({"expected an object, and found ", json.describe()});
        }
        std::vector<bool> is_given(key_count(outer));
        std::size_t at = 0;
        json.for_each_member([&](std::string_view key, JsonCursor& value) {
            position_ = value.token().data();
            if (std::ranges::any_of(options_.ignored_keys, [key](const auto& it) { return same_name(it, key); })) {
                return;
            }
            at = find_key(outer, key, at);
            path_.push_back({.key = key_at(outer, at)});
            if (is_given[at]) {
                fail<InputError>({"it is given twice. Keep one of them"});
            }
            is_given[at] = true;
            at < outer.fields.size() ? read_value(value, outer.fields[at], depth, defaults)
                                     : read_targets(value, object_->targets[at - outer.fields.size()].emplace());
            path_.pop_back();
        });
        for (std::size_t i = 0; i < outer.fields.size(); ++i) {
            for (const std::size_t column : is_given[i] ? std::span<const std::size_t>() : outer.fields[i].columns) {
                cells_[column] = defaults.at(column);
            }
        }
    }

    /// Sets `cells_` of the field's columns, inside `depth` of their lists.
    void read_value(JsonCursor& json, const JsonField& field, unsigned depth, const CellMap& defaults) {
        const ValueType type = shape_.type_at(field.column, depth);
        ScalarReader scalar(json, options_.utc_offset);
        if (type.kind == Kind::id) {
            object_->id = scalar.id();
        } else if (type.kind == Kind::link) {
            cells_[field.column] = {.bytes = std::string(bytes_of(scalar.id()))};
        } else if (json.is_null() && type.is_optional()) {
            for (const std::size_t column : field.columns) {
                cells_[column] = OwnedCell::copy_of(null_cell);
            }
        } else if (json.is_null() && (type.kind != Kind::any || type.is_list())) {
            fail<InputError>(
                {"it is null, and a ", to_string(type), " is required. Leave the key out for the default"});
        } else if (type.is_list()) {
            read_elements(json, field, depth + 1, defaults);
        } else if (type.kind == Kind::embedded) {
            read_fields(json, field, depth, field.defaults.empty() ? defaults : field.defaults);
            cells_[field.column] = OwnedCell::copy_of(presence_cell);
        } else {
            cells_[field.column] = {.bytes = scalar.read(type)};
        }
    }

    void for_each_element(JsonCursor& json, FunctionRef<void(JsonCursor&)> visit) {
        if (!json.is_array()) {
            fail<InputError>({"expected an array, and found ", json.describe()});
        }
        path_.emplace_back();
        json.for_each_element([&](JsonCursor& element) {
            position_ = element.token().data();
            visit(element);
            ++path_.back().index;
        });
        path_.pop_back();
    }

    void read_elements(JsonCursor& json, const JsonField& field, unsigned depth, const CellMap& defaults) {
        std::vector<std::string> lists(field.columns.size());
        std::uint64_t bytes = 0;
        for_each_element(json, [&](JsonCursor& element) {
            read_value(element, field, depth, defaults);
            for (std::size_t i = 0; i < lists.size(); ++i) {
                append_element(lists[i], shape_.type_at(field.columns[i], depth), cells_[field.columns[i]].view());
                bytes += cells_[field.columns[i]].bytes.size() + 1;
            }
            if (bytes > 2 * max_record_size) { // Defaults can make much of a short text.
                fail<InputError>({"the list takes more than the 1 GiB that an object may"});
            }
        });
        for (std::size_t i = 0; i < lists.size(); ++i) {
            cells_[field.columns[i]] = {.bytes = std::move(lists[i])};
        }
    }

    void read_targets(JsonCursor& json, std::vector<Id>& targets) {
        if (!json.is_null()) {
            for_each_element(json, [&targets](JsonCursor& element) {
                if (targets.emplace_back(ScalarReader(element, {}).id()) == 0) {
                    fail<InputError>({"expected an ID above 0, and found ", element.describe()});
                }
            });
        }
    }

    const JsonShape& shape_;
    const ImportOptions& options_;
    std::vector<OwnedCell> cells_;
    LooseObject* object_ = nullptr;
    std::vector<Step> path_;
    const char* position_ = nullptr;
};

} // namespace hanabox::detail
