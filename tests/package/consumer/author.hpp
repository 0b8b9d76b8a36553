#pragma once

#include <hanabox/box.hpp>

struct Author {
    hanabox::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Author, id, (name, hanabox::indexed));

/// Opens the store anew, with the shared library's own copy of hanabox.
[[gnu::visibility("default")]] hanabox::Store open_in_plugin();
void add_author(const hanabox::Store& store);
