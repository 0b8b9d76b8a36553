// Entities for the tests that need nothing special.
#pragma once

#include "test.hpp"

namespace notes {

struct Note;

struct Author {
    hb::Id id = 0;
    std::string name;
    std::optional<std::string> email;
    hb::Backlink<Note> notes;
};
HANABOX_ENTITY(Author, id, (name, hb::indexed), (email, hb::unique), (notes, hb::via("author")));

struct Note {
    hb::Id id = 0;
    std::string text;
    hb::Date date;
    int stars = 3;
    hb::ToOne<Author> author;
    int scratch = 0;
};
HANABOX_ENTITY(Note, id, text, (date, hb::indexed), stars, (author, hb::cascade));

using All = hb::Module<Author, Note>;

struct OpenStore : Sandbox {
    hb::Store store = open<All>();
    hb::Box<Note> notes = store.box<Note>();
    hb::Box<Author> authors = store.box<Author>();
};

} // namespace notes
