// The command line of the commands that move data in and out.
#pragma once

#include "arguments.hpp"

#include <hanabox/core/iso_date.hpp>
#include <hanabox/core/text_lists.hpp>

namespace hanabox::tool {

/// An option that takes one of some words, in any case, and stores what that stands for.
template <class Choice, class Target>
CLI::Option* add_choice(CLI::App* command, const std::string& name, Target& target,
                        const std::map<std::string, Choice>& choices, const std::string& purpose) {
    std::vector<std::string> words;
    words.reserve(choices.size());
    for (const auto& [word, choice] : choices) {
        words.push_back(word);
    }
    const auto store = [&target, choices](const std::string& word) { target = choices.at(word); };
    return command->add_option_function<std::string>(name, store, purpose)
        ->transform(CLI::IsMember(words, CLI::ignore_case).description(""))
        ->type_name(detail::join(words, "|"));
}

template <class Target>
void add_format(CLI::App* command, Target& format, const std::string& purpose) {
    add_choice<FileFormat>(command, "--format", format,
                           {{"json", FileFormat::json}, {"csv", FileFormat::csv}, {"tsv", FileFormat::tsv}}, purpose);
}

inline CLI::Option* add_epoch(CLI::App* command, std::optional<EpochUnit>& unit) {
    return add_choice<EpochUnit>(command, "--epoch", unit,
                                 {{"seconds", EpochUnit::seconds},
                                  {"milliseconds", EpochUnit::milliseconds},
                                  {"microseconds", EpochUnit::microseconds},
                                  {"nanoseconds", EpochUnit::nanoseconds}},
                                 "What a number in place of a date counts since 1970");
}

inline CLI::Option* add_repeated(CLI::App* command, const std::string& name, std::vector<std::string>& values,
                                 const std::string& type, const std::string& purpose) {
    return command->add_option(name, values, purpose + "; may be repeated")->type_name(type)->allow_extra_args(false);
}

inline void add_renames(CLI::App* command, std::map<std::string, std::string>& renames, const std::string& form,
                        const std::string& purpose) {
    const auto store = [&renames, form](const std::vector<std::string>& pairs) {
        for (const std::string& pair : pairs) {
            const std::size_t equals = pair.rfind('=');
            if (equals == std::string::npos || equals + 1 == pair.size()) {
                throw CLI::ValidationError("--rename", detail::concat({"expected ", form, ", and found ", pair}));
            }
            if (!renames.emplace(pair.substr(0, equals), pair.substr(equals + 1)).second) {
                throw CLI::ValidationError("--rename", "the key " + pair.substr(0, equals) + " is renamed twice");
            }
        }
    };
    command->add_option_function<std::vector<std::string>>("--rename", store, purpose + "; may be repeated")
        ->type_name(form)
        ->allow_extra_args(false);
}

inline void add_zone(CLI::App* command, Arguments& given, const std::string& purpose) {
    command->add_option("--utc-offset", given.zone, purpose + ", such as Z or +01:00")->type_name("ZONE");
}

inline std::optional<std::chrono::minutes> zone_in(const Arguments& given) {
    return given.zone.empty() ? std::nullopt : std::optional(detail::IsoDateReader(given.zone).whole_offset());
}

inline void add_export_command(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "export", {"STORE"}, "Print objects as JSON Lines, CSV or TSV",
                    "hanabox export notes.db Note > notes.jsonl\n  hanabox export notes.db > all.jsonl\n"
                    "  hanabox export notes.db Note --format csv > notes.csv");
    ExportRequest& request = given.exporting;
    const CLI::Option* entity =
        command->add_option("ENTITY", given.paths[1], "Without it, the whole store")->type_name("");
    add_format(command, request.format, "JSON Lines unless this says otherwise");
    command->add_flag("--bom", request.byte_order_mark, "Start CSV or TSV with the mark by which Excel knows UTF-8");
    command->add_flag("--retired", request.retired, "What is retired, in place of what is live");
    command->callback([&given, &request, entity] {
        if (request.format != FileFormat::json && (entity->empty() || request.retired)) {
            throw CLI::ValidationError("--format", "CSV and TSV hold the live objects of one entity, so they need an "
                                                   "ENTITY and cannot have --retired");
        }
        if (request.format == FileFormat::json && request.byte_order_mark) {
            throw CLI::ValidationError("--bom", "it needs --format csv or --format tsv");
        }
        request.entity = entity->empty() ? std::nullopt : std::optional(given.paths[1]);
        export_store(given.paths[0], request);
    });
}

inline void add_csv_options(CLI::App* command, CsvOptions& csv) {
    const std::array options{
        add_choice<char>(command, "--delimiter", csv.delimiter,
                         {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}},
                         "What stands between cells; the header shows it"),
        command->add_option("--encoding", csv.encoding, "Of a file that is not Unicode, such as windows-1252")
            ->type_name("NAME"),
        add_choice<char>(command, "--decimal-mark", csv.decimal_mark, {{"point", '.'}, {"comma", ','}},
                         "What starts a fraction; the other stands between thousands"),
        add_choice<DateOrder>(command, "--date-order", csv.date_order,
                              {{"dmy", DateOrder::day_first}, {"mdy", DateOrder::month_first}},
                              "How to read dates like 03/04/2021"),
        add_epoch(command, csv.epoch),
        add_repeated(command, "--null", csv.null_texts, "TEXT", "A cell with this text is null"),
        command->add_flag("--nulls-as-defaults", csv.nulls_as_defaults,
                          "Give an empty cell the default, where its property is not optional")};
    for (CLI::Option* option : options) {
        option->group("For CSV and TSV");
    }
}

