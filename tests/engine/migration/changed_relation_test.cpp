// Relations in a schema change: a to-one that becomes a to-many, the reverse, and what migrations do with links.
#include "support/models.hpp"

namespace changed_relation_test {

namespace {

struct Tag {
    hb::Id id = 0;
};
HANABOX_ENTITY(Tag, id);

struct Single {
    hb::Id id = 0;
    hb::ToOne<Tag> tag;
};
ITEM(Single, tag);

struct Several {
    hb::Id id = 0;
    hb::ToMany<Tag> tags;
};
ITEM(Several, (tags, hb::renamed_from("tag")));

struct Unhinted : Several {};
ITEM(Unhinted, (tags, hb::stored_as("tag")));

struct SingleAgain {
    hb::Id id = 0;
    hb::ToOne<Tag> main;
};
ITEM(SingleAgain, (main, hb::renamed_from("tags")));

struct Retargeted {
    hb::Id id = 0;
    hb::ToMany<Retargeted> tag;
};
ITEM(Retargeted, tag);

struct Split {
    hb::Id id = 0;
    hb::ToMany<Tag> tags;
    hb::ToMany<Tag> later;
    hb::ToMany<Split> twins;
    hb::Backlink<Split> twin_of;
};
ITEM(Split, tags, later, twins, twin_of);

struct Blog : Sandbox {
    Blog() { open<Tag, Single>().box<Single>().put({Single{.tag = Tag{}}, Single{}, Single{.tag = Tag{}}}); }

    template <class T>
    hb::Store migrate(auto... steps) const { // NOLINT(modernize-use-nodiscard)
        int number = 0;
        return open<Tag, T>({.migrations = {hb::migration<T>("step " + std::to_string(++number), steps)...}});
    }

    void give_item_1_both_tags() const {
        Several item{.id = 1};
        item.tags.add(2);
        open<Tag, Several>().box<Several>().put(item);
    }
};

} // namespace

TEST_CASE_METHOD(Blog, "a to-one keeps its links as a to-many, and as a to-one again", "[migration]") {
    const Blog skipping;
    const hb::Store store = open<Tag, Several>();
    CHECK(has(store.migration().changes, "change Item.tags from to-one to Tag into to-many to Tag"));
    CHECK(store.migration().retirements.empty());
    CHECK(store.box<Several>().get(3)->tags.ids() == Ids{2});
    CHECK(store.box<Several>().query(Several_::tags.empty()).find_ids() == Ids{2});
    store.box<Several>().put(Several{.id = 2, .tags = {Tag{.id = 2}}});

    const auto again = open<Tag, SingleAgain>().box<SingleAgain>();
    CHECK(again.query(SingleAgain_::main == 2).find_ids() == Ids{2, 3});
    const auto skipped = skipping.verify<Tag, SingleAgain>({.model_json = read_file(model_file)}).box<SingleAgain>();
    CHECK(skipped.query().property(SingleAgain_::main).find() == Ids{1, 0, 2});
}

TEST_CASE_METHOD(Blog, "a relation that keeps its name needs no hint, and the model file needs no code",
                 "[migration]") {
    const Blog customer;
    CHECK(open<Tag, Unhinted>().box<Unhinted>().get(1)->tags.ids() == Ids{1});
    CHECK(UntypedStore(customer.store_path, read_file(model_file)).typed().check().empty());
    CHECK(customer.verify<Tag, Unhinted>({.model_json = read_file(model_file)}).box<Unhinted>().get(3)->tags.ids() ==
          Ids{2});
}

TEST_CASE_METHOD(Blog, "links that do not fit their new form need a migration", "[migration]") {
    const std::size_t before = files();
    fails_with<hb::SchemaConflict>([&] { return open<Tag, Retargeted>(); }, {"Item.tag", "into to-many to Item"});
    CHECK(files() == before);

    give_item_1_both_tags();
    fails_with<hb::SchemaConflict>([&] { return open<Tag, SingleAgain>(); }, {"Item.main", "Item 1 has 2 links"});
    const hb::Store store = migrate<SingleAgain>([](const hb::OldObject& old, SingleAgain& item) {
        if (const auto tags = old.get<Ids>("tags"); tags.size() > 1) {
            item.main = tags.back();
        }
    });
    CHECK(store.box<SingleAgain>().query().property(SingleAgain_::main).find() == Ids{2, 0, 2});
}

TEST_CASE_METHOD(Blog, "a migration reads and fills to-manys, and a later one is warned of that", "[migration]") {
    give_item_1_both_tags();
    const hb::Store store = migrate<Split>(
        [](const hb::OldObject& old, Split& item) {
            CHECK(item.tags.ids() == old.get<Ids>("tags"));
            item.tags.remove(1);
            item.twins.add(old.id());
        },
        [](const hb::OldObject& old, Split& item) { item.later.replace(old.get<Ids>("tags")); });
    const Split item = store.box<Split>().get(1).value();
    CHECK(item.tags.ids() == Ids{2});
    CHECK(item.later.ids() == Ids{1, 2});
    CHECK(item.twin_of.ids() == Ids{1});
    CHECK(has(store.migration().warnings, R"("step 2" reads Item.tags with old.get)"));
}

TEST_CASE_METHOD(Blog, "a migration cannot link what is not stored, or use a backlink", "[migration]") {
    open<Tag, Several>();
    const auto attempt = [&](auto step) {
        return [this, step] { return migrate<Split>([step](const hb::OldObject&, Split& item) { step(item); }); };
    };
    fails_with<hb::ConstraintViolation>(attempt([](Split& item) { item.later.add(9); }), {"Item.later", "Tag 9"});
    fails_with<hb::UsageError>(attempt([](Split& item) { item.later.add(Tag{}); }), {"step 1", "only give IDs"});
    fails_with<hb::UsageError>(attempt([](Split& item) { item.twin_of.add(1); }), {"edited a backlink"});
    fails_with<hb::UsageError>(attempt([](Split& item) { return item.twin_of.size(); }), {"cannot read a backlink"});
}

TEST_CASE_METHOD(Blog, "a migration that sees links to what an earlier one removes is warned of", "[migration]") {
    const auto remove = hb::migration<Tag>("remove", [](const hb::OldObject&, Tag&) { return hb::Fate::remove; });
    const auto look = hb::migration<Single>("look", [](const hb::OldObject&, Single&) {});
    CHECK(has(open<Tag, Single>({.migrations = {remove, look}}).migration().warnings, "still sees links in Item.tag"));
}

} // namespace changed_relation_test
