// A kind of index that the core knows nothing of, added as another header would add it.
#include "support/models.hpp"
#include "support/random.hpp"

#include <hanabox/engine/index/index_type.hpp>

#include <map>
#include <set>

namespace index_type_test {

using namespace hb::detail;

/// A key for each distinct letter of a text. It serves `contains` by the operand's first letter.
class LetterIndex final : public IndexType {
public:
    static inline bool skips_updates = false;
    static inline int builds = 0;

    void update(const IndexContext& at, hb::Id id, const RecordView* before, const RecordView* after) const override {
        if (skips_updates) {
            return;
        }
        for (const std::string& key : keys_of(at, id, before)) {
            at.transaction().erase(at.index.table, key);
        }
        for (const std::string& key : keys_of(at, id, after)) {
            at.transaction().put(at.index.table, key, "");
        }
    }

    void build(const IndexContext& at, ObjectWalk objects) const override {
        ++builds;
        IndexType::build(at, objects);
    }

    void verify(const IndexContext& at, ObjectWalk objects, FaultSink report) const override {
        std::uint64_t expected = 0;
        objects([&](hb::Id id, const RecordView& record) {
            for (const std::string& key : keys_of(at, id, &record)) {
                ++expected;
                if (!at.transaction().get(at.index.table, key)) {
                    report({"a letter of object ", id, " is missing"});
                }
            }
        });
        if (at.transaction().count(at.index.table) > expected) {
            report({"letters are left over"});
        }
    }

    [[nodiscard]] std::optional<IndexLookup> plan(const EntitySchema& /*entity*/, const Index& index,
                                                  const Terms& terms) const override {
        for (const ConditionNode* listed : terms) {
            const ConditionNode& term = *listed;
            if (term.op == ConditionNode::Op::contains && term.column == index.columns[0] && !term.ignore_case &&
                !term.values[0].view().bytes.empty()) {
                return IndexLookup{.terms = {&term}};
            }
        }
        return std::nullopt;
    }

