#include "author.hpp"

#include <hanabox/hanabox.hpp>
#include <notes_model.hpp>

hanabox::Store open_in_plugin() {
    return hanabox::Store::open<Author>("./notes.db/", {.model_json = notes_model()});
}
