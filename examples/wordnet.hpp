// Reads the definitions in Princeton's WordNet, as Debian's wordnet-base has them.
#pragma once

#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

struct Definition {
    std::string part_of_speech;
    std::string word;
    std::string text;
};

/// A line has four fields about its set of synonyms, then their first word, and after a bar the gloss.
inline std::vector<Definition> read_wordnet(const std::string& folder) {
    std::vector<Definition> all;
    for (const char* part : {"noun", "verb", "adj", "adv"}) {
        std::ifstream file(folder + "/data." + part);
        if (!file) {
            throw std::runtime_error(folder + "/data." + part + " cannot be read");
        }
        for (std::string line; std::getline(file, line);) {
            if (const std::size_t bar = line.find(" | "); bar != std::string::npos) {
                Definition& it =
                    all.emplace_back(Definition{.part_of_speech = part, .word = "", .text = line.substr(bar + 3)});
                it.text.erase(it.text.find_last_not_of(" \r") + 1);
                std::istringstream(line) >> it.word >> it.word >> it.word >> it.word >> it.word;
            }
        }
    }
    return all;
}
