#include <hanabox/hanabox.hpp>
#include <iostream>
namespace hb = hanabox;

struct Author {
    hb::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Author, id, (name, hb::indexed));

struct Note {
    hb::Id id = 0;
    std::string text;
    int stars = 3; // Also what notes read as that were stored before this field existed.
    hb::ToOne<Author> author;
};
HANABOX_ENTITY(Note, id, text, stars, author);

int main() {
    const hb::Options options{.model_file = "notes.json", .model_mode = hb::ModelMode::update};
    const auto notes = hb::Store::open<Author, Note>("notes.db", options).box<Note>();

    notes.put(Note{.text = "Buy milk", .author = Author{.name = "Ada"}}); // Stores both.

    const auto by_ada = Note_::author.link(Author_::name == "Ada");
    for (const Note& note : notes.query(by_ada && Note_::stars >= 3).order_by(Note_::text).find()) {
        std::cout << note.id << ": " << note.text << " (" << note.author->name << ")\n";
    }
}
