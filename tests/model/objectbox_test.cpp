// Files that ObjectBox's generators wrote. Those tagged [shared] are real, and come from public projects.
#include "support/models.hpp"

#include <hanabox/codec/value.hpp>
#include <hanabox/codec/value_cell.hpp>

namespace objectbox_test {

using namespace hb::detail;

namespace {

struct Author {
    hb::Id id = 0;
    std::optional<std::string> name;
};
HANABOX_ENTITY(Author, id, name);

struct Note {
    hb::Id id = 0;
    std::string text;
    hb::Date date;
    hb::ToOne<Author> author;
};
HANABOX_ENTITY(Note, id, text, (date, hb::indexed), (author, hb::cascade));

void use_notes_with(const Sandbox& sandbox, const std::string& model_text) {
    write_file(sandbox.model_file, model_text);
    sandbox.verify<Note, Author>().box<Note>().put(Note{.text = "hello", .author = Author{}});
    const hb::Store store = sandbox.open<Note, Author>();
    CHECK(store.migration().empty());
    CHECK(store.box<Note>().get(1)->author->name == std::nullopt);
    CHECK(store.box<Author>().remove(1));
    CHECK(store.box<Note>().empty());
    CHECK(read_file(sandbox.model_file) == model_text);
    CHECK(recovered(sandbox.store_path) == model_text);
}

OwnedCell sample(ValueType type, std::uint64_t serial) {
    if (type.is_list()) {
        OwnedCell list;
        append_element(list.bytes, type.element(), sample(type.element(), serial).view());
        return list;
    }
    const std::string text = std::to_string(serial);
    switch (type.kind) {
    case Kind::id:
    case Kind::link: return OwnedCell::blank(type);
    case Kind::float32:
    case Kind::float64: return cell_of(type, Value::of_real(static_cast<double>(serial)));
    default:
        return cell_of(type,
                       type.is_variable() ? Value::of_bytes(text, Value::Sort::text) : Value::of_unsigned(serial));
    }
}

/// One store that is given model after model, and an object more in each entity after each.
class Replay {
public:
    explicit Replay(fs::path store) : path_(std::move(store)) {}

    void apply(const std::string& text) {
        const UntypedStore store(path_, text);
        for (const EntityModel& entity : load(text).entities) {
            Objects& expected = objects_[entity.id.uid];
            CellsByUid cells;
            for (const PropertyModel& property : entity.properties) {
                cells[property.id.uid] = sample(property.type, ++serial_);
            }
            expected[store.put(entity.id.uid, 0, cells)] = cells;
            const Objects found = store.objects(entity.id.uid);
            REQUIRE(found.size() == expected.size());
            for (const auto& [id, values] : found) {
                REQUIRE(std::ranges::all_of(values, [&known = expected.at(id)](const auto& it) {
                    return !known.contains(it.first) || known.at(it.first) == it.second;
                }));
            }
        }
    }

private:
    fs::path path_;
    std::map<Uid, Objects> objects_;
    std::uint64_t serial_ = 0;
};

/// Files from before model version 5 name no types. This takes them from a later model, and makes the rest strings,
/// or the ID where an entity has none.
std::string with_types(const std::string& text, const Model& later) {
    std::map<std::string, Json> known;
    for (const EntityModel& entity : later.entities) {
        for (const PropertyModel& property : entity.properties) {
            known[to_string(property.id)] = property.source;
        }
    }
    Json file = json_of(text);
    Vector<Json> entities = file["entities"].items;
    for (Json& entity : entities) {
        Vector<Json> properties = entity["properties"].items;
        for (Json& property : properties) {
            const Json& typed = known[property["id"].text];
            property.set("type", typed.is_null() ? Json::of_number(9) : typed["type"]);
            property.set("flags", typed["flags"]);
        }
        if (std::ranges::none_of(properties,
                                 [](const Json& it) { return it["flags"].as_number<int>().value_or(0) % 2 == 1; })) {
            properties[0].set("type", Json::of_number(6));
            properties[0].set("flags", Json::of_number(1));
        }
        entity.set("properties", Json::array(properties));
    }
    file.set("entities", Json::array(entities));
    return to_string(file, {});
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a generator's file opens unedited, and the code says what it cannot", "[model]") {
    use_notes_with(*this, R"({"entities": [
        {"id": "3:300", "lastPropertyId": "7:307", "name": "note", "properties": [
            {"id": "2:302", "name": "Text", "type": 9}, {"id": "1:301", "name": "Id", "type": 6, "flags": 8193},
            {"id": "4:304", "name": "date", "type": 10, "flags": 2048, "indexId": "1:401"},
            {"id": "6:306", "name": "authorId", "type": 11, "flags": 1548, "indexId": "2:402", "relationTarget": "Author"}]},
        {"id": "5:18446744073709551615", "lastPropertyId": "2:502", "name": "Author", "properties": [
            {"id": "1:501", "name": "id", "type": 6, "flags": 1}, {"id": "2:502", "name": "name", "type": 9}]}],
        "lastEntityId": "5:18446744073709551615", "lastIndexId": "2:402", "lastRelationId": "", "retiredRelationUids": null})");
}

