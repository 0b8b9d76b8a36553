// What each system's calls must do alike.
#include "support/test.hpp"

#include <hanabox/platform/platform.hpp>

#include <future>

namespace platform_test {

namespace platform = hb::detail::platform;
using platform::Open;

TEST_CASE_METHOD(Sandbox, "a file of any name is made, read, resized and replaced", "[platform]") {
    const fs::path first = folder / u8"заметки 笔记 🌸";
    const fs::path second = folder / "second";
    CHECK(!platform::read_file(first, 9));
    fails_with<std::system_error>([&] { platform::File(first, Open::update).close(); }, {"заметки 笔记 🌸"});
    platform::File(first, Open::make).write("one\r\ntwo\n");
    fails_with<std::system_error>([&] { platform::File(first, Open::make).close(); });
    platform::overwrite_file(first, "ONE");
    CHECK(platform::read_file(first, 99) == "ONE\r\ntwo\n");
    CHECK(platform::read_file(first, 2) == "ON");
    {
        const platform::File file(first, Open::update);
        CHECK(platform::read(file, 99, 5) == "two\n");
        CHECK(platform::read(file, 99, 5ULL << 30U).empty());
        file.resize(2);
        CHECK(file.size() == 2);
        CHECK(platform::identify(folder / "." / first.filename()) == file.status().identity);
    }
    platform::write_file_durably(second, "new");
    const auto identity = platform::identify(second);
    CHECK(identity != platform::identify(first));
    platform::replace_file(second, first);
    platform::sync_folder(folder);
    CHECK(platform::identify(first) == identity);
    CHECK(!platform::identify(second));
    CHECK(read_file(first) == "new");
}

TEST_CASE_METHOD(Sandbox, "a folder has many shared holders or one exclusive one", "[platform]") {
    const auto is_free = [this] { return platform::FolderLock(folder).try_exclusive(); };
    std::optional<platform::FolderLock> first(folder);
    std::optional<platform::FolderLock> second(folder / ".");
    first->wait_for_shared();
    second->wait_for_shared();
    first.reset();
    CHECK(!is_free());
    second.reset();
    REQUIRE(first.emplace(folder).try_exclusive());
    CHECK(!is_free());

    std::atomic<bool> is_released = false;
    auto waiter = std::async(std::launch::async, [&] {
        platform::FolderLock(folder).wait_for_shared();
        return is_released.load();
    });
    std::ignore = waiter.wait_for(std::chrono::milliseconds(50));
    is_released = true;
    first.reset();
    CHECK(waiter.get());
    CHECK(is_free());
    CHECK(fs::is_empty(folder));
}

TEST_CASE("random numbers differ in all their bits", "[platform]") {
    std::uint64_t differences = 0;
    for (int round = 0; round < 64; ++round) {
        const std::uint64_t first = platform::random_bits();
        differences |= first ^ platform::random_bits();
    }
    CHECK(differences == UINT64_MAX);
}

} // namespace platform_test
