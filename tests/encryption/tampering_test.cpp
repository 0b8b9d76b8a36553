// Nodes that are changed, moved, missing or older: what reads, `check` and a salvage make of them.
#include "diary.hpp"
#include "support/random.hpp"
#include "support/storage.hpp"

namespace tampering_test {

using namespace diary;

namespace {

using Nodes = std::map<std::uint64_t, std::string>;

/// A closed store, and what its nodes were before its last commit.
struct Tampered : Diary {
    static constexpr hb::Id size = 60;

    Tampered() {
        fill(open_with(key), size);
        older = nodes_in(store_path);
        const hb::Store store = open_with(key);
        store.box<Confession>().query().update(hb::set(Confession_::headline, "later"));
        content = content_of(store);
        store.close();
        nodes = nodes_in(store_path);
    }

    /// It puts the node back afterwards.
    void require_detected(std::uint64_t number, const std::string& sealed) const {
        CAPTURE(number);
        replace_node(store_path, number, sealed);
        try {
            const hb::Store store = open_with(key, {.read_only = true});
            REQUIRE(has(store.check(), "node " + std::to_string(number) + " "));
            fails_with<hb::CorruptionError>([&] { store.backup(folder / "backup"); });
            const std::string found = content_of(store);
            REQUIRE(found == content); // It has not needed that node.
        } catch (const hb::CorruptionError& error) {
            CHECK(has(error.what(), "hanabox salvage"));
        }
        replace_node(store_path, number, nodes.at(number));
    }

    [[nodiscard]] std::map<hb::Id, std::string> narratives_in(const fs::path& path) const {
        std::map<hb::Id, std::string> found;
        for (const Confession& it : open_at(path, key).box<Confession>().all()) {
            found[it.id] = it.headline + it.narrative;
        }
        return found;
    }

    Nodes older;
    Nodes nodes;
    std::string content;
};

std::string with_flipped_bit(std::string bytes, Random& random) {
    const std::size_t at =
        random.one_in(2) ? random.below(bytes.size()) : (bytes.size() - 16 + random.below(44)) % bytes.size();
    bytes[at] = static_cast<char>(bytes[at] ^ (1 << random.below(8)));
    return bytes;
}

} // namespace

TEST_CASE_METHOD(Tampered, "any node that is changed, moved, missing or older gives a CorruptionError",
                 "[encryption]") {
    Random random(1);
    std::size_t replaced = 0;
    for (const auto& [number, sealed] : nodes) {
        const auto neighbour = nodes.upper_bound(number);
        const std::array<std::string, 4> others{with_flipped_bit(sealed, random), "",
                                                sealed.substr(0, sealed.size() - 1),
                                                (neighbour != nodes.end() ? neighbour : nodes.begin())->second};
        require_detected(number, others[0]);
        require_detected(number, others.at(1 + (number % 3)));
        if (older.contains(number) && older.at(number) != sealed) {
            require_detected(number, older.at(number));
            ++replaced;
        }
    }
    CHECK(replaced >= 4); // The root, the directory, a leaf and a block.
}

TEST_CASE_METHOD(Tampered, "a node from a backup that has gone its own way does not fit", "[encryption]") {
    fs::copy(store_path, folder / "fork");
    fill(open_at(folder / "fork", key), 1);
    std::size_t tried = 0;
    for (const auto& [number, sealed] : nodes_in(folder / "fork")) {
        if (nodes.contains(number) && nodes.at(number) != sealed) {
            require_detected(number, sealed);
            ++tried;
        }
    }
    CHECK(tried >= 5);
}

TEST_CASE_METHOD(Tampered, "an older root is noticed by a process that still has the older nodes",
                 "[encryption][fork]") {
    const hb::Store store = open_with(key);
    CHECK(content_of(store) == content);
    const auto in_another_process = [](const auto& work) {
        REQUIRE(in_child_process([&] { return work(), true; }) == 0);
    };
    in_another_process([&] { fill(open_with(key), 1); });
    in_another_process([&] { replace_node(store_path, 0, nodes.at(0)); });
    fails_with<hb::CorruptionError>([&] { return store.box<Confession>().count(); }, {"node 0"});
    expects_sound_store = false;
}

TEST_CASE_METHOD(Tampered, "a damaged block or large value is named, and the rest can be read and written",
                 "[encryption]") {
    Random random(1);
    std::set<std::pair<hb::Id, hb::Id>> named;
    for (const auto& [number, sealed] : nodes) {
        install_data_file(store_path / "data.mdb", folder / "copy");
        replace_node(folder / "copy", number, with_flipped_bit(sealed, random));
        try {
            std::ignore = narratives_in(folder / "copy");
        } catch (const hb::CorruptionError& error) {
            if (error.entity() == "Confession") {
                named.emplace(error.first_id(), error.last_id());
                const hb::Store store = open_at(folder / "copy", key);
                const hb::Id other = error.first_id() > 1 ? 1 : error.last_id() + 1;
                CHECK(store.box<Confession>().get(other).value().narrative == confession(other).narrative);
                CHECK(store.box<Confidant>().put(Confidant{.id = 2}) == 2);
            }
        }
    }
    CHECK(named.contains({10, 10}));
    CHECK(named.size() > size / 10);
}

TEST_CASE_METHOD(Tampered, "a salvage loses little to any one node, and never takes an older one", "[encryption]") {
    const auto whole = narratives_in(store_path);
    CHECK(salvaged(store_path, folder / "whole", key) == Strings{});
    CHECK(content_of(open_at(folder / "whole", key, {.on_schema_change = [](const auto&) {}})) == content);
    fails_with<hb::WrongKey>([&] { return salvaged(store_path, folder / "none", {}); }, {"no key was given"});
    fails_with<hb::WrongKey>([&] { return salvaged(store_path, folder / "none", key_of('b')); }, {"not the one"});

    Random random(2);
    for (const auto& [number, sealed] : nodes) {
        CAPTURE(number);
        const bool has_older = older.contains(number) && older.at(number) != sealed;
        replace_node(store_path, number, has_older ? older.at(number) : with_flipped_bit(sealed, random));
        fs::remove_all(folder / "saved");
        const Strings losses = salvaged(store_path, folder / "saved", key);
        const auto saved = narratives_in(folder / "saved");
        CAPTURE(losses);
        CHECK(std::ranges::includes(whole, saved));
        CHECK(saved.size() >= size / 2);
        CHECK((saved.size() == size || has(losses, "Confession ")));
        replace_node(store_path, number, sealed);
    }
}

TEST_CASE_METHOD(Tampered, "damage to the wrapped key is not taken for a wrong key, and a salvage has a spare",
                 "[encryption]") {
    replace_entry(store_path, "hanabox", "encryption", std::string(98, 'x'));
    fails_with<hb::CorruptionError>([&] { return open_with(key); }, {"its wrapped key fails its checksum"});
    CHECK(salvaged(store_path, folder / "saved", key) == Strings{});
    CHECK(narratives_in(folder / "saved").size() == size);

    replace_entry(store_path, "sealed", std::string(1, '\0'), "x");
    fails_with<hb::StorageError>([&] { return salvaged(store_path, folder / "none", key); }, {"both copies"});
    for (const char* version_and_cost : {"\x01\x11", "\x03\x11", "\x02\x3f"}) {
        replace_entry(store_path, "hanabox", "encryption",
                      hb::detail::with_checksum(version_and_cost + std::string(92, 'x')));
        fails_with<hb::StorageError>([&] { return open_with(hb::passphrase("x")); }, {"does not know"});
    }
    expects_sound_store = false;
}

} // namespace tampering_test
