#pragma once

#include <hanabox/codec/set_order.hpp>
#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/transfer/json_keys.hpp>
#include <hanabox/json/json_scalar_reader.hpp>

namespace hanabox::detail {

/// What an object's JSON said about IDs that the object itself does not show.
struct IdRemarks {
    bool has_id_zero = false;
    std::vector<std::string_view> links_to_zero{}; ///< The keys of those to-ones.
    /// An ignored key that looks like an ID, and its value.
    std::string ignored_key{};
    std::string ignored_value{};
};

/// Reads objects of one shape. Failures throw `InputError` with the property's path and the cause.
class JsonReader {
public:
    JsonReader(const JsonShape& shape, const ImportOptions& options)
        : shape_(shape), options_(options), cells_(shape.columns.size()) {}

    /// Replaces `object`.
    void read(JsonCursor& json, DetachedObject& object) {
        object_ = &object;
        object.id = 0;
        object.targets.assign(shape_.to_manys.size(), std::nullopt);
        remarks_ = {};
        naming_path({}, [&] { read_fields(json, shape_.root, 0, shape_.root.defaults); });
        RecordWriter writer(shape_.layout, object.record);
        for (std::size_t i = 0; i < cells_.size(); ++i) {
            writer.put(i, cells_[i].view());
        }
    }

    /// One field that is no ID and lies in no list or optional. Gives a cell for each column, and sets the field's.
    std::span<OwnedCell> read_field(JsonCursor& json, const JsonField& field) {
        naming_path(shape_.columns[field.column].name, [&] { read_value(json, field, 0, shape_.root.defaults); });
        return cells_;
    }

    /// Adds the IDs of a to-many.
    void read_targets(JsonCursor& json, std::vector<Id>& targets) {
        if (!json.is_null()) {
            for_each_element(json, [&targets](JsonCursor& element) {
                if (targets.emplace_back(ScalarReader(element, {}).id()) == 0) {
                    fail<InputError>({"expected an ID above 0, and found ", element.describe()});
                }
            });
        }
    }

    /// Of the last object.
    [[nodiscard]] const IdRemarks& remarks() const { return remarks_; }

    /// Where in the document the last value that was looked at starts.
    [[nodiscard]] const char* position() const { return position_; }

private:
    struct Step {
        std::string_view key; ///< Empty for an element of a list.
        std::size_t index = 0;
    };

    /// `start` is the field that is being read, or empty for the whole object.
    template <class Read>
    void naming_path(std::string_view start, const Read& read) {
        path_.clear();
        try {
            read();
        } catch (const InputError& error) {
            fail<InputError>({shape_.entity, start.empty() ? "" : ".", start, describe_path(), ": ", error.what()});
        }
    }

    [[nodiscard, gnu::cold]] std::string describe_path() const {
        std::string path;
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
    [[nodiscard]] std::optional<std::size_t> find_name(const JsonField& outer, std::string_view name,
                                                       std::size_t first) const {
        const std::size_t count = key_count(outer);
        for (std::size_t i = 0; i < count; ++i) {
            if (same_name(key_at(outer, (first + i) % count), name)) {
                return (first + i) % count;
            }
        }
        return std::nullopt;
    }

    [[nodiscard]] std::size_t find_key(const JsonField& outer, std::string_view key, std::size_t first) const {
        for (const auto& [old_key, property] : options_.renamed_keys) {
            if (const auto found = same_name(old_key, key) ? find_name(outer, property, first) : std::nullopt) {
                return *found;
            }
        }
        if (const auto found = find_name(outer, key, first)) {
            return *found;
        }
        std::vector<std::string> known(key_count(outer));
        for (std::size_t i = 0; i < known.size(); ++i) {
            known[i] = key_at(outer, i);
        }
        const JsonField* meant = &outer == &shape_.root ? field_meant_by(shape_, key) : nullptr;
        const std::string remedy =
            meant != nullptr ? rename_flag(key, meant->key) : "--rename KEY=PROPERTY, or leave it out with --ignore";
        fail<InputError>({"the key ", in_quotes(key), " is none of its properties (", join(known, ", "),
                          "). Give it to one with ", remedy});
    }

    /// A key that names the object's own ID comes before any other that ends in "id".
    [[gnu::cold]] void note_ignored(std::string_view key, JsonCursor& value) {
        const JsonField* meant = field_meant_by(shape_, key);
        const auto named = find_name(shape_.root, key, 0);
        const auto is_id = [this](const JsonField& field) {
            return shape_.columns[field.column].type.kind == Kind::id;
        };
        const bool is_own_id = named ? *named < shape_.root.fields.size() && is_id(shape_.root.fields[*named])
                                     : meant != nullptr && is_id(*meant);
        const bool may_be_own_id = !named && meant == nullptr && stem_of_id_key(key) && remarks_.ignored_key.empty();
        if ((is_own_id || may_be_own_id) && !value.is_null()) {
            remarks_.ignored_key = key;
            remarks_.ignored_value = value.describe();
        }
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
                if (&outer == &shape_.root) {
                    note_ignored(key, value);
                }
                return;
            }
            at = find_key(outer, key, at);
            path_.push_back({.key = key_at(outer, at)});
            if (is_given[at]) {
                fail<InputError>({"it is given twice. Keep one of them"});
            }
            is_given[at] = true;
            if (at < outer.fields.size()) {
                read_value(value, outer.fields[at], depth, defaults);
            } else {
                read_targets(value, object_->targets[at - outer.fields.size()].emplace());
            }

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
            remarks_.has_id_zero = object_->id == 0 && !json.is_null();
        } else if (type.kind == Kind::link) {
            const Id target = scalar.id();
            cells_[field.column] = {.bytes = std::string(bytes_of(target))};
            if (target == 0 && !json.is_null()) {
                remarks_.links_to_zero.push_back(field.key);
            }
        } else if (json.is_null() && type.is_optional()) {
            for (const std::size_t column : field.columns) {
                cells_[column] = OwnedCell::copy_of(null_cell);
            }
        } else if (json.is_null() && (!is_dynamic(type.kind) || type.is_list())) {
            fail<InputError>(
                {"it is null, and a ", to_string(type), " is required. Leave the key out for the default"});
        } else if (type.is_list()) {
            read_elements(json, field, depth + 1, defaults);
        } else if (type.kind == Kind::embedded) {
            read_embedded(json, field, depth, field.defaults.empty() ? defaults : field.defaults);
        } else {
            cells_[field.column] = {.bytes = scalar.read(type)};
        }
    }

