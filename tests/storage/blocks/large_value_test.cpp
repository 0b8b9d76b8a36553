// Large values lie apart from their records, and cost only those who use them.
#include "support/random.hpp"
#include "support/storage.hpp"

#include <hanabox/codec/record_copies.hpp>

namespace large_value_test {

namespace {

struct Album {
    hb::Id id = 0;
};
HANABOX_ENTITY(Album, id);

struct Photo {
    hb::Id id = 0;
    int views = 0;
    std::string title;
    std::optional<std::string> pixels;
    std::string thumbnail;
    std::string notes;
    hb::ToOne<Album> album;
};
HANABOX_ENTITY(Photo, id, (views, hb::indexed), title, pixels, (thumbnail, hb::indexed), notes, album);

struct LaterPhoto : Photo {
    int stars = 2;
};
HANABOX_ENTITY((LaterPhoto, hb::stored_as("Photo")), id, stars, (views, hb::indexed), title, pixels,
               (thumbnail, hb::indexed), notes, album);

struct SyncedPhoto {
    hb::Id id = 0;
    int views = 0;
    std::string pixels;
};
HANABOX_ENTITY((SyncedPhoto, hb::synced), id, views, pixels);

struct Key {
    hb::Id id = 0;
    std::array<std::uint8_t, 9000> bytes{};
    int uses = 0;
    std::string certificate;
};
HANABOX_ENTITY(Key, id, bytes, uses, certificate);

auto fields_of(const Photo& it) {
    return std::tuple(it.views, it.title, it.pixels, it.thumbnail, it.notes);
}

struct Photos : Sandbox {
    hb::Store store = open<Photo, Album>({.durability = hb::Durability::none});
    hb::Box<Photo> photos = store.box<Photo>();
    Photo large{
        .title = "sea", .pixels = std::string(4'000'000, 'p'), .thumbnail = std::string(9000, 't'), .album = Album{}};
};

} // namespace

TEST_CASE_METHOD(Photos, "the fields beside a large value are read and set without touching it", "[blocks]") {
    const hb::Live<Photo> photo = photos.live(large);
    std::atomic<int> updates = 0;
    const hb::Subscription subscription =
        photos.observe([&](const hb::Changes& changes) { updates += static_cast<int>(changes.updated.size()); });
    const StorageWork work = work_in(store, [&] {
        photo.set(Photo_::views, 5);
        store.write([&] { photo.set(Photo_::title, "open sea"); });
        roll_back(store, [&] { store.write([&] { photo.set(Photo_::views, 6); }); });
        CHECK(photo.get(Photo_::views) == 5);
        CHECK(photos.query(Photo_::title.contains("pen")).property(Photo_::views).sum() == 5);
        store.read([&] { CHECK(photos.view(photo.id()).value()[Photo_::title] == "open sea"); });
        store.box<Album>().remove_all();
    });
    CHECK(work.large_values_read == 0);
    CHECK(work.large_values_written == 0);
    store.flush();
    CHECK(updates == 3);
    CHECK((photo.object().pixels == large.pixels));
    CHECK(photos.query(Photo_::pixels.contains("ppp") && Photo_::thumbnail == large.thumbnail).count() == 1);
}

TEST_CASE_METHOD(Photos, "a put stores only the large values that it changes, and observers hear of just that",
                 "[blocks]") {
    photos.put(large);
    std::atomic<int> commits = 0;
    const hb::Subscription subscription = photos.observe([&](const hb::Changes& /*changes*/) { ++commits; });
    CHECK(work_in(store, [&] { photos.put(large); }).large_values_written == 0);
    store.write([&] {
        photos.remove(large);
        photos.put(large);
    });
    large.pixels.value()[2'000'000] = 'q';
    CHECK(work_in(store, [&] { photos.put(large); }).large_values_written == 1);
    store.flush();
    CHECK(commits == 1);
}

TEST_CASE_METHOD(Photos, "observers do not hear of a value that only moves into its record", "[blocks][plain]") {
    const hb::Live<Photo> photo = photos.live(Photo{.title = std::string(1500, 't'), .notes = std::string(3000, 'n')});
    photo.set(Photo_::title, "short");
    std::atomic<int> commits = 0;
    const hb::Subscription subscription = photos.observe([&](const hb::Changes& /*changes*/) { ++commits; });
    photos.put(photo.object());
    store.flush();
    CHECK(pieces_in(store_path).size() == 1);
    CHECK(commits == 0);
}

TEST_CASE_METHOD(Sandbox, "max_size does not count a large value that the same transaction has given up", "[blocks]") {
    const hb::Store store = open<Photo, Album>({.max_size = 1'000'000});
    const auto photos = store.box<Photo>();
    const Photo large{.notes = std::string(600'000, 'n')};
    store.write([&] {
        photos.remove(photos.put(large));
        const hb::Id second = photos.put(large);
        store.write([&] {
            photos.remove(second);
            photos.put(large);
        });
        fails_with<hb::StoreFull>([&] { return photos.put(large); });
    });
    CHECK(photos.count() == 1);
}

TEST_CASE("the limit on an object counts the large values that a change does not read", "[blocks]") {
    using namespace hb::detail;
    const Layout layout(std::array<ValueType, 2>{{{.kind = Kind::bytes}, {.kind = Kind::bytes}}});
    OwnedRecord record;
    SharingRecordWriter writer(layout, record);
    writer.put_large(0, {.size = max_record_size - 100});
    writer.put(1, {});
    CHECK(Record(with_cell({layout, record}, 1, {.bytes = "fits"})).size() < max_record_size);
    fails_with<hb::UsageError>([&] { return with_cell({layout, record}, 1, {.bytes = std::string(100, 'x')}); },
                               {"1 GiB"});
}

TEST_CASE_METHOD(Photos, "a schema change and sync leave a large value alone too", "[blocks]") {
    photos.put(large);
    const hb::Store later = open<LaterPhoto, Album, SyncedPhoto>();
    const hb::Live<SyncedPhoto> synced =
        later.box<SyncedPhoto>().live(SyncedPhoto{.pixels = std::string(100'000, 's')});
    const std::uint64_t outbox = later.info().sync_bytes;
    const StorageWork work = work_in(later, [&] {
        later.box<LaterPhoto>().live(1).set(LaterPhoto_::stars, 5);
        synced.set(SyncedPhoto_::views, 1);
    });
    CHECK(work.large_values_read + work.large_values_written == 0);
    CHECK(later.info().sync_bytes < outbox + 10'000);
    CHECK((later.box<LaterPhoto>().get(1)->pixels == large.pixels));
}

TEST_CASE_METHOD(Photos, "a view lends the store's own bytes until the transaction ends", "[blocks][both]") {
    photos.put(large);
    store.read([&] {
        const auto pixels = photos.view(1).value()[Photo_::pixels];
        const std::string_view title = photos.view(1).value()[Photo_::title];
        CHECK(photos.view(1).value()[Photo_::pixels].value().data() == pixels.value().data());
        CHECK((pixels == large.pixels));
        CHECK(title == "sea");
    });
}

TEST_CASE_METHOD(Photos, "overwriting a large value again and again in one transaction reuses its room", "[blocks]") {
    const hb::Live<Photo> photo = photos.live(Photo{});
    store.write([&] {
        for (char letter = 'a'; letter <= 'z'; ++letter) {
            photo.set(Photo_::notes, std::string(1'000'000, letter));
        }
    });
    CHECK(store.info().file_bytes < 4'000'000);
}

TEST_CASE_METHOD(Sandbox, "a record whose head alone outgrows a page is stored apart", "[blocks][plain]") {
    const auto keys = open<Key>().box<Key>();
    Key large{.uses = 1, .certificate = std::string(50'000, 'c')};
    large.bytes.back() = 9;
    keys.put({large, Key{.uses = 2}});
    keys.live(1).set(Key_::uses, 7);
    CHECK(keys.query(Key_::uses > 1).property(Key_::uses).sum() == 9);
    CHECK((keys.get(1)->bytes == large.bytes));
    CHECK((keys.get(1)->certificate == large.certificate));
    CHECK(pieces_in(store_path).size() == 4);
    keys.remove({1, 2});
    CHECK(pieces_in(store_path).empty());
}

TEST_CASE_METHOD(Photos, "values that cross the limit, under savepoints, agree with a map and leave nothing behind",
                 "[blocks][both]") {
    Random random(GENERATE(range(0U, seed_count(3))));
    std::map<hb::Id, Photo> expected;
    const auto text = [&] {
        return std::string(random.one_of<std::size_t>({0, 5, 1500, 2040, 2041, 3900, 30'000}),
                           static_cast<char>(random.below(3)));
    };
    const Ids ids = photos.put(std::vector<Photo>(8));
    photos.remove_all();
    const std::function<void(int)> change = [&](int depth) {
        const hb::Id id = random.pick(ids);
        const std::size_t action = random.below(depth < 3 ? 40 : 30);
        if (action == 0) {
            photos.remove_all();
            expected.clear();
        } else if (action < 5) {
            REQUIRE(photos.remove(id) == (expected.erase(id) == 1));
        } else if (action < 15 && expected.contains(id)) {
            photos.live(id).set(Photo_::thumbnail, expected[id].thumbnail = text());
        } else if (action < 30) {
            photos.put(expected[id] = Photo{
                           id, 1, text(), random.one_in(4) ? std::nullopt : std::optional(text()), text(), text(), {}});
        } else if (const auto before = expected; action < 35) {
            roll_back(store, [&] { change(depth + 1), change(depth + 1), change(depth + 1); });
            expected = before;
        } else {
            store.write([&] { change(depth + 1), change(depth + 1), change(depth + 1); });
        }
    };
    for (int step = 0; step < 200; ++step) {
        change(0);
        REQUIRE(std::ranges::equal(photos.all(), expected | std::views::values, {}, fields_of, fields_of));
    }
    store.backup(folder / "copy");
    CHECK(std::ranges::equal(open_store<Photo, Album>(folder / "copy", {.model_file = model_file}).box<Photo>().all(),
                             photos.all(), {}, fields_of, fields_of));
    CHECK(store.check() == Strings{});
    photos.remove(ids);
    CHECK(pieces_in(store_path).empty());
}

} // namespace large_value_test