TEST_CASE_METHOD(Sandbox, "a unique property that a generator's file adds is null in older objects", "[model]") {
    const std::string first =
        R"({"lastEntityId": "1:300", "entities": [{"id": "1:300", "name": "Author", "lastPropertyId": "1:301",
        "properties": [{"id": "1:301", "name": "id", "type": 6, "flags": 1}]}]})";
    Replay replay(store_path);
    replay.apply(first);
    replay.apply(first);
    replay.apply(replaced(replaced(first, "1:301", "2:302"), "1}",
                          R"(1}, {"id": "2:302", "name": "name", "type": 9, "flags": 2080})"));
    CHECK(UntypedStore(store_path, recovered(store_path)).objects(300).at(2).at(302).null);
}

TEST_CASE_METHOD(Sandbox, "the model printed in ObjectBox's guide opens unedited", "[model][shared]") {
    if (const fs::path guide = shared_material("reference/objectbox-meta-model.txt"); !guide.empty()) {
        const std::string text = read_file(guide);
        const std::size_t start = text.find("{\n  \"_note1\"");
        use_notes_with(*this, text.substr(start, text.find("```", start) - start));
    }
}

TEST_CASE("real model files load and are written back as they were, or are refused with a reason", "[model][shared]") {
    const fs::path folder = shared_material("objectbox/models");
    if (folder.empty()) {
        return;
    }
    int loaded = 0;
    for (const fs::path& file : files_in(folder)) {
        CAPTURE(file);
        try {
            const Model model = load(read_file(file));
            CHECK((load(text_of(model)).source == model.source));
            const Sandbox sandbox;
            Replay(sandbox.store_path).apply(read_file(file));
            ++loaded;
        } catch (const hb::ModelError& error) {
            CAPTURE(error.what());
            CHECK((has(error.what(), "has no type") || has(error.what(), "early 2017") ||
                   has(error.what(), "reads versions 4 and 5")));
        }
    }
    CHECK(loaded == 41);
}

TEST_CASE_METHOD(Sandbox, "real histories replay on one store with every surviving value", "[model][shared]") {
    const std::string project = GENERATE("anitrend", "bluebubbles", "swift-notes");
    const fs::path histories = shared_material("objectbox/histories");
    if (histories.empty()) {
        return;
    }
    const std::set<fs::path> steps = files_in(histories / project);
    const Model newest = load(read_file(*steps.rbegin()));
    Replay replay(store_path);
    Strings refused;
    for (const fs::path& step : steps) {
        CAPTURE(step);
        const std::string text = json_of(read_file(step))["modelVersion"].text == "5"
                                     ? read_file(step)
                                     : with_types(read_file(step), newest);
        const std::size_t before = files();
        try {
            replay.apply(text);
        } catch (const hb::SchemaConflict& error) {
            CAPTURE(error.what());
            const bool clashes = has(error.what(), "with another UID");
            REQUIRE((clashes || has(error.what(), "store is newer")));
            refused.push_back(step.stem().string() + (clashes ? " clashes" : " is older"));
            REQUIRE(files() == before);
            if (clashes &&
                project == "bluebubbles") { // It went on from another branch. This is the remedy in the message.
                Model mended = load(text);
                const Model stored = load(recovered(store_path));
                mended.retired.entities.push_back(find_by_name(stored.entities, "ThemeStruct")->id.uid);
                replay.apply(text_of(mended));
            }
        }
    }
    CHECK(refused == std::map<std::string, Strings>{{"anitrend", {"08 clashes"}},
                                                    {"bluebubbles", {"09 clashes", "37 is older"}}}[project]);
}

TEST_CASE("real merges keep both sides' additions, and open both sides' stores", "[model][shared]") {
    const fs::path folder = shared_material("objectbox/merges");
    if (folder.empty()) {
        return;
    }
    for (const fs::path& merge : files_in(folder)) {
        CAPTURE(merge);
        const std::string base = read_file(merge / "base.json");
        const std::string result = merged(base, read_file(merge / "ours.json"), read_file(merge / "theirs.json"));
        for (const char* side : {"ours.json", "theirs.json"}) {
            CAPTURE(side);
            for (const EntityModel& entity : load(read_file(merge / side)).entities) {
                for (const PropertyModel& property : entity.properties) {
                    CHECK((issued_uids(load(base)).contains(property.id.uid) ||
                           has(result, concat({":", property.id.uid}))));
                }
            }
            const Sandbox sandbox;
            Replay replay(sandbox.store_path);
            replay.apply(read_file(merge / side));
            replay.apply(result);
        }
    }
}

} // namespace objectbox_test
