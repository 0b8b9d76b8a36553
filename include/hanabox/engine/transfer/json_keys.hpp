#pragma once
// Keys of imported JSON that are not the names of properties.

#include <hanabox/engine/api/json_options.hpp>
#include <hanabox/engine/transfer/json_shape.hpp>

namespace hanabox::detail {

/// For a key such as `ArtistId`, `artist_id` or `_id`: what stands before the word "id".
inline std::optional<std::string_view> stem_of_id_key(std::string_view key) {
    if (key.size() < 2 || !same_name(key.substr(key.size() - 2), "id")) {
        return std::nullopt;
    }
    std::string_view stem = key.substr(0, key.size() - 2);
    if (stem.ends_with('_') || stem.ends_with(' ') || stem.ends_with('-')) {
        stem.remove_suffix(1);
        return stem;
    }
    const bool is_own_word = stem.empty() || key[stem.size()] == 'I' || same_name(stem, "row");
    return is_own_word ? std::optional(stem) : std::nullopt;
}

/// The property that a key of an object seems to be meant for: a to-one of that name, or the ID. Null for none.
inline const JsonField* field_meant_by(const JsonShape& shape, std::string_view key) {
    const std::optional<std::string_view> stem = stem_of_id_key(key);
    const JsonField* id = nullptr;
    for (const JsonField& field : shape.root.fields) {
        const Kind kind = shape.columns[field.column].type.kind;
        if (kind == Kind::link && stem && same_name(field.key, *stem)) {
            return &field;
        }
        id = kind == Kind::id ? &field : id;
    }
    const bool names_own_id = stem && (stem->empty() || same_name(*stem, shape.entity) || same_name(*stem, "row"));
    return names_own_id ? id : nullptr;
}

/// For messages. A key that a shell would not take as it is stays a placeholder.
inline std::string rename_flag(std::string_view key, std::string_view property) {
    const bool is_plain = std::ranges::all_of(key, [](char c) {
        return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || (c >= '0' && c <= '9') || c == '_';
    });
    return concat({"--rename ", is_plain ? key : "KEY", "=", property});
}

/// Throws `InputError` for a key that is renamed to what none of the shapes has, or is also ignored.
inline void check_renamed_keys(const ImportOptions& options, std::span<const JsonShape* const> shapes) {
    for (const auto& renamed : options.renamed_keys) {
        const auto is_target = [&renamed](std::string_view name) { return same_name(name, renamed.second); };
        const auto has_target = [&](const JsonShape* shape) {
            return std::ranges::any_of(shape->to_manys, is_target) ||
                   std::ranges::any_of(shape->columns,
                                       [&](const PropertyModel& it) { return is_target(last_name_in(it.name)); });
        };
        if (std::ranges::none_of(shapes, has_target)) {
            fail<InputError>({"The key ", in_quotes(renamed.first), " is renamed to ", in_quotes(renamed.second),
                              ", which is no property of ", shapes.size() == 1 ? shapes[0]->entity : "any entity"});
        }
        if (std::ranges::any_of(options.ignored_keys,
                                [&](const std::string& it) { return same_name(it, renamed.first); })) {
            fail<InputError>({"The key ", in_quotes(renamed.first), " is both renamed and ignored. Choose one"});
        }
    }
}

} // namespace hanabox::detail
