// Which key opens what, and changing a store's key.
#include "diary.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

#ifndef _WIN32
#include <fcntl.h>
#include <unistd.h>
#endif

#include <fstream>
#include <future>

namespace keys_test {

using namespace diary;

namespace {

#ifndef _WIN32
/// Whether the process's writable memory has the bytes, which are given inverted.
bool is_in_memory(const std::string& inverted) {
    const int memory = open("/proc/self/mem", O_RDONLY);
    std::vector<char> part(1U << 16U);
    bool is_found = false;
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        const auto start = std::stoll(line.starts_with("ffff") ? "0" : line, nullptr, 16);
        const auto end = start == 0 ? 0 : std::stoll(line.substr(line.find('-') + 1), nullptr, 16);
        // The sanitizers' own maps are vast, and the stack has what registers once held.
        const bool is_heap = has(line, " rw-p ") && end - start < (1 << 28) && !has(line, "[stack]");
        for (auto at = start; is_heap && at < end && !is_found; at += 1 << 15) {
            const auto size =
                pread(memory, part.data(), static_cast<std::size_t>(std::min<long long>(end - at, 1 << 16)), at);
            const char first = static_cast<char>(~inverted[0]);
            const char* last = part.data() + std::max<ssize_t>(size, 32) - 31;
            for (const void* next = part.data();
                 !is_found &&
                 (next = std::memchr(next, first, static_cast<std::size_t>(last - static_cast<const char*>(next)))) !=
                     nullptr;
                 next = static_cast<const char*>(next) + 1) {
                is_found = std::ranges::equal(inverted, std::string_view(static_cast<const char*>(next), 32),
                                              [](char a, char b) { return a == static_cast<char>(~b); });
            }
            OPENSSL_cleanse(part.data(), part.size());
        }
    }
    close(memory);
    return is_found;
}
#endif

} // namespace

TEST_CASE("a key is 32 bytes in any container, and a passphrase is not empty", "[encryption]") {
    const Diary diary;
    std::ignore = diary.open_with(hb::encryption_key("aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"));
    std::array<std::byte, 32> bytes{};
    bytes.fill(std::byte{'a'});
    const std::vector<std::uint8_t> numbers(32, 'a');
    for (const hb::Encryption& same :
         {hb::encryption_key(bytes), hb::encryption_key(numbers), hb::encryption_key(std::span(numbers)),
          hb::encryption_key(std::string(32, 'a'))}) {
        CHECK(diary.open_with(same).box<Confession>().count() == 0);
    }
    fails_with<hb::UsageError>([] { return hb::encryption_key("secret"); }, {"32 bytes", "hb::passphrase"});
    fails_with<hb::UsageError>([] { return hb::encryption_key(std::array<std::uint8_t, 33>{}); }, {"this has 33"});
    fails_with<hb::UsageError>([] { return hb::encryption_key(hb::Bytes(64)); }, {"this has 64"});
    fails_with<hb::UsageError>([] { return hb::passphrase(""); }, {"empty"});
}

TEST_CASE_METHOD(Diary, "each wrong way to open has its own error and changes nothing, open elsewhere or not",
                 "[encryption]") {
    const fs::path plain = folder / "plain";
    const std::array stores{open_with(key), open_at(plain, {})};
    fill(stores[0], 3);
    if (GENERATE(false, true)) {
        std::ranges::for_each(stores, &hb::Store::close);
    }
    const std::size_t before = files();
    const hb::Options options{.read_only = GENERATE(false, true)};
    fails_with<hb::WrongKey>([&] { return open_with(key_of('b'), options); },
                             {"The key is not the one", store_path.string()});
    fails_with<hb::WrongKey>([&] { return open_with({}, options); }, {"is encrypted, and no key was given"});
    fails_with<hb::WrongKey>([&] { return open_with(hb::passphrase(std::string(32, 'a')), options); },
                             {"encrypted with a key, but a passphrase was given"});
    fails_with<hb::WrongKey>([&] { return open_at(plain, key, options); }, {"is not encrypted", "hb::encrypt"});
    fails_with<hb::WrongKey>([&] { return hb::detail::open_untyped(store_path, {}); }, {"no key was given"});
    CHECK(files() == before);
    CHECK(open_with(key, options).box<Confession>().count() == 3);
}

