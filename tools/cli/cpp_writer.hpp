#pragma once

#include "cpp_spelling.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/model/declaration.hpp>
#include <hanabox/model/file/model_reader.hpp>
#include <hanabox/model/model.hpp>
#include <hanabox/model/objectbox_codes.hpp>
#include <hanabox/model/structure_change.hpp>
#include <hanabox/search/vectors/modelled_settings.hpp>
#include <hanabox/search/words/text_settings.hpp>

#include <map>

namespace hanabox::tool {

/// Writes a header whose declarations match a model in verify mode.
class CppWriter {
    using Uid = detail::Uid;
    using Words = std::vector<std::string>;

public:
    CppWriter(const detail::Model& model, std::string name_space) : model_(model), namespace_(std::move(name_space)) {}

    std::string run() {
        check_namespace();
        text_ = "// Entities for a hanabox model. Add backlinks, enums and converters as you like.\n";
        text_ += model_.foreign
                     ? "// ObjectBox's files do not say which fields can be null: make those std::optional.\n"
                     : "";
        const auto has_any = [this](bool (*test)(const detail::PropertyModel&)) {
            return std::ranges::any_of(model_.entities, [test](const detail::EntityModel& entity) {
                return std::ranges::any_of(entity.properties, test);
            });
        };
        const bool has_text_index = has_any([](const auto& it) { return is_plain_text_index(it.index_type, it.type); });
        const bool has_vector_index = has_any([](const auto& it) { return usable_settings_of(it).has_value(); });
        text_ += "#pragma once\n\n#include <hanabox/entity.hpp>\n";
        text_ += has_text_index ? "#include <hanabox/text_search.hpp>\n" : "";
        text_ += has_vector_index ? "#include <hanabox/vector_search.hpp>\n" : "";
        text_ += "\n#include <filesystem>\n#include <map>\n#include <set>\n\nnamespace hb = hanabox;\n\n";
        text_ += namespace_.empty() ? "" : "namespace " + namespace_ + " {\n\n";
        Words types;
        for (const detail::EntityModel& entity : model_.entities) {
            types.push_back(identifiers_[entity.id.uid] = claim_type(entity.name));
            text_ += "struct " + types.back() + ";\n";
        }
        std::map<Uid, Members> structs;
        for (const detail::EntityModel& entity : model_.entities) {
            structs.emplace(entity.id.uid, members_of(entity));
        }
        for (const detail::EntityModel& entity : model_.entities) {
            for (const detail::PropertyModel& property : entity.properties) {
                add_backlink(structs, entity, property, property.target);
            }
            for (const detail::RelationModel& relation : entity.relations) {
                add_backlink(structs, entity, relation, relation.target.uid);
            }
        }
        for (const detail::EntityModel& entity : model_.entities) {
            write_entity(entity, structs.at(entity.id.uid));
        }
        text_ += "\nusing " + claim_type("AllEntities") + " = hb::Module<" + detail::join(types, ", ") + ">;\n";
        return text_ + (namespace_.empty() ? "" : "\n} // namespace " + namespace_ + "\n");
    }

private:
    /// A struct in the making.
    struct Members {
        std::string type;
        std::set<std::string> taken{type, type + "_"};
        std::string lines{};
        Words listed{};
    };

    void check_namespace() const {
        for (std::size_t at = 0; !namespace_.empty() && at <= namespace_.size();) {
            const std::string part = namespace_.substr(at, namespace_.find("::", at) - at);
            if (std::set<std::string> none; claim_identifier(part, none) != part) {
                detail::fail<UsageError>({detail::in_quotes(namespace_), " is not the name of a C++ namespace"});
            }
            at += part.size() + 2;
        }
    }

    /// The macro declares `Type_` too.
    std::string claim_type(const std::string& wanted) {
        const std::string name = namespace_.empty() && is_listed(c_library_globals, wanted) ? "the_" + wanted : wanted;
        std::string type = claim_identifier(name, types_);
        while (!types_.insert(type + "_").second) {
            type = claim_identifier(name, types_);
        }
        return type;
    }

