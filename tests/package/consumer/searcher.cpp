#include <hanabox/vector_search.hpp>

#include <iostream>

struct Pin {
    hanabox::Id id = 0;
    std::vector<float> at;
};
HANABOX_ENTITY(Pin, id, (at, hanabox::vector_indexed(2)));

int main() try {
    const auto pins = hanabox::Store::open<Pin>("pins.db", {.model_mode = hanabox::ModelMode::update}).box<Pin>();
    pins.put({Pin{.at = {9, 9}}, Pin{.at = {3, 4}}});
    std::cout << pins.query().nearest(Pin_::at, {0, 0}, 1).find_with_scores().at(0).second << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