    [[nodiscard]] bool candidates(const IndexContext& at, const IndexLookup& lookup, std::uint64_t /*steps*/,
                                  FunctionRef<bool(hb::Id)> take) const override {
        const std::string letter(lookup.terms[0]->values[0].view().bytes.substr(0, 1));
        Cursor cursor = at.transaction().cursor(at.index.table);
        for (bool more = cursor.seek(letter); more && cursor.key().starts_with(letter); more = cursor.next()) {
            if (!take(BigEndian::read(cursor.key().substr(1)))) {
                return false;
            }
        }
        return true;
    }

private:
    static std::set<std::string> keys_of(const IndexContext& at, hb::Id id, const RecordView* record) {
        std::set<std::string> keys;
        for (const char letter : record != nullptr ? record->cell(at.index.columns[0]).bytes : "") {
            keys.insert(letter + std::string(BigEndian(id).bytes()));
        }
        return keys;
    }
};

namespace {

const IndexType& letter_index() {
    static constexpr LetterIndex only;
    return only;
}

constexpr bool is_text(std::string_view /*name*/, ValueType field) {
    return field.kind == Kind::string;
}

} // namespace

constexpr IndexTypeOption letter_indexed{{.name = {"letter"}, .type = letter_index, .fits = is_text}};

struct Word {
    hb::Id id = 0;
    int rank = 0;
    std::string text;
};
HANABOX_ENTITY(Word, id, (rank, hb::indexed), (text, letter_indexed));

struct PlainWord : Word {};
HANABOX_ENTITY((PlainWord, hb::stored_as("Word")), id, (rank, hb::indexed), text);

/// As a program without the type's header declares it.
struct UnawareWord : Word {};
HANABOX_ENTITY((UnawareWord, hb::stored_as("Word")), id, (rank, hb::indexed), (text, hb::indexed));

struct RenamedWord : Word {};
HANABOX_ENTITY((RenamedWord, hb::stored_as("Word")), id, (rank, hb::indexed),
               (text, (IndexTypeOption{{.name = {"letter(2)"}, .type = letter_index, .fits = is_text}})));

TEST_CASE_METHOD(Sandbox, "an index of another type follows random writes, and never changes a result", "[index]") {
    const auto store = open<Word>({.durability = hb::Durability::none});
    const auto words = store.box<Word>();
    std::map<hb::Id, Word> expected;
    for (unsigned seed = 0; seed < seed_count(300); ++seed) {
        CAPTURE(seed);
        std::mt19937 random(seed);
        const auto text = [&](std::size_t most) {
            std::string letters(random() % (most + 1), 'a');
            std::ranges::generate(letters, [&] { return static_cast<char>('a' + (random() % 6)); });
            return letters;
        };
        const hb::Id some =
            expected.empty() ? 0 : std::next(expected.begin(), static_cast<long>(random() % expected.size()))->first;
        Word word{.id = random() % 2 == 0 ? some : 0, .rank = static_cast<int>(random() % 4), .text = text(5)};
        const auto action = random() % 100;
        if (action == 0) {
            words.remove_all();
            expected.clear();
        } else if (action < 15) {
            words.remove(some);
            expected.erase(some);
        } else if (action < 30) {
            store.write([&] {
                roll_back(store, [&] {
                    words.put(word);
                    words.remove(some);
                });
            });
        } else {
            words.put(word);
            expected[word.id] = word;
        }

        const std::string part = text(2);
        const std::string whole = text(1);
        Ids both;
        Ids either;
        for (const auto& [id, it] : expected) {
            if (has(it.text, part) && it.rank > 0) {
                both.push_back(id);
            }
            if (has(it.text, part) || it.text == whole) {
                either.push_back(id);
            }
        }
        REQUIRE(words.query(Word_::text.contains(part) && Word_::rank > 0).find_ids() == both);
        REQUIRE(words.query(Word_::text.contains(part) || Word_::text == whole).find_ids() == either);
        REQUIRE(words.query(Word_::text == whole).find_ids().size() ==
                static_cast<std::size_t>(std::ranges::count(expected | std::views::values, whole, &Word::text)));
        REQUIRE(std::ranges::is_sorted(words.query(Word_::text.contains(part)).order_by(Word_::text).limit(5).find(),
                                       {}, &Word::text));
        REQUIRE(store.check() == Strings{});
    }
    CHECK(words.query(Word_::text.contains("ab")).explain() == "index Word.text, then filter");
}

TEST_CASE_METHOD(Sandbox, "an index of another type is built, checked, copied and dropped", "[index]") {
    open<PlainWord>().box<PlainWord>().put({PlainWord{{.text = "ab"}}, PlainWord{{.text = "bc"}}});
    LetterIndex::builds = 0;
    CHECK(open<Word>().migration().changes == Strings{"add letter index on Word.text"});
    CHECK(has(read_file(model_file), R"("indexType": "letter")"));
    verify<Word>().backup(folder / "copy");
    const auto copy = open_store<Word>(folder / "copy", {.model_file = model_file});
    CHECK(copy.box<Word>().query(Word_::text.contains("c")).find_ids() == Ids{2});
    CHECK(LetterIndex::builds == 1);

    LetterIndex::skips_updates = true;
    copy.box<Word>().put(Word{.text = "d"});
    LetterIndex::skips_updates = false;
    CHECK(copy.check() == Strings{"a letter of object 3 is missing"});

    CHECK(open<RenamedWord>().migration().changes ==
          Strings{"change the letter index on Word.text to a letter(2) index"});
    CHECK(LetterIndex::builds == 2);
    const std::uint64_t with_letters = verify<RenamedWord>().info().entities.at(0).index_bytes;
    CHECK(open<PlainWord>().info().entities.at(0).index_bytes < with_letters);
}

TEST_CASE_METHOD(Sandbox, "a program without an index's type reads, and cannot leave the index stale", "[index]") {
    open<Word>().box<Word>().put(Word{.text = "ab"});
    const auto store = verify<UnawareWord>();
    const auto words = store.box<UnawareWord>();
    CHECK(words.query(UnawareWord_::text.contains("b")).find_ids() == Ids{1});
    store.write([&] {
        fails_with<hb::SchemaConflict>([&] { words.put(UnawareWord{{.text = "c"}}); },
                                       {"Word.text has a letter index"});
        fails_with<hb::SchemaConflict>([&] { words.put(UnawareWord{{.id = 1, .rank = 5, .text = "c"}}); });
        fails_with<hb::SchemaConflict>([&] { words.remove(1); });
        words.put(UnawareWord{{.id = 1, .rank = 2, .text = "ab"}});
    });
    CHECK(verify<Word>().check() == Strings{});
    CHECK(verify<Word>().box<Word>().query(Word_::text.contains("a") && Word_::rank == 2).find_ids() == Ids{1});
}

} // namespace index_type_test