    /// Inside a struct, a member of the same name would hide the type.
    [[nodiscard]] std::string type_reference(const detail::EntityModel& entity, Uid type) const {
        const std::string& name = identifiers_.at(type);
        const auto hides_it = [&name](const auto& item) {
            std::set<std::string> none;
            const std::string field = claim_identifier(item.name, none); // It may lose an "Id", or get a number.
            return field.find(name) != std::string::npos || name.starts_with(field);
        };
        const bool is_hidden =
            std::ranges::any_of(entity.properties, hides_it) || std::ranges::any_of(entity.relations, hides_it);
        return (is_hidden ? "::" + namespace_ + (namespace_.empty() ? "" : "::") : "") + name;
    }

    static std::string listing(const std::string& identifier, std::string_view name, Words options) {
        if (identifier != name) {
            options.insert(options.begin(), "hb::stored_as(" + string_literal(name) + ")");
        }
        return options.empty() ? identifier : "(" + identifier + ", " + detail::join(options, ", ") + ")";
    }

    Members members_of(const detail::EntityModel& entity) {
        Members members{.type = identifiers_.at(entity.id.uid)};
        add_properties(members, entity, nullptr);
        for (const detail::RelationModel& relation : entity.relations) {
            const std::string field = paths_[relation.id.uid] = claim_field(members, relation.name);
            members.lines += "    hb::ToMany<" + type_reference(entity, relation.target.uid) + "> " + field + "{};\n";
            members.listed.push_back(listing(field, relation.name, relation.ordered ? Words{"hb::ordered"} : Words{}));
        }
        return members;
    }

    /// A model has no backlinks, but its file may propose a name for that of a to-one or a to-many.
    template <class Link>
    void add_backlink(std::map<Uid, Members>& structs, const detail::EntityModel& owner, const Link& link, Uid target) {
        const std::string& name = link.source[detail::extension_key]["backlink"].text;
        if (name.empty() || target == 0 || structs.at(target).listed.size() >= detail::max_fields) {
            return;
        }
        Members& members = structs.at(target);
        members.taken.insert(types_.begin(), types_.end()); // It must hide no type from the members before it.
        const std::string field = claim_identifier(name, members.taken);
        const std::string type = type_reference(*find_by_uid(model_.entities, target), owner.id.uid);
        members.lines += "    hb::Backlink<" + type + "> " + field + "{};\n";
        members.listed.push_back("(" + field + ", hb::via(" + string_literal(paths_.at(link.id.uid)) + "))");
    }

    void write_entity(const detail::EntityModel& entity, const Members& members) {
        Words options;
        if (entity.synced) {
            options.emplace_back("hb::synced");
        }
        for (const detail::CompositeModel& composite : entity.composites) {
            require_at_most(detail::max_composite_fields, composite.properties.size(),
                            qualified_name(entity, composite));
            Words paths;
            std::ranges::transform(composite.properties, std::back_inserter(paths),
                                   [this](Uid uid) { return string_literal(paths_.at(uid)); });
            options.push_back((composite.unique ? "hb::unique_on(" : "hb::index_on(") + detail::join(paths, ", ") +
                              ")");
        }
        write_struct(members, "HANABOX_ENTITY(" + listing(members.type, entity.name, options));
    }

    static std::string claim_field(Members& members, const std::string& name) {
        if (name.find('.') != std::string::npos) {
            detail::fail<ModelError>(
                {detail::in_quotes(name), " of ", members.type,
                 " cannot be declared: a dot in a name means a field of an embedded value. Rename it"});
        }
        return claim_identifier(name, members.taken);
    }

    void add_properties(Members& members, const detail::EntityModel& entity, const detail::PropertyModel* parent) {
        for (detail::PropertyModel property : entity.properties) {
            if (model_.foreign && is_unique_value(property)) {
                make_optional(property); // As `hanabox migrate` stores one that is added to existing objects.
            }
            if (model_.foreign && property.type.kind == detail::Kind::any) {
                property.type.kind = detail::Kind::flex; // It reads a store that has either.
            }
            if (property.parent == (parent == nullptr ? 0 : parent->id.uid)) {
                add_property(members, entity, property, parent);
            }
        }
    }