inline void add_import_command(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "import", {"STORE"}, "Add objects from JSON, CSV or TSV, all or nothing",
                    "hanabox import notes.db Note notes.csv\n  hanabox import notes.db all.jsonl");
    ImportRequest& request = given.importing;
    const CLI::Option* entity =
        command->add_option("ENTITY", given.paths[1], "Left out for the export of a whole store")->type_name("");
    const CLI::Option* file =
        command->add_option("FILE", given.paths[2], "JSON Lines, a JSON array, CSV or TSV; - is standard input")
            ->type_name("");
    add_format(command, request.format, "Without it, the file's name and start tell");
    command->add_flag("--replace", request.options.replace, "Overwrite objects whose ID is in the store");
    add_repeated(command, "--ignore", request.options.ignored_keys, "KEY", "Leave this key or column out");
    add_renames(command, request.options.renamed_keys, "KEY=PROPERTY",
                "Give the values of this key or column to a property, as in ArtistId=id");
    add_zone(command, given, "The zone of times that name none");
    command->add_option("--max-object-bytes", request.options.max_object_bytes, "The most text for one object; 256MiB")
        ->transform(CLI::AsSizeValue(true).description(""))
        ->check(CLI::Range(std::uint64_t{2}, std::uint64_t{UINT32_MAX}).description(""))
        ->type_name("SIZE");
    add_csv_options(command, request.csv);
    command->callback([&given, &request, entity, file] {
        if (entity->empty()) {
            throw CLI::RequiredError("FILE");
        }
        request.entity = file->empty() ? std::nullopt : std::optional(given.paths[1]);
        request.options.utc_offset = zone_in(given);
        import_file(given.paths[0], given.paths[file->empty() ? 1 : 2], request);
    });
}

inline void add_sqlite_commands(CLI::App& app, Arguments& given) {
    SqliteOptions& options = given.sqlite;
    CLI::App* command =
        add_command(app, given, "import-sqlite", {"FILE", "STORE"}, "Make a new store from an SQLite database",
                    "hanabox import-sqlite shop.sqlite shop.db --utc-offset Z");
    command->get_option("FILE")->description("The database, which is only read");
    command->add_option("--model", options.model_file, "Import into this model, and derive none")->type_name("FILE");
    command->add_flag("--dry-run", options.dry_run, "Print the mapping, do all of it, and keep nothing");
    add_zone(command, given, "The zone of times that name none");
    add_epoch(command, options.epoch);
    command->add_flag("--drop-dangling-links", options.drop_dangling_links,
                      "Leave out links to rows that do not exist");
    command->add_flag("--nulls-as-defaults", options.nulls_as_defaults,
                      "Give null the default, where its property in the model is not optional");
    add_repeated(command, "--ignore", options.ignored, "NAME", "Leave this TABLE or TABLE.COLUMN out");
    add_renames(command, options.renamed, "NAME=NEW", "Name the entity of a TABLE, or the property of a TABLE.COLUMN");
    command->callback([&given, &options] {
        options.utc_offset = zone_in(given);
        import_sqlite(given.paths[0], given.paths[1], options);
    });

    command = add_command(app, given, "export-sqlite", {"STORE", "FILE"}, "Make a new SQLite database from a store",
                          "hanabox export-sqlite shop.db shop.sqlite");
    command->get_option("FILE")->description("A file that does not exist yet");
    add_zone(command, given, "The zone to write times in, if not UTC");
    command->callback(
        [&given] { export_sqlite(given.paths[0], given.paths[1], zone_in(given).value_or(std::chrono::minutes(0))); });
}

inline void add_objectbox_command(CLI::App& app, Arguments& given) {
    CLI::App* command =
        add_command(app, given, "import-objectbox", {"DIR", "STORE"}, "Make a new store from an ObjectBox store",
                    "hanabox import-objectbox objectbox --model objectbox-model.json notes.db");
    command->add_option("--model", given.option, "ObjectBox's model file")->required()->type_name("FILE");
    command->add_flag("--nulls-as-defaults", given.objectbox.nulls_as_defaults,
                      "Store zero or empty for null, and make no property optional");
    command->add_flag("--drop-dangling-links", given.objectbox.drop_dangling_links,
                      "Leave out links to objects that do not exist");
    command->add_flag("--flex-as-json", given.objectbox.flex_as_json, "Keep flex maps and lists as JSON text");
    command->add_flag("--vector-indexes", given.objectbox.vector_indexes,
                      "Build the vector indexes now, and not at the first open by a program that declares them");
    command->callback([&given] { import_objectbox(given.paths[0], given.option, given.paths[1], given.objectbox); });
}

} // namespace hanabox::tool
