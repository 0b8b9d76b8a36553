#include "author.hpp"

void add_author(const hanabox::Store& store) {
    store.box<Author>().put(Author{.name = "Ada"});
}
