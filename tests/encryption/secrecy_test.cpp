// What the files of an encrypted store show to someone who has no key.
#include "diary.hpp"

#include <set>

namespace secrecy_test {

using namespace diary;

namespace {

struct LaterConfession {
    hb::Id id = 0;
    std::string headline;
    std::string narrative;
    std::int64_t severity = 0;
    std::string afterthought;
};
HANABOX_ENTITY((LaterConfession, hb::stored_as("Confession")), id, headline, narrative, (severity, hb::indexed),
               (afterthought, hb::indexed));

constexpr hb::Id telling_id = 0x0054'454c'4c49'4e47;

/// Names, values in each form that a store gives them, and the names of its tables.
const Strings planted{"Confidant", "Confession", "surname",  "headline", "narrative", "severity", "sentiment",
                      "listeners", "whispered",  "Feathers", "IREVES",   "SEVERI",    "GNILLET",  "TELLING",
                      "afterthou", "regretted",  "objects/", "index/",   "pairs/",    "columns/", "catalog"};

/// Those that any file in the folder has.
std::set<std::string> planted_in(const fs::path& folder) {
    std::set<std::string> found;
    for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder)) {
        const std::string bytes = entry.path().filename().string() + (entry.is_regular_file() ? read_file(entry) : "");
        std::ranges::copy_if(planted, std::inserter(found, found.end()),
                             [&bytes](const std::string& it) { return has(bytes, it); });
    }
    return found;
}

} // namespace

TEST_CASE_METHOD(Diary, "no file shows a value or a name, at any time in a store's life", "[encryption]") {
    // The same life without a key shows that the search finds each of them.
    const bool is_encrypted = GENERATE(true, false);
    key = is_encrypted ? key : hb::Encryption();
    expects_sound_store = false;
    const fs::path files = folder / "files";
    fs::create_directory(files);
    std::set<std::string> found;
    const auto search = [&] { found.merge(planted_in(files)); };
    const hb::Progress searching = [&](std::uint64_t /*done*/, std::uint64_t /*total*/) { search(); };
    {
        const hb::Store store = open_at(files / "store", key, {.encryption_cache_size = 0});
        fill(store, 100);
        store.box<Confidant>().put(Confidant{.id = telling_id - 1, .surname = "x"});
        store.box<Confession>().put(Confession{.witness = telling_id - 1});
        roll_back(store, [&] {
            store.box<Confidant>().put(Confidant{.id = telling_id, .surname = "regretted"});
            fill(store, 100);
        });
        store.box<Confidant>().put(Confidant{.id = telling_id, .surname = "regretted"});
        store.box<Confession>().query(Confession_::id < 50).update(hb::set(Confession_::headline, "regretted"));
        store.box<Confession>().query(Confession_::id < 25).remove();
        store.backup(files / "backup", searching);
        search();
    }
    hb::compact(files / "store", key, searching);
    {
        const auto store = hb::Store::open<Confidant, LaterConfession>(
            files / "store",
            {.model_file = model_file,
             .model_mode = hb::ModelMode::update,
             .migrations = {hb::migration<LaterConfession>(
                 "regret", [](const auto& /*old*/, LaterConfession& it) { it.afterthought = "regretted"; })},
             .on_schema_change = [](const auto& /*report*/) {},
             .encryption = key});
        store.purge_retired();
        search();
    }
    if (is_encrypted) {
        hb::rekey(files / "store", key, key_of('b'), searching);
    }
    search();
    CHECK(found == (is_encrypted ? std::set<std::string>() : std::set(planted.begin(), planted.end())));
}

TEST_CASE_METHOD(Diary, "encrypting a plain store leaves nothing readable in its folder", "[encryption]") {
    {
        const hb::Store store = open_with({});
        fill(store, 20);
        roll_back(store, [&] { store.box<Confidant>().put(Confidant{.id = telling_id}); });
    }
    REQUIRE(has(read_file(store_path / "spent-ids"), "GNILLET"));
    hb::encrypt(store_path, key);
    CHECK(planted_in(store_path).empty());
}

TEST_CASE_METHOD(Diary, "no nonce comes twice, after rollbacks, forks, restored backups and copies",
                 "[encryption][fork]") {
    fill(open_with(key), 30);
    std::map<std::string, std::string> sealed_by_nonce;
    const auto change = [&](const fs::path& path) {
        const hb::Store store = open_at(path, key, {.encryption_cache_size = 0});
        roll_back(store, [&] { fill(store, 100); });
        fill(store, 30);
        return true;
    };
    const auto collect = [&](const fs::path& path) {
        for (const auto& [number, sealed] : nodes_in(path)) {
            // It goes by the nonce alone, though a repeat would do harm only under the same salt.
            CHECK(sealed_by_nonce.try_emplace(sealed.substr(16, 12), sealed).first->second == sealed);
            CHECK((number == 0 || (sealed.size() + hb::detail::page_header_size) % 4096 == 0));
        }
    };
    collect(store_path);
    const std::size_t first_count = sealed_by_nonce.size();
    open_with(key).backup(folder / "backup");
    for (const char* name : {"copy", "first child", "second child"}) {
        fs::copy(store_path, folder / name);
    }
    for (const char* name : {"first child", "second child"}) {
        REQUIRE(in_child_process([&] { return change(folder / name); }) == 0);
        collect(folder / name);
    }
    for (const fs::path& path : {store_path, folder / "copy", folder / "backup"}) {
        change(path);
        collect(path);
    }
    CHECK(sealed_by_nonce.size() > 4 * first_count);
}

TEST_CASE_METHOD(Diary, "the place of a node does not tell the rank of an indexed value", "[encryption]") {
    {
        const hb::Store store = open_with(key);
        store.write([&] {
            for (hb::Id id = 1; id <= 600; ++id) {
                store.box<Confidant>().put(
                    Confidant{.id = id, .surname = std::to_string(1000 + id) + std::string(400, 'x')});
            }
        });
    }
    // A removal rewrites one leaf of the index, besides nodes that all removals rewrite and the object's block.
    std::vector<std::vector<std::uint64_t>> rewritten;
    for (hb::Id id = 25; id < 600; id += 50) {
        const auto before = nodes_in(store_path);
        open_with(key).box<Confidant>().remove(id);
        rewritten.emplace_back();
        for (const auto& [number, sealed] : nodes_in(store_path)) {
            if (before.contains(number) && before.at(number) != sealed) {
                rewritten.back().push_back(number);
            }
        }
    }
    std::vector<std::uint64_t> leaves;
    for (std::size_t i = 0; i < rewritten.size(); ++i) {
        std::vector<std::uint64_t> own = rewritten[i];
        std::erase_if(own, [&](std::uint64_t number) {
            return std::ranges::count_if(rewritten,
                                         [number](const auto& all) { return std::ranges::count(all, number) > 0; }) > 1;
        });
        REQUIRE(own.size() >= 2);
        leaves.push_back(own.back()); // Leaves are numbered after values.
    }
    CHECK(!std::ranges::is_sorted(leaves));
}

} // namespace secrecy_test