    void add_property(Members& members, const detail::EntityModel& entity, const detail::PropertyModel& property,
                      const detail::PropertyModel* parent) {
        const std::string name =
            parent == nullptr ? name_in_code(entity, property) : property.name.substr(parent->name.size() + 1);
        const std::string field = claim_field(members, name);
        paths_[property.id.uid] = parent == nullptr ? field : paths_.at(parent->id.uid) + "." + field;
        const std::string leaf = leaf_of(entity, property, members.type + "_" + field, "");
        // Inside an optional value every field reads as optional. Declaring it so holds whatever is stored.
        const detail::ValueType type = property.type.element(parent == nullptr ? 0 : parent->type.depth);
        const bool has_own_default = type == type_of_default(entity, property);
        members.lines += "    " + cpp_type(type, leaf) + " " + field +
                         (has_own_default ? initialiser(type, property.default_value.cell) : "{};") + "\n";
        const auto* keys = property.type.is_map() ? find_by_name(entity.properties, property.name + ".key") : nullptr;
        members.listed.push_back(listing(field, name, options_of(keys != nullptr ? *keys : property, field)));
    }

    /// See `cpp_type`. A struct that it has to write is called like `stem`, and stored as `stored_name` if that counts.
    std::string leaf_of(const detail::EntityModel& entity, const detail::PropertyModel& property,
                        const std::string& stem, const std::string& stored_name) {
        using detail::Meaning;
        if (property.type.kind != detail::Kind::embedded && !stored_name.empty()) {
            return single_alternative(entity, property, stem, stored_name);
        }
        if (property.type.kind != detail::Kind::embedded) {
            return property.target == 0 ? "" : "hb::ToOne<" + type_reference(entity, property.target) + ">";
        }
        if (property.type.meaning != Meaning::plain) {
            const std::string parts = detail::join(parts_of(entity, property, stem), ", ");
            return property.type.meaning == Meaning::map_entry
                       ? parts
                       : detail::concat({"std::", name_of_leaf(property.type), "<", parts, ">"});
        }
        if (std::ranges::count(entity.properties, property.id.uid, &detail::PropertyModel::parent) == 0 &&
            (stored_name.empty() || stored_name == "none")) {
            return "std::monostate";
        }
        Members inner{.type = identifiers_[property.id.uid] = claim_type(stem)};
        add_properties(inner, entity, &property);
        if (const detail::PropertyModel* whole = whole_resting_on(entity, property);
            property.type.set_levels != 0 || (whole != nullptr && whole->type.set_levels != 0)) {
            inner.lines +=
                "\n    friend auto operator<=>(const " + inner.type + "&, const " + inner.type + "&) = default;\n";
        }
        write_struct(inner,
                     "HANABOX_EMBEDDED(" + listing(inner.type, stored_name.empty() ? inner.type : stored_name, {}));
        return type_reference(entity, property.id.uid);
    }

    /// Empty unless its name is that of an enum or of another kind of string. The name must be the enum's own, so that
    /// gets a scope to itself.
    std::string single_alternative(const detail::EntityModel& entity, const detail::PropertyModel& property,
                                   const std::string& stem, const std::string& name) {
        const detail::ValueType type = property.type.leaf();
        if (type.kind == detail::Kind::string && name != "string") {
            return name == "path" ? "std::filesystem::path" : "std::u8string";
        }
        if (!is_integer(type.kind) || type.is_refined() || name == name_of_leaf(type)) {
            return "";
        }
        if (std::set<std::string> none; claim_identifier(name, none) != name) {
            detail::fail<ModelError>({"The alternative ", detail::in_quotes(name), " cannot be the name of an enum"});
        }
        const std::string scope = identifiers_[property.id.uid] = claim_type(stem + "_scope");
        text_ +=
            detail::concat({"\nnamespace ", scope, " {\nenum class ", name, " : ", cpp_type(type, ""), " {};\n}\n"});
        return type_reference(entity, property.id.uid) + "::" + name;
    }

    /// The types of a tuple's parts, a variant's alternatives, or a map's key and value.
    Words parts_of(const detail::EntityModel& entity, const detail::PropertyModel& whole, const std::string& stem) {
        const bool is_variant = whole.type.meaning == detail::Meaning::variant;
        Words types;
        for (const detail::PropertyModel& part : entity.properties) {
            if (part.parent != whole.id.uid) {
                continue;
            }
            const std::string name = detail::last_name_in(part.name);
            paths_[part.id.uid] = paths_.at(whole.id.uid) + "." + name;
            detail::ValueType type = part.type.element(whole.type.depth);
            type = type.as_optional(type.is_optional() && !is_variant);
            types.push_back(cpp_type(type, leaf_of(entity, part, detail::concat({stem, "_", name}),
                                                   is_variant ? struct_named_in(name, type) : "")));
        }
        return types;
    }

