// Both opens share one environment only if the program and the shared library know of each other's.
#include "author.hpp"

#include <hanabox/hanabox.hpp>
#include <notes_model.hpp>

#include <iostream>

int main() {
    const auto ours = hanabox::Store::open<Author>("notes.db", {.model_json = notes_model()});
    const auto theirs = open_in_plugin();
    const auto query = ours.box<Author>().query(Author_::name == "Ada");
    try {
        ours.write([&] {
            add_author(ours);
            add_author(theirs);
            throw std::runtime_error(std::to_string(query.count()));
        });
    } catch (const std::runtime_error& inside) {
        std::cout << "inside: " << inside.what() << ", after the rollback: " << query.count()
                  << ", versions: " << theirs.model_versions().size() << '\n';
    }
}
