#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>

#include <iostream>

struct Pin {
    hanabox::Id id = 0;
    std::vector<float> at;
    std::string name;
};
HANABOX_ENTITY(Pin, id, (at, hanabox::vector_indexed(2)), (name, hanabox::text_indexed));

int main() try {
    const auto pins = hanabox::Store::open<Pin>("pins.db", {.model_mode = hanabox::ModelMode::update}).box<Pin>();
    pins.put(
        {Pin{.at = {9, 9}, .name = "Old Mill"}, Pin{.at = {3, 4}, .name = "Mill"}, Pin{.at = {1, 1}, .name = "Inn"}});
    std::cout << pins.query(Pin_::name.search("mill")).nearest(Pin_::at, {0, 0}, 1).find_with_scores().at(0).second
              << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