    /// The name of an alternative has a word before its type's for each list, and perhaps a number after it.
    static std::string struct_named_in(std::string_view alternative, detail::ValueType type) {
        for (unsigned lists = 0; lists < type.depth; ++lists) {
            alternative.remove_prefix(alternative.find('_') + 1);
        }
        return std::string(alternative.substr(0, alternative.find('#')));
    }

    /// The to-one that ObjectBox calls `authorId` is matched by a field `author`.
    static std::string name_in_code(const detail::EntityModel& entity, const detail::PropertyModel& property) {
        const std::string& name = property.name;
        const std::string stem =
            property.type.kind == detail::Kind::link && name.ends_with("Id") ? name.substr(0, name.size() - 2) : "";
        const bool is_free =
            find_by_name(entity.properties, stem) == nullptr && find_by_name(entity.relations, stem) == nullptr;
        return !stem.empty() && is_free ? stem : name;
    }

    static Words options_of(const detail::PropertyModel& property, const std::string& field) {
        using namespace detail;
        Words options;
        const auto add_if = [&options](bool applies, const char* option) {
            if (applies) {
                options.emplace_back(option);
            }
        };
        add_if(property.type.kind == Kind::id && field != "id", "hb::object_id");
        add_if(property.assignable, "hb::assignable");
        add_if(property.uniqueness == Uniqueness::unique, "hb::unique");
        add_if(property.uniqueness == Uniqueness::replace, "hb::unique_replace");
        add_if(property.uniqueness == Uniqueness::primary, "hb::primary_key");
        if (const std::optional<VectorSettings> settings = usable_settings_of(property)) {
            options.push_back(vector_option(*settings));
        } else if (is_plain_text_index(property.index_type, property.type)) {
            options.emplace_back("hb::text_indexed");
        } else {
            add_if(property.index == IndexKind::extension, "hb::indexed"); // That keeps the kind which the model has.
        }
        add_if(property.index == IndexKind::value && property.uniqueness == Uniqueness::none &&
                   property.type.kind != Kind::link,
               "hb::indexed");
        add_if(property.index == IndexKind::hash32, "hb::hash_indexed");
        add_if(property.index == IndexKind::hash64, "hb::hash64_indexed");
        add_if(property.ignores_case, "hb::ignore_case");
        add_if(property.columnar, "hb::columnar");
        add_if(property.required, "hb::required");
        const auto flags = property.source["flags"].as_number<std::uint32_t>().value_or(0);
        add_if(property.expires || ((flags & objectbox::flag::expires) != 0 && is_moment(property.type)),
               "hb::expires");
        add_if(property.on_remove == OnRemove::cascade, "hb::cascade");
        add_if(property.on_remove == OnRemove::restrict_removal, "hb::restrict_removal");
        return options;
    }

    static void require_at_most(std::size_t most, std::size_t fields, const std::string& owner) {
        if (fields > most) {
            detail::fail<ModelError>({owner, " has ", fields, " fields, and a declaration can list ", most});
        }
    }

    void write_struct(const Members& members, std::string line) {
        constexpr std::size_t width = 116;
        require_at_most(detail::max_fields, members.listed.size(), members.type);
        text_ += "\nstruct " + members.type + " {\n" + members.lines + "};\n";
        for (const std::string& field : members.listed) {
            if (line.size() + field.size() > width) {
                text_ += std::exchange(line, "    " + field) + ",\n";
            } else {
                line += ", " + field;
            }
        }
        text_ += line + ");\n";
    }

    const detail::Model& model_;
    std::string namespace_;
    std::set<std::string> types_{"hb", "hanabox", "std", "boost", "simdjson", "main", "FILE"};
    std::map<Uid, std::string> identifiers_; ///< Of entities and embedded types.
    std::map<Uid, std::string> paths_;       ///< Of fields, as `hb::index_on` and `hb::via` take them.
    std::string text_;
};

} // namespace hanabox::tool
