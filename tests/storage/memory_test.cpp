// Stores in memory.
#include "support/test.hpp"

#include <hanabox/platform/platform.hpp>

#include <thread>

namespace memory_test {

struct Entry {
    hb::Id id = 0;
    std::string text;
};
HANABOX_ENTITY(Entry, id, (text, hb::hash_indexed));

TEST_CASE_METHOD(Sandbox, "a store in memory is its own, leaves nothing, and can be saved", "[storage][plain]") {
    const auto open_files = [] {
        const fs::path own =
            hb::detail::platform::is_windows ? fs::temp_directory_path() / "hanabox-scratch" : "/proc/self/fd";
        std::error_code none_yet;
        return std::distance(fs::directory_iterator(own, none_yet), {});
    };
    const auto files_before = open_files();
    {
        const hb::Store store = hb::Store::in_memory<Entry>();
        const auto box = store.box<Entry>();
        roll_back(store, [&] { box.put(Entry{}); });
        CHECK(box.put_async(Entry{.text = std::string(80U << 20U, 'x')}).get() == 2);
        CHECK(hb::Store::in_memory<Entry>().box<Entry>().empty());
        CHECK(store.path() == ":memory:");
        CHECK_FALSE(fs::exists(store.path()));
        CHECK(store.check().empty());
        CHECK(store.info().entities.at(0).objects == 1);
        CHECK(store.model_versions().size() == 1);
        store.backup(store_path);
        store.close();
        fails_with<hb::StoreClosed>([&] { return box.count(); }, {":memory:"});
    }
    CHECK(open_files() == files_before);
    CHECK(open<Entry>().box<Entry>().get(2)->text.size() == 80U << 20U);
}

TEST_CASE("a reader in memory keeps its snapshot while another thread writes", "[storage][threads]") {
    const hb::Store store = hb::Store::in_memory<Entry>();
    const auto box = store.box<Entry>();
    box.put(Entry{.text = "first"});
    store.read([&] {
        std::thread([&] {
            for (int i = 0; i < 200; ++i) {
                box.put(Entry{.id = 1, .text = std::to_string(i)});
            }
        }).join();
        CHECK(box.get(1)->text == "first");
    });
    CHECK(box.get(1)->text == "199");
}

TEST_CASE("a store in memory obeys its options", "[storage]") {
    const auto box = hb::Store::in_memory<Entry>({.max_size = 1U << 20U}).box<Entry>();
    fails_with<hb::StoreFull>([&] { return box.put(Entry{.text = std::string(1U << 20U, 'x')}); });
    fails_with<hb::UsageError>([] { return hb::Store::in_memory<Entry>({.read_only = true}); }, {"read_only"});
    fails_with<hb::ModelError>([] { return hb::Store::in_memory<Entry>({.model_json = R"({"entities": []})"}); },
                               {"add entity Entry"});
}

} // namespace memory_test
