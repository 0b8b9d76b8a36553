// Searches together with the rest of a query.
#include "support/storage.hpp"
#include "support/text.hpp"

#include <hanabox/vector_search.hpp>

namespace composition_test {

using namespace texts;

namespace {

std::string singular(std::string_view word) {
    return word.ends_with('s') ? std::string(word.substr(0, word.size() - 1)) : "";
}

} // namespace

struct Remark {
    std::string text;
    int stars = 0;
};
HANABOX_EMBEDDED(Remark, (text, hb::text_indexed), stars);

struct Post;

struct Writer {
    hb::Id id = 0;
    std::string about;
    hb::Backlink<Post> posts;
};
HANABOX_ENTITY(Writer, id, (about, hb::text_indexed.stemmed<singular>("singular-1")), posts);

struct Post {
    hb::Id id = 0;
    int year = 0;
    std::string text;
    std::vector<std::optional<std::string>> tags;
    Remark summary;
    std::vector<Remark> remarks;
    std::optional<std::vector<float>> meaning;
    hb::ToOne<Writer> writer;
    std::string plain;
};
HANABOX_ENTITY((Post, hb::index_on("text")), id, year, (text, hb::text_indexed), (tags, hb::text_indexed), summary,
               remarks, (meaning, hb::vector_indexed(1)), (writer, hb::cascade), plain);

namespace {

struct Blog : Sandbox {
    Blog() {
        writers.put({Writer{.about = "keeps cats and dogs"}, Writer{.about = "a cat"}, Writer{.about = "fish"},
                     Writer{.about = "none"}, Writer{.about = "none"}});
        posts.put({Post{.year = 2, .text = "fox in a long long text", .meaning = {{1}}, .writer = 1},
                   Post{.year = 1, .text = "fox", .meaning = {{5}}, .writer = 2},
                   Post{.year = 2, .text = "fox", .writer = 3},
                   Post{.year = 1, .text = "owl", .meaning = {{0}}, .writer = 2},
                   Post{.year = 1, .text = "owl and fox", .meaning = {{2}}}});
        posts.put(std::vector<Post>(5));
    }

