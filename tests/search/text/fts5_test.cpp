// Matches and scores against those of SQLite's FTS5, through random changes.
#include "support/sqlite.hpp"
#include "support/text.hpp"

#include <map>

namespace fts5_test {

using namespace texts;

namespace {

std::string random_phrase(Random& random) {
    std::string phrase = random_word(random);
    if (random.one_in(3)) {
        phrase = '"' + phrase + " " + (random.one_in(3) ? random_text(random, 2) : random_word(random)) + '"';
    }
    phrase += random.one_in(4) ? "*" : "";
    return random.one_in(12) ? phrase + " + " + random_phrase(random) : phrase;
}

/// From the loosest to the tightest.
constexpr std::array<std::string_view, 4> operators{" OR ", " AND ", " NOT ", " "};

/// A phrase, or parts that one operator joins.
struct Search {
    std::string text;
    std::string_view joiner{};
    std::vector<Search> parts{};
};

/// It has parentheses only around a part that starts again from the loosest operator.
Search random_search(Random& random, std::size_t level = 0, int depth = 2) {
    if (level == operators.size()) {
        return {.text = random_phrase(random)};
    }
    if (level == 3 && depth > 0 && random.one_in(6)) {
        Search group = random_search(random, 0, depth - 1);
        group.text = "(" + group.text + ")";
        return group;
    }
    if (!random.one_in(level == 0 ? 2 : 5)) {
        return random_search(random, level + 1, depth);
    }
    Search chain{.text = "", .joiner = operators[level]};
    for (std::size_t count = 2 + random.below(2); count > 0; --count) {
        chain.text += chain.parts.emplace_back(random_search(random, level + 1, depth)).text;
        chain.text += count > 1 ? chain.joiner : "";
    }
    return chain;
}

/// The same pages in a store, in one without text indexes, and in FTS5: in a table of the text alone and one of both
/// fields.
class Twins : public Sandbox {
public:
    explicit Twins(unsigned seed) : random_(seed) {
        sqlite_.execute("CREATE VIRTUAL TABLE one USING fts5(text); CREATE VIRTUAL TABLE two USING fts5(title, text)");
        transact([&] { put(random_pages(random_, random_.one_of({0U, 30U, 2500U}))); });
    }

    void step(int depth = 0) {
        transact([&] {
            for (std::size_t left = 1 + random_.below(4); left > 0; --left) {
                change();
                if (random_.one_in(4)) {
                    compare();
                }
                if (depth < 2 && random_.one_in(5)) {
                    step(depth + 1);
                }
            }
            if (random_.one_in(4)) {
                throw Rollback();
            }
        });
        compare();
    }

private:
    void transact(hb::detail::FunctionRef<void()> work) {
        const std::map<hb::Id, int> books = books_;
        sqlite_.execute("SAVEPOINT s");
        try {
            store_.write([&] { bare_.write(work); });
        } catch (const Rollback&) {
            sqlite_.execute("ROLLBACK TO s");
            books_ = books;
        }
        sqlite_.execute("RELEASE s");
    }

    void erase_rows(hb::Id id) {
        sqlite_.execute(
            hb::detail::concat({"DELETE FROM one WHERE rowid = ", id, "; DELETE FROM two WHERE rowid = ", id}));
        books_.erase(id);
    }

    void put(std::vector<Page> pages) {
        for (Page& page : pages) {
            page.id = page.id == 0 ? 1 + random_.below(4000) : page.id;
            store_.box<Page>().put(page);
            bare_.box<BarePage>().put(BarePage{page});
            erase_rows(page.id);
            const std::string text = page.text ? "'" + *page.text + "'" : "NULL";
            sqlite_.execute(hb::detail::concat({"INSERT INTO one (rowid, text) VALUES (", page.id, ", ", text,
                                                "); INSERT INTO two (rowid, title, text) VALUES (", page.id, ", '",
                                                page.title, "', ", text, ")"}));
            books_[page.id] = page.book;
        }
    }

    void change() {
        const std::size_t count = random_.one_of({1U, 1U, 1U, 5U, 60U});
        const std::size_t kind = books_.empty() ? 0 : random_.below(4);
        for (std::size_t i = 0; i < count && (kind == 0 || !books_.empty()); ++i) {
            if (kind == 0) {
                put(random_pages(random_, 1));
            } else if (const hb::Id id = random_.pick(books_).first; kind == 1) {
                store_.box<Page>().remove(id);
                bare_.box<BarePage>().remove(id);
                erase_rows(id);
            } else { // Most of its words stay.
                Page page = store_.box<Page>().get(id).value();
                const std::string old = page.text.value_or("");
                page.text = kind == 2 ? old + random_word(random_) + " " : old.substr(old.find(' ') + 1) + "a ";
                put({page});
            }
        }
    }

