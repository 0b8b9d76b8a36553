#include "storage.hpp"
#include "test.hpp"

#ifdef _WIN32
#include <hanabox/storage/data_file.hpp>
#endif

#include <fstream>
#include <iostream>
#include <random>
#include <sstream>

std::string read_file(const fs::path& path) {
#ifdef _WIN32
    if (path.filename() == "data.mdb" && fs::file_size(path) > 1U << 30U) { // It has those zeros while it is open.
        const hb::detail::platform::File data_file(path, hb::detail::platform::Open::read);
        return hb::detail::platform::read(data_file, hb::detail::content_size(data_file), 0);
    }
#endif
    const std::ifstream file(path, std::ios::binary);
    if (!file) {
        throw std::runtime_error("cannot read " + path.string());
    }
    std::ostringstream bytes;
    bytes << file.rdbuf();
    return bytes.str();
}

void write_file(const fs::path& path, std::string_view bytes) {
    std::ofstream file(path, std::ios::binary);
    if (!(file << bytes << std::flush)) {
        throw std::runtime_error("cannot write " + path.string());
    }
}

std::set<fs::path> files_in(const fs::path& folder) {
    return {fs::directory_iterator(folder), fs::directory_iterator()};
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    CAPTURE(from);
    REQUIRE(has(text, from));
    return text.replace(text.find(from), from.size(), to);
}

bool has(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

bool has(const Strings& lines, std::string_view part) {
    return has(hb::detail::join(lines, "\n"), part);
}

std::optional<std::uint64_t> test_cache_size() {
    const char* size = std::getenv("HANABOX_TEST_ENCRYPTED"); // NOLINT(concurrency-mt-unsafe)
    return size == nullptr ? std::nullopt : std::optional<std::uint64_t>(std::stoull(size));
}

std::shared_ptr<hb::detail::Database> open_with_types(const fs::path& path, hb::detail::Declarations declarations,
                                                      const hb::Options& options) {
    return hb::detail::open_database(path, declarations, with_test_key(options));
}

std::shared_ptr<hb::detail::Database> open_without_types(const fs::path& path,
                                                         const hb::detail::UntypedOptions& options) {
    return hb::detail::open_untyped(path, with_test_key(options));
}

hb::CompactionReport compact_test_store(const fs::path& path) {
    return test_cache_size() ? hb::detail::compact_store(path, {.now = test_key()}, {}) : hb::compact(path);
}

Sandbox::Sandbox() {
    do {
        folder = fs::temp_directory_path() / ("hanabox-test-" + std::to_string(std::random_device()()));
    } while (!fs::create_directory(folder));
    fs::permissions(folder, fs::perms::owner_all);
    store_path = folder / "store";
    model_file = folder / "model.json";
}

Sandbox::~Sandbox() {
    Strings faults;
    try {
        if (expects_sound_store && fs::exists(store_path / "data.mdb")) {
            convert_if_foreign(store_path); // The server that wrote it may be a program for another target.
            faults = faults_of(store_path, key);
        }
        fs::remove_all(folder);
    } catch (const std::exception& error) {
        faults = {error.what()};
    }
    CHECK(faults == Strings{});
}

std::size_t Sandbox::files() const {
    std::size_t digest = 0;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
        if (entry.path().filename() != "lock.mdb") {
            digest +=
                std::hash<std::string>{}(entry.path().string() + (entry.is_regular_file() ? read_file(entry) : ""));
        }
    }
    return digest;
}

void check_failure(hb::detail::FunctionRef<void()> action, bool (*is_expected)(const std::exception&),
                   const Strings& parts, const std::source_location& where) {
    INFO("at " << where.file_name() << ':' << where.line());
    try {
        action();
    } catch (const std::exception& error) {
        const std::string message = error.what();
        CAPTURE(message);
        CHECK(is_expected(error));
        for (const std::string& part : parts) {
            CAPTURE(part);
            CHECK(has(message, part));
        }
        return;
    }
    FAIL_CHECK("nothing was thrown");
}

void roll_back(const hb::Store& store, hb::detail::FunctionRef<void()> work) {
    fails_with<Rollback>([&] {
        store.write([work] {
            work();
            throw Rollback();
        });
    });
}

unsigned seed_count(unsigned usual) {
    const char* scale = std::getenv("HANABOX_TEST_SCALE"); // NOLINT(concurrency-mt-unsafe)
    return usual * (scale == nullptr ? 1 : static_cast<unsigned>(std::stoul(scale)));
}

fs::path shared_material(const char* relative_path) {
    fs::path path = fs::path(HANABOX_SOURCE_DIR) / ".." / "shared" / relative_path;
    if (!fs::exists(path)) {
        std::cout << "Skipped, since ../shared/" << relative_path << " is absent\n";
        path.clear();
    }
    return path;
}
