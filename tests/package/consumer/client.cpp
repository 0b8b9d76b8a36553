#include <hanabox/sync.hpp>

#include <iostream>

struct Card {
    hanabox::Id id = 0;
};
HANABOX_ENTITY((Card, hanabox::synced), id);

int main() {
    try {
        const auto store = hanabox::Store::open<Card>("cards.db", {.model_mode = hanabox::ModelMode::update});
        const hanabox::SyncClient client(store, {.urls = {"somewhere"}});
    } catch (const hanabox::UsageError& error) {
        std::cout << error.what() << '\n';
    }
}
