// Searches the glosses of Princeton's WordNet by meaning. embed.py makes the vectors, and
// tools/scripts/search-example.sh runs the two together.
#include "wordnet.hpp"

#include <glosses_model.hpp> // model/glosses.json, by hanabox_embed_model
#include <hanabox/vector_search.hpp>

#include <iomanip>
#include <iostream>
#include <sstream>

namespace hb = hanabox;

struct Gloss {
    hb::Id id = 0;
    std::string part_of_speech;
    std::string word;
    std::string text;
    std::optional<std::vector<float>> meaning; // Absent until the model has read the text.
};
HANABOX_ENTITY(Gloss, id, (part_of_speech, hb::indexed), word, text,
               (meaning, hb::vector_indexed(384, hb::Distance::cosine).quantized()));

namespace {

constexpr const char* usage = R"(Usage: glosses STORE COMMAND
  load [FOLDER]  read WordNet's data files, unless the store has them (default: /usr/share/wordnet)
  texts          print the ID and the text of each gloss that has no vector yet, for embed.py
  learn          read what embed.py prints for those, and store the vectors
  search [PART]  read what embed.py prints for a question, and print the nearest glosses; PART is noun, verb, adj or adv
  model FILE     bring the model file and the store in line with the struct, after a change to it
)";

void load(const hb::Box<Gloss>& glosses, const std::string& folder) {
    std::vector<Gloss> all;
    for (const auto& [part_of_speech, word, text] : read_wordnet(folder)) {
        all.push_back({.part_of_speech = part_of_speech, .word = word, .text = text});
    }
    glosses.put(all);
}

/// The next line of the input is a label, a tab and the numbers. False at its end.
bool read_vector(std::string& label, std::vector<float>& vector) {
    std::string line;
    if (!std::getline(std::cin, label, '\t') || !std::getline(std::cin, line)) {
        return false;
    }
    std::istringstream numbers(line);
    vector.assign(std::istream_iterator<float>(numbers), {});
    return true;
}

/// It commits now and then, so a run that is cut short keeps most of its work.
void learn(const hb::Box<Gloss>& glosses) {
    std::vector<Gloss> batch;
    std::vector<float> vector;
    for (std::string id; read_vector(id, vector);) {
        std::optional<Gloss> gloss = glosses.get(std::strtoull(id.c_str(), nullptr, 10));
        if (!gloss) {
            throw std::runtime_error("no gloss has the ID \"" + id + '"');
        }
        gloss->meaning = vector;
        batch.push_back(*std::move(gloss));
        if (batch.size() == 5000) {
            glosses.put(std::exchange(batch, {}));
        }
    }
    glosses.put(batch);
}

void search(const hb::Box<Gloss>& glosses, const std::string& part) {
    const auto eligible = part.empty() ? glosses.query() : glosses.query(Gloss_::part_of_speech == part);
    std::vector<float> question;
    for (std::string label; read_vector(label, question);) {
        for (const auto& [gloss, distance] : eligible.nearest(Gloss_::meaning, question, 5).find_with_scores()) {
            std::cout << std::fixed << std::setprecision(2) << distance << '\t' << gloss.word << '\t' << gloss.text
                      << '\n';
        }
    }
}

/// False for wrong usage.
bool run(const std::string& path, const std::string& command, const std::string& value) {
    const auto open = [&path](bool read_only) {
        return hb::Store::open<Gloss>(path, {.model_json = glosses_model(), .read_only = read_only}).box<Gloss>();
    };
    if (command == "load") {
        const hb::Box<Gloss> glosses = open(false);
        if (glosses.count() == 0) {
            load(glosses, value.empty() ? "/usr/share/wordnet" : value);
        }
        std::cout << glosses.count() << " glosses\n";
    } else if (command == "texts" && value.empty()) {
        for (const Gloss& gloss : open(true).query(Gloss_::meaning.is_null()).find()) {
            std::cout << gloss.id << '\t' << gloss.text << '\n';
        }
    } else if (command == "learn" && value.empty()) {
        learn(open(false));
    } else if (command == "search") {
        search(open(true), value);
    } else if (command == "model" && !value.empty()) {
        const hb::Options options{.model_file = value, .model_mode = hb::ModelMode::update};
        std::cout << hb::Store::open<Gloss>(path, options).migration().to_string();
    } else {
        return false;
    }
    return true;
}

} // namespace

int main(int argc, char** argv) try {
    std::ios::sync_with_stdio(false);
    if (argc < 3 || argc > 4 || !run(argv[1], argv[2], argc == 4 ? argv[3] : "")) {
        std::cerr << usage;
        return 2;
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "glosses: " << error.what() << '\n';
    return 1;
}