    void read_embedded(JsonCursor& json, const JsonField& field, unsigned depth, const CellMap& defaults) {
        const Meaning meaning = shape_.columns[field.column].type.meaning;
        if (meaning == Meaning::plain) {
            read_fields(json, field, depth, defaults);
        } else if (meaning == Meaning::variant) {
            read_alternative(json, field, depth, defaults);
        } else {
            read_parts(json, field, depth, defaults);
        }
        cells_[field.column] = OwnedCell::copy_of(presence_cell);
    }

    void read_parts(JsonCursor& json, const JsonField& tuple, unsigned depth, const CellMap& defaults) {
        std::size_t count = 0;
        for_each_element(json, [&](JsonCursor& part) {
            if (count++ < tuple.fields.size()) {
                read_value(part, tuple.fields[count - 1], depth, defaults);
            }
        });
        require_size(tuple.fields.size(), count);
    }

    static void require_size(std::size_t expected, std::size_t found) {
        if (found != expected) {
            fail<InputError>({"expected ", counted(expected, "element", "elements"), ", and found ", found});
        }
    }

    void read_alternative(JsonCursor& json, const JsonField& variant, unsigned depth, const CellMap& defaults) {
        const auto refuse = [&](std::string_view found) {
            std::vector<std::string> names(variant.fields.size());
            std::ranges::transform(variant.fields, names.begin(), &JsonField::key);
            fail<InputError>(
                {"expected an object with one of the keys ", join(names, ", "), " and its value, and found ", found});
        };
        if (!json.is_object()) {
            refuse(json.describe());
        }
        for (const std::size_t column : variant.columns) {
            cells_[column] = OwnedCell::copy_of(null_cell);
        }
        bool is_given = false;
        json.for_each_member([&](std::string_view key, JsonCursor& value) {
            const std::optional<std::size_t> at = find_name(variant, key, 0);
            if (!at || std::exchange(is_given, true)) {
                refuse(concat({at ? "the second key " : "the key ", in_quotes(key)}));
            }
            const JsonField& alternative = variant.fields[at.value_or(0)];
            path_.push_back({.key = alternative.key});
            read_value(value, alternative, depth, defaults);
            path_.pop_back();
            if (cells_[alternative.column].null) {
                refuse("null");
            }
        });
        if (!is_given) {
            refuse("an empty one");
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
        Vector<ValueType> types;
        for (const std::size_t column : field.columns) {
            types.push_back(shape_.type_at(column, depth));
        }
        std::uint64_t bytes = 0;
        std::size_t count = 0;
        const auto add_element = [&] {
            ++count;
            for (std::size_t i = 0; i < lists.size(); ++i) {
                append_element(lists[i], types[i], cells_[field.columns[i]].view());
                bytes += cells_[field.columns[i]].bytes.size() + 1;
            }
            if (bytes > 2 * max_record_size) { // Defaults can make much of a short text.
                fail<InputError>({"the list takes more than the 1 GiB that an object may"});
            }
        };
        if (json.is_object() && shape_.has_text_keys(field, depth - 1)) {
            read_members(json, field, depth, add_element);
        } else {
            for_each_element(json, [&](JsonCursor& element) {
                read_value(element, field, depth, defaults);
                add_element();
            });
        }
        const ValueType whole = shape_.type_at(field.column, depth - 1);
        require_size(whole.array_size() != 0 ? whole.array_size() : count, count);
        if (whole.is_set() &&
            !sort_set(lists, types, whole.is_map() ? 1 + field.fields.at(0).columns.size() : types.size())) {
            fail<InputError>({"it has the same ", whole.is_map() ? "key" : "element", " twice. Keep one of them"});
        }
        for (std::size_t i = 0; i < lists.size(); ++i) {
            cells_[field.columns[i]] = {.bytes = std::move(lists[i])};
        }
    }

    /// Calls `take` whenever `cells_` has an entry of the map.
    void read_members(JsonCursor& json, const JsonField& map, unsigned depth, FunctionRef<void()> take) {
        json.for_each_member([&](std::string_view key, JsonCursor& value) {
            position_ = value.token().data();
            path_.push_back({.key = key});
            read_value(value, map.fields[1], depth, map.defaults);
            cells_[map.column] = OwnedCell::copy_of(presence_cell);
            cells_[map.fields[0].column] = {.bytes = std::string(key)};
            take();
            path_.pop_back();
        });
    }

    const JsonShape& shape_;
    const ImportOptions& options_;
    Vector<OwnedCell> cells_;
    DetachedObject* object_ = nullptr;
    IdRemarks remarks_;
    std::vector<Step> path_;
    const char* position_ = nullptr;
};

} // namespace hanabox::detail
