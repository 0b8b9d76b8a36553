#pragma once

#include <hanabox/core/text_lists.hpp>
#include <hanabox/engine/transfer/json_reader.hpp>

#include <iostream>

namespace hanabox::detail {

/// Collects the IDs and links that an import stores otherwise than its file has them. Each kind gives one message, with
/// its first case and a count of the rest.
class ImportWarnings {
public:
    void note_links(const EntitySchema& entity, const IdRemarks& remarks, std::uint64_t line) {
        for (const std::string_view key : remarks.links_to_zero) {
            add(concat({entity.name, ".", key}), line, [&] {
                return concat({entity.name, ".", key, " links to ID 0, which no object can have, and is left empty"});
            });
        }
    }

    /// For an object that came without an ID, and was given `id`.
    void note_new_id(const EntitySchema& entity, const IdRemarks& remarks, Id id, std::uint64_t line) {
        const std::string number = std::to_string(id);
        if (remarks.has_id_zero) {
            add(entity.name, line,
                [&] { return concat({entity.name, " has ID 0, which no object can have, and gets ID ", number}); });
        } else if (!remarks.ignored_key.empty() && remarks.ignored_value != number &&
                   remarks.ignored_value != in_quotes(number)) {
            add(concat({entity.name, " ", remarks.ignored_key}), line, [&] {
                const auto* id_property =
                    std::ranges::find(entity.columns, Kind::id, [](const auto& it) { return it.type.kind; });
                return concat({entity.name, " gets ID ", number, ", but its ignored key ",
                               in_quotes(remarks.ignored_key), " is ", remarks.ignored_value,
                               ". If other objects link to it by that value, they now ", "miss it: import it with ",
                               rename_flag(remarks.ignored_key, id_property->name), " instead"});
            });
        }
    }

    void report(const ImportOptions& options) const {
        for (const auto& [kind, warning] : warnings_) {
            const std::string text =
                warning.count == 1
                    ? warning.first
                    : concat({warning.first, " (and ", counted(warning.count - 1, "more object", "more objects"), ")"});
            if (options.on_warning) {
                options.on_warning(text);
            } else {
                std::cerr << "hanabox: warning: " + text + "\n";
            }
        }
    }

private:
    struct Warning {
        std::string first;
        std::uint64_t count = 0;
    };

    void add(const std::string& kind, std::uint64_t line, FunctionRef<std::string()> describe) {
        if (Warning& warning = warnings_[kind]; warning.count++ == 0) {
            warning.first = concat({"Line ", line, ": ", describe()});
        }
    }

    std::map<std::string, Warning> warnings_;
};

} // namespace hanabox::detail
