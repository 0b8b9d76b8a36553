// What every test file includes.
#pragma once

#include "catch.hpp"

#include <hanabox/core/text_lists.hpp>
#include <hanabox/hanabox.hpp>

#include <filesystem>
#include <functional>
#include <set>
#include <source_location>
#include <string>
#include <vector>

namespace hb = hanabox;
namespace fs = std::filesystem;

using Ids = std::vector<hb::Id>;
using Strings = std::vector<std::string>;

std::string read_file(const fs::path& path);
void write_file(const fs::path& path, std::string_view bytes);
/// The files and folders that are directly in it.
std::set<fs::path> files_in(const fs::path& folder);

/// `text` with the first `from` replaced. Fails the test if there is none.
std::string replaced(std::string text, std::string_view from, std::string_view to);

bool has(std::string_view text, std::string_view part);
bool has(const Strings& lines, std::string_view part);

/// The environment's HANABOX_TEST_ENCRYPTED. If that is set, the tests' stores are encrypted, with a cache of that many
/// bytes. Tests that need a plain store have the tag `[plain]`, and those that are always run both ways `[both]`.
std::optional<std::uint64_t> test_cache_size();
/// The key that they then have, and else none.
hb::Encryption test_key();

/// Gives `Options` or `UntypedOptions` that key and cache, unless they have a key.
template <class AnyOptions = hb::Options>
AnyOptions with_test_key(AnyOptions options) {
    if (hb::detail::source_of(options.encryption) == nullptr) {
        options.encryption = test_key();
        options.encryption_cache_size = test_cache_size().value_or(options.encryption_cache_size);
    }
    return options;
}

// These four use that key.

std::shared_ptr<hb::detail::Database> open_with_types(const fs::path& path, hb::detail::Declarations declarations,
                                                      const hb::Options& options);
std::shared_ptr<hb::detail::Database> open_without_types(const fs::path& path,
                                                         const hb::detail::UntypedOptions& options = {});
hb::CompactionReport compact_test_store(const fs::path& path);

template <class... Types>
hb::Store open_store(const fs::path& path, const hb::Options& options) {
    return hb::Store::open<Types...>(path, with_test_key(options));
}

Strings faults_of(const fs::path& store, const hb::Encryption& key = test_key());

/// A fresh folder for a store and its model file. When the test ends, the store must pass the integrity check.
class Sandbox {
public:
    Sandbox();
    Sandbox(const Sandbox&) = delete;
    Sandbox& operator=(const Sandbox&) = delete;
    ~Sandbox();

    // NOLINTBEGIN(modernize-use-nodiscard): many tests open a store for the effect alone.

    /// Opens as a developer does: the model file follows the code.
    template <class... Types>
    hb::Store open(hb::Options options = {}) const {
        options.model_mode = hb::ModelMode::update;
        return verify<Types...>(options);
    }

    /// Opens as a shipped program does, with the model file unless `options` has the model's text.
    template <class... Types>
    hb::Store verify(hb::Options options = {}) const {
        options.model_file = options.model_json.empty() ? model_file : "";
        if (hb::detail::source_of(options.encryption) == nullptr && !test_cache_size()) {
            options.encryption = key;
        }
        if (!options.on_schema_change) {
            options.on_schema_change = [](const hb::MigrationReport& /*report*/) {};
        }
        return open_store<Types...>(store_path, options);
    }

    // NOLINTEND(modernize-use-nodiscard)

    /// A digest of the names and bytes of all files but LMDB's lock file, which readers write to.
    [[nodiscard]] std::size_t files() const;

    fs::path folder;
    fs::path store_path;
    fs::path model_file;
    hb::Encryption key = test_key();
    bool expects_sound_store = true;
};

void check_failure(hb::detail::FunctionRef<void()> action, bool (*is_expected)(const std::exception&),
                   const Strings& parts, const std::source_location& where);

/// Checks that `action` throws an `Expected` whose message has all the parts.
template <class Expected>
void fails_with(const auto& action, const Strings& parts = {},
                const std::source_location& where = std::source_location::current()) {
    check_failure([&action] { static_cast<void>(action()); },
                  [](const std::exception& error) { return dynamic_cast<const Expected*>(&error) != nullptr; }, parts,
                  where);
}

/// Thrown by tests to end a transaction.
struct Rollback : std::exception {};

/// Runs `work` in a write transaction, and rolls that back.
void roll_back(const hb::Store& store, hb::detail::FunctionRef<void()> work);

/// What a program of the machine that has built the tests prints. It must succeed.
std::string output_of(const std::vector<std::string>& command);

/// Runs `work` in a forked process. A test that does so has the tag `[fork]`.
class ChildProcess {
public:
    explicit ChildProcess(hb::detail::FunctionRef<bool()> work);

    /// The status as `waitpid` gives it: 0 if `work` returned true.
    [[nodiscard]] int wait() const;

    /// Sends SIGKILL, and says whether that is what ended it.
    [[nodiscard]] bool kill() const;

private:
    int id_;
};

inline int in_child_process(hb::detail::FunctionRef<bool()> work) {
    return ChildProcess(work).wait();
}

/// The number of seeds for a property test: `usual` times the environment's HANABOX_TEST_SCALE, which is 1 if unset.
unsigned seed_count(unsigned usual);

/// A file or folder of the real ObjectBox material, which is no part of the project. Empty, with a note that the test
/// is skipped, where it is absent.
fs::path shared_material(const char* relative_path);

template <class Range>
Ids ids_of(const Range& objects) {
    Ids ids;
    for (const auto& object : objects) {
        ids.push_back(object.id);
    }
    return ids;
}
