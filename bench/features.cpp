// What single features cost, each measured two ways.
#include "harness.hpp"

#include <hanabox/hanabox.hpp>

#include <functional>
#include <random>

namespace hanabox::bench {
namespace {

struct Photo {
    Id id = 0;
    std::int64_t views = 0;
    Bytes pixels;
};
HANABOX_ENTITY(Photo, id, views, pixels);

struct Album {
    Id id = 0;
    ToMany<Photo> photos;
};
HANABOX_ENTITY(Album, id, (photos, hanabox::ordered));

Store open_albums(Folders& folders) {
    return Store::open<Photo, Album>(folders.scratch(), {.model_mode = ModelMode::update});
}

double set_beside_a_value(Folders& folders, std::size_t bytes) {
    constexpr int sets = 200;
    const Store store = open_albums(folders);
    const Live<Photo> photo = store.box<Photo>().live(Photo{.pixels = Bytes(bytes, 7)});
    return seconds_for([&] {
               for (int views = 1; views <= sets; ++views) {
                   photo.set(Photo_::views, views);
               }
           }) /
           sets;
}

double open_and_close(detail::FunctionRef<Store()> open) {
    constexpr int opens = 100;
    return seconds_for([&] {
               for (int i = 0; i < opens; ++i) {
                   open().close();
               }
           }) /
           opens;
}

double move_at_random(Folders& folders, std::size_t length) {
    constexpr int moves = 2000;
    const Store store = open_albums(folders);
    const Box<Album> albums = store.box<Album>();
    Album album;
    for (const Id photo : store.box<Photo>().put(std::vector<Photo>(length))) {
        album.photos.add(photo);
    }
    albums.put(album);
    std::mt19937_64 random(length);
    return store.write([&] {
        return seconds_for([&] {
                   for (int i = 0; i < moves; ++i) {
                       Album unread = albums.get(album.id).value();
                       unread.photos.move(random() % length, random() % length);
                       unread.photos.apply();
                   }
               }) /
               moves;
    });
}

} // namespace

void add_features(Folders& folders) {
    const auto add = [](const std::string& name, const std::function<double()>& measure) {
        add_benchmark("pairs/" + name, [measure](Counters& /*counters*/) { return measure(); });
    };
    add("durable set of a number/1/beside 40 bytes", [&folders] { return set_beside_a_value(folders, 40); });
    add("durable set of a number/1/beside 4 MB", [&folders] { return set_beside_a_value(folders, 4'000'000); });
    add("make and close a store/0/on disk",
        [&folders] { return open_and_close([&] { return open_albums(folders); }); });
    add("make and close a store/0/in memory",
        [] { return open_and_close([] { return Store::in_memory<Photo, Album>(); }); });
    add("move in an ordered to-many/1/of 100,000", [&folders] { return move_at_random(folders, 100'000); });
    add("move in an ordered to-many/1/of 1,000", [&folders] { return move_at_random(folders, 1000); });
}

} // namespace hanabox::bench