    /// The matches are FTS5's, and so are the scores of a phrase or of one chain of them. Where operators are mixed,
    /// the bm25() of SQLite 3.40 may leave out a phrase that matches, or count one after NOT, depending on other rows.
    /// So there it adds up the scores of the parts.
    [[nodiscard]] std::map<hb::Id, double> ask_fts5(bool has_title, const Search& search) const {
        const std::string sql = has_title ? "-bm25(two, 2.5, 1)) FROM two('" : "-bm25(one)) FROM one('";
        const bool is_mixed = std::ranges::any_of(search.parts, [](const Search& it) { return !it.parts.empty(); });
        std::map<hb::Id, double> scores;
        for (const std::string& row : sqlite_.ask("SELECT rowid, printf('%!.17g', " + sql + search.text + "')").rows) {
            scores[std::stoull(row)] = is_mixed ? 0 : std::stod(row.substr(row.find('\'') + 1));
        }
        for (std::size_t i = 0; is_mixed && i < search.parts.size(); ++i) {
            for (const auto& [id, score] : ask_fts5(has_title, search.parts[i])) {
                if (scores.contains(id)) {
                    scores[id] += score;
                }
            }
        }
        return scores;
    }

    template <class Fields>
    static auto condition(bool has_title, const std::string& query, int books) {
        const hb::TextQuery words = hb::text_query(query);
        const auto search = has_title ? hb::text_fields(hb::weighted(Fields::title, 2.5), Fields::text).search(words)
                                      : Fields::text.search(words);
        return books == 100 ? search : search && Fields::book < books;
    }

    void compare() {
        const Search search = random_search(random_);
        const std::string& query = search.text;
        const bool has_title = random_.one_in(2);
        const int books = random_.one_of({100, 100, 60, 1});
        CAPTURE(query, has_title, books);
        Scored expected;
        std::ranges::copy_if(ask_fts5(has_title, search), std::back_inserter(expected),
                             [&](const auto& it) { return books_.at(it.first) < books; });
        Ids ids;
        std::ranges::transform(expected, std::back_inserter(ids), &Scored::value_type::first);
        const auto matches = store_.box<Page>().query(condition<Page_>(has_title, query, books));
        REQUIRE(matches.find_ids() == ids);
        REQUIRE(store_.box<Page>().query(!condition<Page_>(has_title, query, books)).count() ==
                books_.size() - ids.size());
        if (random_.one_in(books_.size() < 500 ? 1 : 8)) {
            REQUIRE(bare_.box<BarePage>().query(condition<BarePage_>(has_title, query, books)).find_ids() == ids);
        }

        Scored ranked = matches.order_by_relevance().find_ids_with_scores();
        REQUIRE(std::ranges::is_sorted(ranked, std::less(), [](auto& it) { return std::pair(-it.second, it.first); }));
        const std::size_t most = std::min<std::size_t>(ranked.size(), 12);
        REQUIRE(matches.order_by_relevance().offset(2).limit(10).find_ids_with_scores() ==
                Scored(ranked.data() + std::min<std::size_t>(2, most), ranked.data() + most));
        std::ranges::sort(ranked);
        const auto agree = [](auto& a, auto& b) { return a.first == b.first && is_close(a.second, b.second); };
        if (!std::ranges::equal(ranked, expected, agree)) {
            const auto [own, theirs] = std::ranges::mismatch(ranked, expected, agree);
            FAIL((own != ranked.end() && theirs != expected.end()
                      ? hb::detail::concat({"object ", own->first, " scores ", std::to_string(own->second), ", not ",
                                            std::to_string(theirs->second)})
                      : "the ranking has other objects"));
        }
    }

    Random random_;
    hb::Store store_ = open<Page>({.durability = hb::Durability::none});
    hb::Store bare_ = hb::Store::in_memory<BarePage>();
    Sqlite sqlite_;
    std::map<hb::Id, int> books_;
};

} // namespace

TEST_CASE("searches have FTS5's matches and scores, through updates, removals and rollbacks", "[search][both]") {
    for (unsigned seed = 0; seed < seed_count(6); ++seed) {
        CAPTURE(seed);
        Twins twins(seed);
        for (int step = 0; step < 60; ++step) {
            twins.step();
        }
    }
}

} // namespace fts5_test
