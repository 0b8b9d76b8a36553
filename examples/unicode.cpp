// Loads the Unicode Character Database into a store, and answers look-ups from it in later runs.
#include "unicode.hpp"

#include <unicode_model.hpp> // model/unicode.json, by hanabox_embed_model

#include <iomanip>
#include <iostream>

namespace {

constexpr const char* usage = R"(Usage: unicode STORE COMMAND
  load [FILE]       read UnicodeData.txt (default: /usr/share/unicode/UnicodeData.txt)
  show CODE         one character, such as U+00E9
  search WORD...    the characters whose names have all the words, best first; the last may be cut short
  count [CATEGORY]  the number of records, in all or of one general category such as Lu
  categories        the number of records in each category
  model FILE        bring the model file and the store in line with the struct, after a change to it
)";

std::string notation(char32_t code) {
    std::ostringstream text;
    text << "U+" << std::hex << std::uppercase << std::setfill('0') << std::setw(4) << std::uint32_t{code};
    return text.str();
}

void print(const Character& character, const char* label = "") {
    std::cout << label << notation(character.code) << '\t' << character.category << '\t' << character.name << '\n';
}

void load(const std::string& path, const std::string& file) {
    const std::vector<Character> records = read_characters(file);
    const hb::Store store = hb::Store::open<Character>(path, {.model_json = unicode_model()});
    const auto characters = store.box<Character>();
    store.write([&] { // Readers see the old records or the new ones, never a mixture.
        characters.remove_all();
        characters.insert(records);
    });
    std::cout << "Stored " << characters.count() << " characters in " << path << '\n';
}

void show(const hb::Box<Character>& characters, std::string_view wanted) {
    const char32_t code = parse_code_point(wanted.substr(wanted.starts_with("U+") || wanted.starts_with("u+") ? 2 : 0));
    const std::optional<Character> character = characters.get_by_key(code);
    if (!character) {
        throw std::runtime_error(notation(code) + " has no record of its own");
    }
    print(*character);
    const auto print_all = [&](const hb::Condition<Character>& related, const char* label) {
        characters.query(related).visit([label](const Character& other) { print(other, label); });
    };
    print_all(Character_::code == character->cases.upper, "  upper case:  ");
    print_all(Character_::code == character->cases.lower, "  lower case:  ");
    print_all(Character_::code.in(character->decomposition), "  made of:     ");
    print_all(Character_::decomposition.contains(code), "  part of:     ");
}

void search(const hb::Box<Character>& characters, std::span<const std::string> words) {
    std::string typed;
    for (const std::string& word : words) {
        typed += word + ' ';
    }
    for (const Character& character :
         characters.query(Character_::name.search(hb::as_you_type(typed))).order_by_relevance()) {
        print(character);
    }
}

/// False for wrong usage.
bool run(const std::string& path, const std::string& command, std::span<const std::string> values) {
    const auto characters = [&path] {
        return hb::Store::open<Character>(path, {.model_json = unicode_model(), .read_only = true}).box<Character>();
    };
    if (command == "load" && values.size() <= 1) {
        load(path, values.empty() ? "/usr/share/unicode/UnicodeData.txt" : values[0]);
    } else if (command == "show" && values.size() == 1) {
        show(characters(), values[0]);
    } else if (command == "search" && !values.empty()) {
        search(characters(), values);
    } else if (command == "count" && values.size() <= 1) {
        std::cout << (values.empty() ? characters().count()
                                     : characters().query(Character_::category == values[0]).count())
                  << '\n';
    } else if (command == "categories" && values.empty()) {
        for (const auto& [category, count] : characters().query().group_by(Character_::category).count()) {
            std::cout << category << ' ' << count << '\n';
        }
    } else if (command == "model" && values.size() == 1) {
        const hb::Options options{.model_file = values[0], .model_mode = hb::ModelMode::update};
        std::cout << hb::Store::open<Character>(path, options).migration().to_string();
    } else {
        return false;
    }
    return true;
}

} // namespace

int main(int argc, char** argv) try {
    const std::vector<std::string> arguments(argv + 1, argv + argc);
    if (arguments.size() < 2 || !run(arguments[0], arguments[1], std::span(arguments).subspan(2))) {
        std::cerr << usage;
        return 2;
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "unicode: " << error.what() << '\n';
    return 1;
}