TEST_CASE_METHOD(Diary, "a passphrase opens only its own store, and stays out of messages", "[encryption]") {
    key = hb::passphrase("correct horse");
    fill(open_with(key), 1);
    try {
        std::ignore = open_with(hb::passphrase("correct horse "));
        FAIL("it has opened");
    } catch (const hb::StorageError& error) {
        CHECK(has(error.what(), "The passphrase is not the one"));
        CHECK(!has(error.what(), "horse"));
    }
    fails_with<hb::WrongKey>([&] { return open_with(key_of('a')); }, {"encrypted with a passphrase, but a key"});
}

TEST_CASE_METHOD(Diary, "of those who make a store at once, all with the winner's key get in",
                 "[encryption][threads]") {
    std::ignore = open_at(folder / "for the model file", {});
    expects_sound_store = false;
    for (int round = 0; round < 8; ++round) {
        fs::remove_all(store_path);
        const std::array keys{key_of('a'), hb::Encryption(), key_of('b')};
        std::vector<std::future<bool>> opens;
        opens.reserve(6);
        for (std::size_t i = 0; i < 6; ++i) {
            opens.push_back(
                std::async(std::launch::async, [&, own = keys.at((i + static_cast<std::size_t>(round)) % 3)] {
                    try {
                        return open_with(own).box<Confession>().put(Confession{}) != 0;
                    } catch (const hb::WrongKey&) {
                        return false;
                    }
                }));
        }
        std::vector<bool> results;
        std::ranges::transform(opens, std::back_inserter(results), &std::future<bool>::get);
        CHECK(std::ranges::count(results, true) == 2);
        CHECK(std::equal(results.begin(), results.begin() + 3, results.begin() + 3));
    }
}

TEST_CASE_METHOD(Diary, "encrypt, compact, rekey and decrypt keep everything, and refuse what makes no sense",
                 "[encryption]") {
    key = {};
    std::string content;
    {
        const hb::Store store = open_with({});
        fill(store, 200);
        roll_back(store, [&] { store.box<Confession>().put(Confession{}); });
        content = content_of(store);
        fails_with<hb::StorageError>([&] { return hb::encrypt(store_path, key_of('a')); }, {"is open"});
    }
    const auto require_content = [&](const hb::Encryption& given) {
        const hb::Store store = open_with(given);
        REQUIRE(content_of(store) == content);
        REQUIRE(store.check() == Strings{});
        roll_back(store, [&] { CHECK(store.box<Confession>().put(Confession{}) > 201); });
        REQUIRE(std::distance(fs::directory_iterator(store_path), fs::directory_iterator()) == 3);
    };
    fails_with<hb::WrongKey>([&] { return hb::decrypt(store_path, key_of('a')); }, {"is not encrypted"});
    fails_with<hb::UsageError>([&] { return hb::encrypt(store_path, {}); }, {"needs a key"});
    hb::encrypt(store_path, key_of('a'));
    require_content(key_of('a'));

    const std::size_t before = files();
    fails_with<hb::WrongKey>([&] { return hb::encrypt(store_path, key_of('a')); }, {"encrypted already", "rekey"});
    fails_with<hb::WrongKey>([&] { return hb::compact(store_path, {}); }, {"no key was given"});
    fails_with<hb::WrongKey>([&] { return hb::rekey(store_path, key_of('b'), key_of('c')); }, {"is not the one"});
    fails_with<hb::UsageError>([&] { return hb::rekey(store_path, key_of('a'), {}); }, {"needs a key"});
    CHECK(files() == before);
    hb::compact(store_path, key_of('a'));
    require_content(key_of('a'));

    const std::string old_data_key = inverted_data_key(open_with(key_of('a')));
    open_with(key_of('a')).backup(folder / "backup");
    hb::rekey(store_path, key_of('a'), key_of('b'));
    fails_with<hb::WrongKey>([&] { return open_with(key_of('a')); });
    CHECK(inverted_data_key(open_with(key_of('b'))) != old_data_key);
    require_content(key_of('b'));
    CHECK(content_of(open_at(folder / "backup", key_of('a'))) == content);

    hb::decrypt(store_path, key_of('b'));
    require_content({});
}

