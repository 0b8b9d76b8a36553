// Search indexes in a store that programs of several versions use.
#include "support/test.hpp"

#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>

#include <future>

namespace other_programs_test {

using namespace std::chrono_literals;

namespace {

std::string first_letter(std::string_view word) {
    return std::string(word.substr(0, 1));
}

} // namespace

struct Clip {
    hb::Id id = 0;
    int plays = 0;
    std::string words;
    std::vector<float> sound;
};
HANABOX_ENTITY(Clip, id, plays, (words, hb::text_indexed), (sound, hb::vector_indexed(2, hb::Distance::cosine)));

// Later versions.

struct Euclidean : Clip {};
HANABOX_ENTITY((Euclidean, hb::stored_as("Clip")), id, plays, (words, hb::text_indexed),
               (sound, hb::vector_indexed(2)));

struct Stemmed : Clip {};
HANABOX_ENTITY((Stemmed, hb::stored_as("Clip")), id, plays, (words, hb::text_indexed.stemmed<first_letter>("first")),
               (sound, hb::vector_indexed(2, hb::Distance::cosine)));

struct Sorted : Clip {};
HANABOX_ENTITY((Sorted, hb::stored_as("Clip")), id, plays, (words, hb::value_indexed),
               (sound, hb::vector_indexed(2, hb::Distance::cosine)));

struct Unindexed : Clip {
    int year = 0;
};
HANABOX_ENTITY((Unindexed, hb::stored_as("Clip")), id, plays, words, sound, year);

struct Silent : Clip {
    int year = 0;
};
HANABOX_ENTITY((Silent, hb::stored_as("Clip")), id, plays, (words, hb::text_indexed), year);

/// As a program without the headers declares it.
struct Unaware : Clip {};
HANABOX_ENTITY((Unaware, hb::stored_as("Clip")), id, plays, (words, hb::indexed), (sound, hb::indexed));

struct Visit {
    hb::Id id = 0;
    hb::Date until;
};
HANABOX_ENTITY(Visit, id, (until, hb::expires));

struct Remark {
    hb::Id id = 0;
    std::optional<hb::Date> until;
    std::string text;
    hb::ToOne<Visit> visit;
};
HANABOX_ENTITY(Remark, id, (until, hb::expires), (text, hb::text_indexed), (visit, hb::cascade));

struct UnawareRemark : Remark {};
HANABOX_ENTITY((UnawareRemark, hb::stored_as("Remark")), id, (until, hb::expires), (text, hb::indexed),
               (visit, hb::cascade));

namespace {

struct Clips : Sandbox {
    Clips() {
        open<Clip>().box<Clip>().put(
            {Clip{.words = "red fox", .sound = {10, 0}}, Clip{.words = "grey owl", .sound = {1, 0.5F}}});
        first_model = read_file(model_file);
    }

    [[nodiscard]] hb::Store open_first(bool allow_newer_store = true) const {
        return verify<Clip>({.model_json = first_model, .allow_newer_store = allow_newer_store});
    }

    /// The two distances disagree on which is nearer.
    static void check_answers(const hb::Store& store) {
        CHECK(store.box<Clip>().query().nearest(Clip_::sound, {1, 0}, 5).find_ids() == Ids{1, 2});
        CHECK(store.box<Clip>().query(Clip_::words.search("fox")).find_ids() == Ids{1});
        CHECK(store.box<Clip>().query(Clip_::words.search("fly")).count() == 0);
    }

    template <class Newer>
    void check_is_kept() const {
        const hb::Store newer = open<Newer>();
        fails_with<hb::SchemaConflict>([this] { return open_first(false); }, {"newer than the model"});
        const hb::Store older = open_first();
        CHECK(older.migration().changes == Strings{});
        check_answers(older);
        CHECK(newer.box<Newer>().count() == 2);
    }

    std::string first_model;
};

} // namespace

TEST_CASE_METHOD(Clips, "an older program keeps a newer one's index, and gives its own answers", "[search]") {
    SECTION("another distance") {
        check_is_kept<Euclidean>();
    }
    SECTION("a stemmer") {
        check_is_kept<Stemmed>();
        const auto foxes = open_first().box<Clip>().query(Clip_::words.search("fox"));
        fails_with<hb::UsageError>([&] { return foxes.order_by_relevance().find(); },
                                   {"Clip.words has the index text(1, first) in the store", "as text(1)."});
    }
    SECTION("an ordinary index") {
        check_is_kept<Sorted>();
    }
    SECTION("none") {
        check_is_kept<Unindexed>();
    }
    check_answers(open<Clip>());
}

TEST_CASE_METHOD(Clips, "an older program passes over the objects that were put without its vectors", "[search]") {
    open<Silent>().box<Silent>().put(Silent{});
    const hb::Store older = open_first();
    CHECK(older.box<Clip>().count() == 3);
    check_answers(older);
}

TEST_CASE_METHOD(Clips, "a migration builds only the search indexes of the fields that it changes", "[search]") {
    std::uint64_t indexed = 0;
    const auto count = [&indexed](std::uint64_t done, std::uint64_t /*total*/) { indexed = done; };
    open<Unaware>({.migrations = {hb::migration<Unaware>("play", [](const auto&, Unaware& it) { ++it.plays; })},
                   .on_index_progress = count});
    CHECK(indexed == 0);
    check_answers(verify<Clip>());

    const auto lengthen = [](const auto&, Clip& it) { it.words += it.id == 2 ? " hoots" : ""; };
    fails_with<hb::SchemaConflict>(
        [&] { return open<Unaware>({.migrations = {hb::migration<Unaware>("lengthen", lengthen)}}); }, {"Clip.words"});
    const hb::Store store =
        open<Clip>({.migrations = {hb::migration<Clip>("lengthen", lengthen)}, .on_index_progress = count});
    CHECK(indexed == 2);
    CHECK(store.box<Clip>().query(Clip_::words.search("hoots") && Clip_::plays == 1).find_ids() == Ids{2});
    check_answers(store);
    CHECK(store.check() == Strings{});
}

TEST_CASE_METHOD(Sandbox, "expiry passes over what an undeclared index holds back, and says so", "[search]") {
    {
        const hb::Store store = open<Remark, Visit>();
        store.box<Visit>().put(std::vector<Visit>(3));
        store.box<Remark>().put({Remark{.text = "kept", .visit = 2}, Remark{.until = hb::Date(), .text = "kept"}});
    }
    std::promise<void> first_error;
    std::once_flag once;
    const auto note = [&](const std::exception_ptr& error) {
        std::call_once(once, [&] { first_error.set_exception(error); });
    };
    const hb::Store store = verify<UnawareRemark, Visit>({.on_observer_error = note, .expiry_interval = 1ms});
    std::future<void> reported = first_error.get_future();
    REQUIRE(reported.wait_for(100s) == std::future_status::ready);
    fails_with<hb::SchemaConflict>([&] { reported.get(); }, {"This would remove Remark", "Remark.text"});
    CHECK(store.box<Visit>().query().find_ids() == Ids{2});
    CHECK(store.box<UnawareRemark>().query(UnawareRemark_::text.search("kept")).count() == 2);
    store.close();
}

} // namespace other_programs_test
