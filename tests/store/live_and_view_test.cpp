#include "support/notes.hpp"

#include <malloc.h>

#include <sstream>
#include <thread>

namespace live_and_view_test {

using namespace notes;

namespace {

struct Size {
    int width = 0;
};
HANABOX_EMBEDDED(Size, width);

struct Photo {
    hb::Id id = 0;
    std::string title;
    std::optional<std::string> caption;
    hb::Bytes pixels;
    std::vector<int> ratings;
    std::vector<std::optional<std::string>> tags;
    hb::Any extra;
    Size size;
    std::optional<Size> crop;
};
HANABOX_ENTITY(Photo, id, (title, hb::validate([](const std::string& title) { return title != "invalid"; })), caption,
               pixels, ratings, tags, extra, size, crop);

struct Untitled {
    hb::Id id = 0;
    hb::Bytes pixels;
};
HANABOX_ENTITY((Untitled, hb::stored_as("Photo")), id, pixels);

const std::string long_text(100, 't');

struct Album : Sandbox {
    hb::Store store = open<Photo>();
    hb::Box<Photo> photos = store.box<Photo>();

    Album() {
        photos.put(
            {Photo{0, long_text, long_text, {1, 2}, {3, 4, 5}, {long_text, std::nullopt}, long_text, {640}}, Photo{}});
    }
};

} // namespace

TEST_CASE_METHOD(OpenStore, "a live object reads current values and writes single fields through", "[store]") {
    const hb::Live<Note> note = notes.live(Note{.text = "first"});
    notes.put(Note{.id = note.id(), .text = "second"});
    CHECK(note.get(Note_::text) == "second");
    note.set(Note_::date, hb::Date::max());
    note.set(Note_::author, authors.put(Author{.name = "Ada"}));
    fails_with<hb::ConstraintViolation>([&] { note.set(Note_::author, 99); }, {"Author 99"});
    const Note copy = notes.query(Note_::date == hb::Date::max()).find_unique().value();
    CHECK(copy.text == "second");
    CHECK(note.object().author->name == "Ada");
    CHECK(note.get(Note_::id) == copy.id);
    authors.remove_all();
    CHECK(!note.exists());
    CHECK(!note.remove());
    fails_with<hb::NotFound>([&] { return note.get(Note_::text); }, {"Note 1"});
    fails_with<hb::NotFound>([&] { note.set(Note_::stars, 1); });
    fails_with<hb::NotFound>([&] { note.update([](Note&) {}); });
    CHECK(notes.empty());
}

TEST_CASE_METHOD(Album, "a live object's observer hears of that object alone", "[store]") {
    Ids updated;
    const hb::Subscription subscription = photos.live(2).observe(
        [&updated](const hb::Changes& it) { updated.insert(updated.end(), it.updated.begin(), it.updated.end()); });
    photos.live(1).set(Photo_::title, "one");
    photos.live(2).set(Photo_::title, "two");
    store.flush();
    CHECK(updated == Ids{2});
}

TEST_CASE_METHOD(Album, "an import runs validators", "[store]") {
    std::istringstream text("{}\n{\"title\": \"invalid\"}");
    fails_with<hb::ConstraintViolation>([&] { return hb::import_json(photos, text); }, {"Line 2", "Photo.title"});
    CHECK(photos.count() == 2);
}

TEST_CASE_METHOD(Album, "set runs validators, and refuses what it cannot change alone", "[store]") {
    const hb::Live<Photo> photo = photos.live(1);
    photo.set(Photo_::size.width, 800);
    photo.set(Photo_::caption, std::nullopt);
    photo.set(Photo_::ratings, {1});
    fails_with<hb::ConstraintViolation>([&] { photo.set(Photo_::title, "invalid"); }, {"Photo.title"});
    fails_with<hb::UsageError>([&] { photo.set(Photo_::crop.width, 1); }, {"update"});
    fails_with<hb::UsageError>([&] { photo.set(Photo_::id, 2); }, {"ID"});
    const Photo now = photo.object();
    CHECK(now.size.width == 800);
    CHECK(!now.caption);
    CHECK(now.ratings == std::vector{1});
    CHECK(now.title == long_text);
}

TEST_CASE_METHOD(Sandbox, "threads that change one live object lose none of each other's changes", "[store][threads]") {
    const hb::Live<Note> note = open<All>({.durability = hb::Durability::none}).box<Note>().live(Note{.stars = 0});
    const auto repeat = [](const auto& change) {
        return std::jthread([change] { std::ranges::for_each(std::views::iota(0, 200), change); });
    };
    {
        const auto count_up = [note](int) { note.update([](Note& it) { ++it.stars; }); };
        const std::array threads{repeat(count_up), repeat(count_up),
                                 repeat([note](int n) { note.set(Note_::text, std::to_string(n)); })};
    }
    CHECK(note.get(Note_::stars) == 400);
    CHECK(note.get(Note_::text) == "199");
}

TEST_CASE_METHOD(Album, "a view gives each kind of field in place", "[store]") {
    store.read([&] {
        const hb::View<Photo> view = photos.view(1).value();
        STATIC_REQUIRE(std::same_as<decltype(view[Photo_::caption]), std::optional<std::string_view>>);
        STATIC_REQUIRE(std::ranges::forward_range<decltype(view[Photo_::tags])>);
        CHECK(view[Photo_::title].data() == photos.view(1).value()[Photo_::title].data());
        CHECK(view[Photo_::id] == 1);
        CHECK(view[Photo_::title] == long_text);
        CHECK(view[Photo_::size.width] == 640);
        CHECK(!view[Photo_::crop.width]);
        CHECK(std::ranges::equal(view[Photo_::pixels], hb::Bytes{1, 2}));
        CHECK(std::ranges::equal(view[Photo_::ratings], std::array{3, 4, 5}));
        CHECK(std::ranges::equal(view[Photo_::tags], view.object().tags));
        CHECK(std::get<std::string_view>(view[Photo_::extra]) == long_text);
        CHECK(photos.view(2).value()[Photo_::ratings].empty());
        CHECK(!photos.view(3));
    });
}

TEST_CASE_METHOD(Album, "a view expires with its transaction or its visitor's call", "[store]") {
    fails_with<hb::UsageError>([&] { return photos.view(1); }, {"store.read"});
    std::vector<hb::View<Photo>> kept{store.read([&] { return photos.view(1).value(); }),
                                      store.write([&] { return photos.view(1).value(); })};
    photos.visit([&](const hb::View<Photo>& view) {
        fails_with<hb::UsageError>([&] { return kept.back()[Photo_::title]; }, {"expired"});
        kept.push_back(view);
    });
    store.close();
    for (const hb::View<Photo>& view : kept) {
        fails_with<hb::UsageError>([&] { return view.object(); }, {"expired"});
    }
    CHECK(kept.size() == 4);
}

TEST_CASE_METHOD(Album, "a view inside a write survives the writes that follow", "[store]") {
    store.write([&] {
        const hb::View<Photo> view = photos.view(1).value();
        photos.query().limit(1).visit([&](const hb::View<Photo>& visited) {
            photos.remove_all();
            photos.put(std::vector(500, Photo{.title = std::string(100, 'x')}));
            CHECK(visited[Photo_::title] == long_text);
        });
        CHECK(view[Photo_::title] == long_text);
    });
}

TEST_CASE_METHOD(Sandbox, "a view of an object from an older layout has the added fields", "[store]") {
    open<Untitled>().box<Untitled>().put(Untitled{.pixels = {7}});
    const hb::Store store = open<Photo>();
    store.read([&] {
        const hb::View<Photo> view = store.box<Photo>().view(1).value();
        CHECK(view[Photo_::pixels][0] == 7);
        CHECK(view[Photo_::title].empty());
    });
}

#ifdef __GLIBC__
TEST_CASE_METHOD(Album, "views hold nothing on the heap", "[store][plain]") {
    photos.put(std::vector(1000, Photo{.title = long_text, .caption = long_text}));
    std::vector<hb::View<Photo>> views;
    views.reserve(photos.count());
    store.read([&] {
        const std::size_t before = mallinfo2().uordblks;
        for (hb::Id id = 1; id <= 1002; ++id) {
            views.push_back(photos.view(id).value());
        }
        CHECK(mallinfo2().uordblks < before + 2000);
        CHECK(views.back()[Photo_::caption] == long_text);
    });
}
#endif

} // namespace live_and_view_test
