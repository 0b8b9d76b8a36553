// What an open says of retired data, and how that comes back.
#include "support/models.hpp"

#include <iostream>
#include <sstream>

namespace restore_test {

namespace {

struct Author {
    hb::Id id = 0;
};
HANABOX_ENTITY(Author, id);

struct Size {
    int width = 0;
};
HANABOX_EMBEDDED(Size, width);

struct Fields {
    hb::Id id = 0;
    std::string text;
    Size size;
    hb::ToMany<Author> readers;
};

struct Full : Fields {};
ITEM(Full, (text, hb::indexed), size, readers);

struct Bare : Fields {};
HANABOX_ENTITY((Bare, hb::stored_as("Item")), id);

struct RestoredEntity : Fields {};
HANABOX_ENTITY((RestoredEntity, hb::stored_as("Item"), hb::restored()), id, (text, hb::indexed), size, readers);

struct RestoredFields : Fields {};
ITEM(RestoredFields, (text, hb::indexed, hb::restored()), (size, hb::restored()), (readers, hb::restored()));

struct Shelf : Sandbox {
    Shelf() { open<Author, Full>().box<Full>().put(Full{{.text = "precious", .size = {7}, .readers = {Author{}}}}); }

    template <class T>
    [[nodiscard]] std::string first_item(const hb::Options& options = {}) const {
        const auto box = verify<Author, T>(options).template box<T>();
        return box.empty() ? "" : hb::to_json(box.get(1).value());
    }

    const std::string precious = R"({"id":1,"text":"precious","size":{"width":7},"readers":[1]})";
};

} // namespace

TEST_CASE_METHOD(Shelf, "a forgotten entity is reported twice, and can be restored", "[migration]") {
    const Shelf skipping;
    CHECK(open<Author>().migration().retirements ==
          Strings{"entity Item is retired, with 1 object. To get its data back, declare it with hb::restored() before "
                  "the store is purged"});
    if (GENERATE(false, true)) {
        const hb::Store store = open<Author, Full>();
        CHECK(has(store.migration().warnings, "entity Item is new and starts empty"));
        CHECK(has(store.migration().warnings, "hb::restored()"));
        store.box<Full>().put(Full{{.text = "in between"}});
        CHECK(has(open<Author, RestoredEntity>().migration().retirements, "export STORE --retired"));
    } else {
        fails_with<hb::ModelError>([&] { return verify<Author, RestoredEntity>(); }, {"restore entity Item"});
        CHECK(open<Author, RestoredEntity>().migration().warnings.empty());
    }
    CHECK(open<Author, RestoredEntity>().migration().empty());
    CHECK(first_item<RestoredEntity>() == precious);
    CHECK(first_item<Full>() == precious);
    CHECK(verify<Author, Full>().box<Full>().query(Full_::text == "precious").count() == 1);
    CHECK(skipping.first_item<RestoredEntity>({.model_json = read_file(model_file)}) == precious);
}

TEST_CASE_METHOD(Shelf, "forgotten fields are reported twice, and can be restored", "[migration]") {
    const hb::MigrationReport report = open<Author, Bare>().migration();
    const Strings& retirements = report.retirements;
    REQUIRE(retirements.size() == 3);
    CHECK(has(retirements[0], "property Item.text is retired, with its values in 1 object"));
    CHECK(has(retirements[2], "relation Item.readers is retired, with 1 link"));
    CHECK(has(report.to_string(), retirements[0]));
    if (GENERATE(false, true)) {
        CHECK(open<Author, Full>().migration().warnings.size() == 3);
    }
    open<Author, RestoredFields>();
    CHECK(open<Author, RestoredFields>().migration().empty());
    CHECK(first_item<RestoredFields>() == precious);
}

TEST_CASE_METHOD(Shelf, "the model file alone tells what to restore, and so does the store alone", "[migration]") {
    open<Author>();
    SECTION("the developer's store is gone") {
        const Shelf customer;
        customer.verify<Author>({.model_json = read_file(model_file)});
        fs::remove_all(store_path);
        open<Author, RestoredEntity>();
        CHECK(customer.first_item<RestoredEntity>({.model_json = read_file(model_file)}) == precious);
    }
    SECTION("the file has no names, as when release 1.0 wrote it") {
        write_file(model_file, replaced(read_file(model_file), "retiredNames", "unknownKey"));
        open<Author, RestoredEntity>();
        CHECK(first_item<Full>() == precious);
    }
}

TEST_CASE_METHOD(Shelf, "the model from before a restoration is an older one, and a merge keeps it", "[migration]") {
    open<Author, Bare>();
    const std::string base = read_file(model_file);
    open<Author, RestoredFields>();
    const std::string ours = read_file(model_file);
    fails_with<hb::SchemaConflict>([&] { return verify<Author, Bare>({.model_json = base}); }, {"newer"});
    verify<Author, Bare>({.model_json = base, .allow_newer_store = true}).box<Bare>().put(Bare{{.id = 1}});
    CHECK(first_item<Full>({.model_json = merged(base, ours, base)}) == precious);
    CHECK(first_item<Full>({.model_json = merged(base, base, ours)}) == precious);
}

TEST_CASE_METHOD(Shelf, "what was purged is restored empty, and what has no data is not reported", "[migration]") {
    open<Author>().purge_retired();
    CHECK(open<Author, Full>().migration().warnings.empty());
    CHECK(open<Author>().migration().retirements.empty());
    CHECK(open<Author, RestoredEntity>().box<RestoredEntity>().empty());
    CHECK(Sandbox().open<Author, RestoredEntity>().box<RestoredEntity>().empty());
}

TEST_CASE_METHOD(Shelf, "a schema change goes to on_schema_change, or else to standard error", "[migration]") {
    std::vector<hb::MigrationReport> heard;
    hb::Options options{.model_file = model_file, .model_mode = hb::ModelMode::update};
    if (GENERATE(false, true)) {
        options.on_schema_change = [&heard](const hb::MigrationReport& report) { heard.push_back(report); };
    }
    const std::ostringstream said;
    std::streambuf* const standard_error = std::cerr.rdbuf(said.rdbuf());
    open_store<Author>(folder / "new",
                       {.model_mode = options.model_mode, .on_schema_change = options.on_schema_change});
    open_store<Author, Full>(store_path, options);
    open_store<Author>(store_path, options);
    open_store<Author, Full>(store_path, options);
    std::cerr.rdbuf(standard_error);
    if (options.on_schema_change) {
        REQUIRE(heard.size() == 2);
        CHECK(heard[0].changes == Strings{"retire entity Item"});
        CHECK(said.str().empty());
    } else {
        CHECK(std::ranges::count(said.str(), '\n') == 2);
        CHECK(has(said.str(), "hanabox: " + store_path.string() + ": entity Item is retired"));
        CHECK(has(said.str(), "warning: entity Item is new"));
    }
}

} // namespace restore_test