TEST_CASE_METHOD(Sandbox, "a store of format 1 can be encrypted", "[encryption]") {
    const auto exported = [this] {
        std::ostringstream text;
        hb::export_json(hb::Store(hb::detail::open_untyped(store_path, {.encryption = key})), text);
        return text.str();
    };
    key = {};
    install_data_file(released_file(1, GENERATE("data.mdb", "blocks.mdb", "client.mdb", "server.mdb")), store_path);
    const std::string before = exported();
    hb::encrypt(store_path, key = key_of('a'));
    CHECK(exported() == before);
}

TEST_CASE_METHOD(Diary, "a store in memory with a key has encrypted backups", "[encryption]") {
    const auto store = hb::Store::in_memory<Confidant, Confession>(
        {.model_file = model_file, .model_mode = hb::ModelMode::update, .encryption = key});
    fill(store, 10);
    store.backup(store_path);
    CHECK(content_of(open_with(key)) == content_of(store));
}

#ifndef _WIN32
TEST_CASE_METHOD(Diary, "no key is left in memory once the store is closed and its key is gone",
                 "[encryption][native]") {
    expects_sound_store = false;
    Random random(std::random_device{}());
    std::string inverted(32, '\0');
    std::ranges::generate(inverted, [&random] { return static_cast<char>(random.bits()); });
    hb::Encryption own = [&inverted] {
        hb::detail::Secret bytes(32);
        std::ranges::transform(inverted, bytes.data(), [](char byte) { return static_cast<char>(~byte); });
        return hb::encryption_key(bytes.view());
    }();
    const hb::Store store = open_with(own);
    fill(store, 10);
    const std::string data_key = inverted_data_key(store);
    REQUIRE(is_in_memory(inverted));
    own = {};
    CHECK(!is_in_memory(inverted));
    REQUIRE(is_in_memory(data_key));
    store.close();
    CHECK(!is_in_memory(data_key));
}
#endif

TEST_CASE("end a program with writes in the queue of a static store", "[.static-store]") {
    static std::optional<hb::Store> store;
    std::array<unsigned char, 32> random{};
    REQUIRE(RAND_bytes(random.data(), random.size()) == 1); // It would have OpenSSL end before the store does.
    store = hb::Store::open<Confidant, Confession>(
        "static", {.model_file = "static.json", .model_mode = hb::ModelMode::update, .encryption = key_of('a')});
    for (hb::Id id = 1; id <= 3000; ++id) {
        store->box<Confidant>().put_async(Confidant{.id = id, .surname = std::to_string(id)});
    }
    std::exit(0); // NOLINT(concurrency-mt-unsafe)
}

#ifndef _WIN32
TEST_CASE_METHOD(Diary, "a static store finishes its writes in a program that used OpenSSL before it",
                 "[encryption][fork][native]") {
    CHECK(in_child_process([this] {
              fs::current_path(folder);
              return execl("/proc/self/exe", "tests", "[static-store]", nullptr) == 0;
          }) == 0);
    const auto store = hb::Store::open<Confidant, Confession>(
        folder / "static", {.model_file = folder / "static.json", .encryption = key});
    CHECK(store.box<Confidant>().count() == 3000);
}
#endif

} // namespace keys_test
