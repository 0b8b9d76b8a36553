// Declarations are plain data, so a test can write its "code" at run time, and go through the same open as a program.
#pragma once

#include "models.hpp"

#include <hanabox/codec/value.hpp>
#include <hanabox/codec/value_cell.hpp>

namespace runtime_code {

using namespace hb::detail;

enum class Links : std::uint8_t { none, to_one, to_many };

/// A field as a developer thinks of it. Its key never changes, and the library never sees it.
struct Member {
    int key = 0;
    std::string name;
    std::string old_name{};
    int width = 0; ///< 0 is a string; 1 to 4 are integers of 8 to 64 bits.
    bool optional = false;
    bool indexed = false;
    int initial = 0;
    Links links = Links::none; ///< To objects of its own struct.
    bool restored = false;

    [[nodiscard]] ValueType type() const {
        if (links != Links::none) {
            return {.kind = Kind::link};
        }
        return ValueType{.kind = width == 0 ? Kind::string : static_cast<Kind>(width)}.as_optional(optional);
    }

    [[nodiscard]] OwnedCell cell(std::optional<int> value) const {
        const std::string text = std::to_string(value.value_or(0));
        const Value present =
            width == 0 ? Value::of_bytes(text, Value::Sort::text) : Value::of_signed(value.value_or(0));
        return cell_of(type(), value ? present : Value{});
    }

    bool operator==(const Member&) const = default;
};

struct Struct {
    int key = 0;
    std::string name;
    std::string old_name{};
    std::vector<Member> fields{};
    bool restored = false;

    [[nodiscard]] std::uint64_t shape() const {
        Hasher hasher = Hasher().add(name);
        for (const Member& field : fields) {
            field.type().add_to(hasher.add(field.links));
        }
        return hasher.value();
    }
};

using Code = std::vector<Struct>;
inline constexpr std::size_t most_structs = 8;

inline const Code* code_being_opened = nullptr;

template <std::size_t position>
DeclaredValues values_of_struct() {
    DeclaredValues values{.defaults = {OwnedCell{}}};
    for (const Member& field : code_being_opened->at(position).fields) {
        if (field.links != Links::to_many) {
            values.defaults.push_back(field.cell(field.initial));
        }
    }
    values.embedded_defaults.resize(values.defaults.size());
    values.valid_values.resize(values.defaults.size());
    return values;
}

/// `code` must outlive the store.
inline UntypedStore open_with(const Code& code, const fs::path& path, hb::Options options) {
    constexpr auto values = []<std::size_t... at>(std::index_sequence<at...>) {
        return std::array{&values_of_struct<at>...};
    }(std::make_index_sequence<most_structs>{});
    struct Opened {
        std::array<std::vector<ColumnDeclaration>, most_structs> columns;
        std::array<std::vector<RelationDeclaration>, most_structs> relations;
        std::array<EntityDeclaration, most_structs> entities;
        std::shared_ptr<Database> database;
    };
    const auto opened = std::make_shared<Opened>();
    auto& [columns, relations, entities, database] = *opened;
    std::vector<const EntityDeclaration*> declarations;
    for (std::size_t i = 0; i < code.size(); ++i) {
        const Uid uid = propose_uid(0, code[i].name);
        columns.at(i).push_back(
            {.facts = {.stored_name = "id"}, .type = {.kind = Kind::id}, .proposed_uid = propose_uid(uid, "id")});
        for (const Member& field : code[i].fields) {
            const Facts facts{.stored_name = field.name,
                              .renamed_from = field.old_name,
                              .indexed = field.indexed,
                              .restored = field.restored};
            const bool has_column = field.links != Links::to_many;
            if (field.links != Links::none) {
                relations.at(i).push_back(
                    {.facts = facts,
                     .form = has_column ? RelationDeclaration::Form::to_one : RelationDeclaration::Form::to_many,
                     .target = code[i].name,
                     .column = has_column ? columns.at(i).size() : no_column,
                     .proposed_uid = propose_uid(uid, field.name)});
            }
            if (has_column) {
                columns.at(i).push_back(
                    {.facts = facts, .type = field.type(), .proposed_uid = propose_uid(uid, field.name)});
            }
        }
        EntityDeclaration& entity = entities.at(i) = {
            .facts = {.stored_name = code[i].name, .renamed_from = code[i].old_name, .restored = code[i].restored},
            .proposed_uid = uid,
            .columns = columns.at(i),
            .relations = relations.at(i),
            .shape = code[i].shape(),
            .values = values.at(i)};
        entity.fingerprint = fingerprint_of(entity);
        declarations.push_back(&entity);
    }
    code_being_opened = &code;
    options.durability = hb::Durability::none;
    options.on_schema_change = [](const hb::MigrationReport& /*report*/) {};
    database = open_with_types(path, declarations, options);
    return UntypedStore(std::shared_ptr<Database>(opened, database.get()));
}

} // namespace runtime_code
