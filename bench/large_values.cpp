// What a large value costs the fields beside it.
#include "harness.hpp"

namespace hanabox::bench {
namespace {

struct Photo {
    Id id = 0;
    std::int64_t views = 0;
    Bytes pixels;
};
HANABOX_ENTITY(Photo, id, views, pixels);

} // namespace

void add_large_values(Folders& folders) {
    for (const auto& [column, bytes] :
         {std::pair<std::string, std::size_t>("beside 40 bytes", 40), {"beside 4 MB", 4'000'000}}) {
        add_benchmark("pairs/durable set of a number/1/" + column, [&folders, size = bytes](Counters& /*counters*/) {
            constexpr int sets = 200;
            const Store store =
                open_store(folders.scratch(), detail::checked_declarations<Photo>(), {.model_mode = ModelMode::update});
            const Live<Photo> photo = store.box<Photo>().live(Photo{.pixels = Bytes(size, 7)});
            return seconds_for([&] {
                       for (int views = 1; views <= sets; ++views) {
                           photo.set(Photo_::views, views);
                       }
                   }) /
                   sets;
        });
    }
}

} // namespace hanabox::bench