    hb::Store store = open<Writer, Post>();
    hb::Box<Writer> writers = store.box<Writer>();
    hb::Box<Post> posts = store.box<Post>();
    const hb::Query<Post> foxes = posts.query(Post_::text.search("fox"));
};

} // namespace

TEST_CASE_METHOD(Blog, "a search joins other conditions, aggregates, loops and writes", "[search]") {
    CHECK(has(foxes.explain(), "index Post.text"));
    CHECK(has(posts.query(Post_::text == "fox").explain(), "index Post(text)"));
    CHECK(posts.query(Post_::text.search("fox") && Post_::year == 1).find_ids() == Ids{2, 5});
    CHECK(posts.query(Post_::text.search("owl") || Post_::year == 2).find_ids() == Ids{1, 3, 4, 5});
    CHECK(posts.query(Post_::text.search("fox") && !Post_::text.search("owl")).find_ids() == Ids{1, 2, 3});
    CHECK(posts.query(Post_::text.search("fox") && Post_::year + 1 == 3).find_ids() == Ids{1, 3});
    CHECK(foxes.order_by(Post_::id, hb::descending).after(posts.get(5).value()).limit(2).find_ids() == Ids{3, 2});
    CHECK(foxes.property(Post_::year).sum() == 6);
    CHECK(ids_of(foxes) == Ids{1, 2, 3, 5});
    CHECK(ids_of(foxes.order_by_relevance()) == Ids{2, 3, 5, 1});
    CHECK(foxes.order_by_relevance().limit(2).update(hb::set(Post_::text, "hare")) == 2);
    CHECK(foxes.remove() == 2);
    CHECK(posts.query(Post_::text.search("hare")).find_ids() == Ids{2, 3});
}

TEST_CASE_METHOD(Blog, "lists and embedded values are searched, and no phrase spans two strings", "[search]") {
    const hb::Id id = posts.put(Post{.tags = {"red fox", std::nullopt, "grey owl"},
                                     .summary = {.text = "short"},
                                     .remarks = {{.text = "fine", .stars = 5}, {.text = "poor", .stars = 1}}});
    const auto finds = [&](const hb::Condition<Post>& condition) {
        return posts.query(condition).find_ids() == Ids{id};
    };
    CHECK(finds(Post_::tags.search("owl red")));
    CHECK(finds(Post_::tags.search(hb::text_query("\"grey owl\" NOT \"fox grey\""))));
    CHECK(finds(Post_::tags.at(2).search("owl") && !Post_::tags.at(0).search("owl")));
    CHECK(finds(Post_::summary.text.search("short") && Post_::remarks.text.search("fine poor")));
    CHECK(finds(Post_::remarks.matches(Remark_::text.search("poor") && Remark_::stars == 1)));
    CHECK(!finds(Post_::remarks.matches(Remark_::text.search("fine") && Remark_::stars == 1)));
    CHECK(posts.query(Post_::summary.matches(Remark_::text.search("short"))).order_by_relevance().find_ids() ==
          Ids{id});
    CHECK(finds(hb::text_fields(Post_::tags, Post_::summary.text, Post_::plain).search("short fox")));
}

TEST_CASE_METHOD(Blog, "a stemmer serves the index and the query, through links too", "[search]") {
    CHECK(writers.query(Writer_::about.search("Cats")).find_ids() == Ids{1, 2});
    CHECK(writers.query(Writer_::about.search(hb::text_query("\"keep cat\" dogs*"))).find_ids() == Ids{1});
    CHECK(posts.query(Post_::writer.link(Writer_::about.search("cats"))).find_ids() == Ids{1, 2, 4});
    CHECK(posts.query(!Post_::writer[Writer_::about].search("cats") && Post_::year > 0).find_ids() == Ids{3, 5});
    CHECK(writers.query(Writer_::posts.count(Post_::text.search("owl")) == 1).find_ids() == Ids{2});
    CHECK(has(read_file(model_file), R"json("indexType": "text(1, singular-1)")json"));
    writers.remove(2);
    CHECK(foxes.find_ids() == Ids{1, 3, 5});
}

TEST_CASE_METHOD(Blog, "a search inside an expression sees its transaction's writes", "[search]") {
    store.write([&] {
        posts.put(std::vector<Post>(500, Post{.text = "a fox that is yet to be indexed", .writer = 4}));
        const auto count = Writer_::posts.count(Post_::text.search("fox"));
        CHECK(writers.query().property(count).find() == std::vector<std::uint64_t>{1, 1, 1, 500, 0});
        CHECK(writers.query().order_by(count, hb::descending).find_ids().at(0) == 4);
    });
}

TEST_CASE_METHOD(Blog, "relevance is one key of the order, and adds up the searches that hold", "[search]") {
    CHECK(foxes.order_by_relevance().order_by(Post_::year, hb::descending).limit(1).find_ids() == Ids{3});
    CHECK(foxes.order_by_relevance().order_by(Post_::id, hb::descending).find_ids() == Ids{3, 2, 5, 1});
    CHECK(foxes.order_by(Post_::year).order_by_relevance().find_ids() == Ids{2, 5, 3, 1});
    CHECK(foxes.order_by(Post_::id).order_by_relevance().find_ids() == Ids{1, 2, 3, 5});
    CHECK(foxes.order_by_relevance().offset(1).count() == 3);
    CHECK(foxes.order_by_relevance().filter([](const Post& it) { return it.year == 2; }).find_first().value().id == 3);

    const auto scores = [this](const hb::Condition<Post>& condition) {
        std::map<hb::Id, double> found;
        for (const auto& [post, score] : posts.query(condition).order_by_relevance().find_with_scores()) {
            found[post.id] = score;
        }
        return found;
    };
    const auto fox = scores(Post_::text.search("fox"));
    const auto owl = scores(Post_::text.search("owl"));
    CHECK(scores(Post_::text.search("fox") || Post_::text.search("owl")).at(5) == fox.at(5) + owl.at(5));
    CHECK(scores((Post_::text.search("fox") && Post_::year == 2) || Post_::text.search("owl") || Post_::id == 6) ==
          std::map<hb::Id, double>{{1, fox.at(1)}, {3, fox.at(3)}, {4, owl.at(4)}, {5, owl.at(5)}, {6, 0}});

    CHECK(posts.query(Post_::writer[Writer_::about].search("cats")).order_by_relevance().limit(3).find_ids() ==
          Ids{2, 4, 1});
    CHECK(writers.query(Writer_::posts.link(Post_::text.search(hb::text_query("fox OR owl"))))
              .order_by_relevance()
              .find_ids_with_scores() == Scored{{2, owl.at(4)}, {3, fox.at(3)}, {1, fox.at(1)}});
}

TEST_CASE_METHOD(Blog, "parameters and observers follow a search", "[search]") {
    const hb::Param typed("fox");
    const hb::Param<hb::TextQuery> parsed;
    auto query = posts.query(Post_::text.search(typed) || Post_::text.search(parsed)).order_by_relevance().limit(2);
    CHECK(query.find_ids() == Ids{2, 3});
    CHECK(query.set(typed, "long").set(parsed, hb::as_you_type("ow")).find_ids() == Ids{4, 1});

    auto twice = posts.query(Post_::text == typed && Post_::text.search(typed));
    fails_with<hb::TextQueryError>([&] { return twice.set(typed, hb::detail::join(Strings(2000, "a"), " ")); });
    CHECK(twice.count() == 2);
    auto with_pattern = posts.query(Post_::text.like(typed) && Post_::text.search(typed));
    fails_with<hb::TextQueryError>([&] { return with_pattern.set(typed, hb::detail::join(Strings(2000, "a"), " ")); });
    CHECK(with_pattern.count() == 2);

    std::vector<hb::Changes> all;
    std::vector<hb::Changes> best;
    const hb::Subscription first = foxes.observe([&all](const hb::Changes& it) { all.push_back(it); });
    const hb::Subscription second =
        foxes.order_by_relevance().limit(2).observe([&best](const hb::Changes& it) { best.push_back(it); });
    posts.put(Post{.text = "hare"});
    posts.put(Post{.id = 4, .text = "fox fox"});
    posts.put(Post{.id = 1, .text = "wolf"});
    store.flush();
    REQUIRE((all.size() == 2 && best.size() == 1));
    CHECK((all[0].inserted == Ids{4} && all[1].removed == Ids{1}));
    CHECK((best[0].inserted == Ids{4} && best[0].removed == Ids{3}));
}

TEST_CASE_METHOD(Blog, "a fusion adds the reciprocal ranks by vector and by text", "[search]") {
    const hb::Param typed("fox");
    auto fused = posts.query().nearest(Post_::meaning, {0}, 3).fuse(Post_::text.search(typed));
    CHECK(fused.find_ids_with_scores() == // By vector they are 4, 1, 5, and by text 2, 3, 5.
          Scored{{5, (1 / 63.0) + (1 / 63.0)}, {2, 1 / 61.0}, {4, 1 / 61.0}, {1, 1 / 62.0}, {3, 1 / 62.0}});
    CHECK(has(fused.explain(), "fusion of"));
    CHECK(fused.exact().count() == 5);
    CHECK(fused.set(typed, "long").limit(2).find_ids() == Ids{1, 4});

    const auto recent = posts.query(Post_::year == 1).nearest(Post_::meaning, {0}, 1);
    CHECK(recent.fuse(Post_::text.search("fox"), 2).find_ids_with_scores() == Scored{{2, 2 / 61.0}, {4, 1 / 61.0}});
    CHECK(recent.fuse(Post_::text.search("")).find_ids() == Ids{4});
    const auto filtered = posts.query(Post_::text.search("long") || Post_::year == 1 || Post_::plain.search("a"));
    CHECK(filtered.nearest(Post_::meaning, {0}, 1).fuse(Post_::text.search("fox")).find_ids() == Ids{2, 4});
    CHECK(foxes.nearest(Post_::meaning, {0}, 2).find_ids() == Ids{1, 5});
    CHECK(foxes.nearest(Post_::meaning, {0}, 2).order_by_relevance().find_ids() == Ids{5, 1});
    CHECK(foxes.order_by_relevance().nearest(Post_::meaning, {0}, 2).count() == 2);
}

TEST_CASE_METHOD(Blog, "what cannot be ranked is refused by name", "[search]") {
    const auto refuses = [](const auto& action, const char* cause) { fails_with<hb::UsageError>(action, {cause}); };
    refuses([&] { return posts.query(!Post_::text.search("fox")).order_by_relevance(); },
            "needs a condition with a search");
    refuses([&] { return posts.query(Post_::plain.search("a")).order_by_relevance().find(); },
            "Post.plain has no text index");
    refuses([&] { return foxes.order_by_relevance().order_by_relevance(); }, "only one");
    refuses([&] { return foxes.order_by_relevance().after(Post{}); }, "Use offset");
    refuses([&] { return foxes.after(Post{}).order_by_relevance(); }, "Use offset");
    refuses([&] { return foxes.find_with_scores(); }, "order_by_relevance first");
    refuses([&] { return foxes.order_by_relevance().exact(); }, "Call nearest first");
    refuses([&] { return foxes.fuse(Post_::text.search("a")); }, "Call nearest first");
    refuses([&] { return foxes.nearest(Post_::meaning, {0}, 1).fuse(Post_::year == 1); }, "fuse needs a condition");
    refuses([] { return hb::text_fields(Post_::text, Post_::text).search("a"); }, "twice");
    refuses([] { return hb::weighted(Post_::text, NAN).search("a"); }, "weight");
}

} // namespace composition_test
