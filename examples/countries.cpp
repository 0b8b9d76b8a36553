// Relations on real data: the countries of ISO 3166 and their subdivisions, from Debian's iso-codes package.
#include <countries_model.hpp> // model/countries.json, by hanabox_embed_model
#include <hanabox/hanabox.hpp>

#include <simdjson.h>

#include <iostream>

namespace hb = hanabox;

struct Subdivision;

/// Such as "Canton" or "Province".
struct Kind {
    hb::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Kind, id, (name, hb::primary_key));

struct Country {
    hb::Id id = 0;
    std::string code;
    std::string name;
    hb::ToMany<Kind> kinds;
    hb::Backlink<Subdivision> subdivisions;
};
HANABOX_ENTITY(Country, id, (code, hb::primary_key), name, kinds, subdivisions);

struct Subdivision {
    hb::Id id = 0;
    std::string code;
    std::string name;
    hb::ToOne<Kind> kind;
    hb::ToOne<Country> country;
    hb::ToOne<Subdivision> parent;
    hb::Backlink<Subdivision> parts;
};
HANABOX_ENTITY(Subdivision, id, (code, hb::primary_key), name, (kind, hb::restrict_removal), (country, hb::cascade),
               (parent, hb::cascade), parts);

namespace {

using Atlas = hb::Module<Kind, Country, Subdivision>;

constexpr const char* usage = R"(Usage: countries STORE COMMAND
  load [FOLDER]  read iso_3166-1.json and iso_3166-2.json (default: /usr/share/iso-codes/json)
  tree CODE      a country, such as BE, with its subdivisions and theirs
  with KIND      the countries that have subdivisions of a kind, such as canton
  remove CODE    remove a country; its subdivisions go with it
  count          the number of countries and subdivisions
  model FILE     bring the model file and the store in line with the structs, after a change to them
)";

/// Calls `visit` with a function that gives a record's text by key, and "" for a key that it lacks.
void for_each_record(const std::string& folder, const std::string& standard, const auto& visit) {
    const std::string path = folder + "/iso_" + standard + ".json";
    simdjson::dom::parser parser;
    simdjson::dom::array records;
    if (const auto error = parser.load(path)[standard].get(records); error != simdjson::SUCCESS) {
        throw std::runtime_error(path + " cannot be read: " + simdjson::error_message(error));
    }
    for (const simdjson::dom::element record : records) {
        visit([record](const char* key) {
            std::string_view text;
            return std::string(record[key].get(text) == simdjson::SUCCESS ? text : "");
        });
    }
}

template <hb::Entity T>
T by_code(const hb::Store& store, const std::string& code) {
    std::optional<T> found = store.box<T>().get_by_key(code);
    if (!found) {
        throw std::runtime_error("nothing has the code \"" + code + '"');
    }
    return *std::move(found);
}

void load(const hb::Store& store, const std::string& folder) {
    store.box<Country>().remove_all();
    for_each_record(folder, "3166-1", [&](const auto& text) {
        store.box<Country>().insert(Country{.code = text("alpha_2"), .name = text("name")});
    });
    for_each_record(folder, "3166-2", [&](const auto& text) {
        const hb::Id kind = store.box<Kind>().upsert(Kind{.name = text("type")});
        auto country = by_code<Country>(store, text("code").substr(0, 2));
        country.kinds.add(kind);
        country.subdivisions.add(Subdivision{.code = text("code"), .name = text("name"), .kind = kind});
        store.box<Country>().put(country); // Stores the new subdivision, and both links.
    });
    for_each_record(folder, "3166-2", [&](const auto& text) {
        if (const std::string parent = text("parent"); !parent.empty()) {
            auto part = by_code<Subdivision>(store, text("code"));
            // Some records leave the country out of their parent's code.
            part.parent =
                by_code<Subdivision>(store, parent.find('-') == 2 ? parent : part.country->code + "-" + parent).id;
            store.box<Subdivision>().put(part);
        }
    });
}

void print_tree(const Subdivision& subdivision, const std::string& indent) {
    std::cout << indent << subdivision.code << ' ' << subdivision.name << " (" << subdivision.kind->name << ")\n";
    for (const Subdivision& part : subdivision.parts) {
        print_tree(part, indent + "  ");
    }
}

void print_tree(const Country& country) {
    std::cout << country.code << ' ' << country.name << '\n';
    for (const Subdivision& subdivision : country.subdivisions) {
        if (!subdivision.parent) {
            print_tree(subdivision, "  ");
        }
    }
}

void print_counts(const hb::Store& store) {
    std::cout << store.box<Country>().count() << " countries, " << store.box<Subdivision>().count()
              << " subdivisions\n";
}

/// False for wrong usage.
bool run(const std::string& path, const std::string& command, const std::string& value) {
    const auto open = [&path](bool read_only) {
        return hb::Store::open<Atlas>(path, {.model_json = countries_model(), .read_only = read_only});
    };
    if (command == "load") {
        const hb::Store store = open(false);
        store.write([&] { load(store, value.empty() ? "/usr/share/iso-codes/json" : value); });
        print_counts(store);
    } else if (command == "tree" && !value.empty()) {
        const hb::Store store = open(true);
        store.read([&] { print_tree(by_code<Country>(store, value)); });
    } else if (command == "with" && !value.empty()) {
        const auto has_kind = Country_::kinds.link(Kind_::name.equals(value, hb::ignore_case));
        for (const Country& country : open(true).box<Country>().query(has_kind).order_by(Country_::code).find()) {
            std::cout << country.code << ' ' << country.name << '\n';
        }
    } else if (command == "remove" && !value.empty()) {
        const hb::Store store = open(false);
        store.box<Country>().remove(by_code<Country>(store, value));
        print_counts(store);
    } else if (command == "count" && value.empty()) {
        print_counts(open(true));
    } else if (command == "model" && !value.empty()) {
        const hb::Options options{.model_file = value, .model_mode = hb::ModelMode::update};
        std::cout << hb::Store::open<Atlas>(path, options).migration().to_string();
    } else {
        return false;
    }
    return true;
}

} // namespace

int main(int argc, char** argv) try {
    if (argc < 3 || argc > 4 || !run(argv[1], argv[2], argc == 4 ? argv[3] : "")) {
        std::cerr << usage;
        return 2;
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "countries: " << error.what() << '\n';
    return 1;
}
