// Code against file, and files that are unsound.
#include "support/models.hpp"

#include "support/notes.hpp"
#include "support/random.hpp"
#include <hanabox/json/json_syntax.hpp>

namespace model_file_test {

using namespace notes;

namespace {

namespace changed {
struct Author {
    hb::Id id = 0;
    std::int64_t name = 0;
    int age = 0;
};
HANABOX_ENTITY(Author, id, name, age);
} // namespace changed

struct Tag {
    hb::Id id = 0;
    std::string label{""}; // NOLINT(readability-redundant-string-init): an empty default must not count as a change.
};
HANABOX_ENTITY(Tag, id, label);

std::string utf16(std::string_view ascii, bool big_endian) {
    std::string bytes;
    for (const char c : ascii) {
        bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    }
    return bytes;
}

std::string replaced_all(std::string text, std::string_view from, std::string_view to) {
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
        text.replace(at, from.size(), to);
    }
    return text;
}

void reverse_keys(hb::detail::Json& json) {
    if (json.type == hb::detail::Json::Type::object) {
        std::ranges::reverse(json.keys);
        std::ranges::reverse(json.items);
    }
    std::ranges::for_each(json.items, reverse_keys);
}

} // namespace

TEST_CASE_METHOD(Sandbox, "verify mode needs a model, and makes nothing without one", "[model]") {
    fails_with<hb::ModelError>([&] { return verify<All>(); },
                               {model_file.string(), "does not exist", "ModelMode::update"});
    fails_with<hb::ModelError>([&] { return open_store<All>(store_path, {}); }, {"no model_file"});
    fails_with<hb::ModelError>([&] { return open_store<All>(store_path, {.model_file = folder}); }, {"cannot be read"});
    fails_with<hb::UsageError>(
        [&] { return open_store<All>(store_path, {.model_file = model_file, .model_json = "{}"}); }, {"both"});
    CHECK(fs::is_empty(folder));
}

TEST_CASE_METHOD(Sandbox, "reopening with the same model changes nothing, in any mode", "[model]") {
    CHECK(open<All, Tag>().migration().created);
    verify<All, Tag>().box<Tag>().put(Tag{});
    const std::string text = read_file(model_file);
    const auto written = fs::last_write_time(model_file);
    for (int round = 0; round < 10; ++round) {
        const std::size_t before = files();
        for (const hb::Store& store : {open<All, Tag>(), verify<Tag, All>(), verify<All, Tag>({.model_json = text})}) {
            CHECK(store.migration().to_string().empty());
            CHECK(store.model_versions().size() == 1);
        }
        CHECK((round == 0 || files() == before));
    }
    CHECK(read_file(model_file) == text);
    CHECK(fs::last_write_time(model_file) == written);
}

TEST_CASE_METHOD(Sandbox, "verify mode lists each difference, and so does model_json in update mode", "[model]") {
    open<All>();
    const std::size_t before = files();
    const Strings differences{"Author.name from string to int64", "add property Author.age",
                              "retire property Author.email", "drop value index on Author.name"};
    fails_with<hb::ModelError>([&] { return verify<changed::Author>(); }, differences);
    fails_with<hb::ModelError>([&] { return open<changed::Author>({.model_json = read_file(model_file)}); },
                               differences);
    CHECK(files() == before);
}

TEST_CASE_METHOD(Sandbox, "verify mode leaves alone the entities that the code does not name", "[model]") {
    open<All, Tag>().box<Tag>().put(Tag{});
    CHECK(verify<All>().migration().empty());
    CHECK(verify<Tag>().box<Tag>().count() == 1);
}

TEST_CASE_METHOD(Sandbox, "a syntax error in a model file names its line", "[model]") {
    const std::string line_end = GENERATE("\n", "\r\n", "\r");
    for (const Strings& fault : std::vector<Strings>{{"// why", "a comment"},
                                                     {R"("a": 1, /* why */)", "a comment"},
                                                     {"# why", "a comment"},
                                                     {"'a': 1,", "double quotes"},
                                                     {"a: 1,", "double quotes"},
                                                     {R"("a" 1,)", "a colon"},
                                                     {R"("a": True,)", "True"},
                                                     {R"("a": 01,)", "01"},
                                                     {R"("a": 1.,)", "1."},
                                                     {R"("a": 1e,)", R"(expected a value, and found "1e")"},
                                                     {R"("a": 1-2,)", R"(expected a value, and found "1-2")"},
                                                     {R"("a": -1.5e+999,)", R"("-1.5e+999", which does not fit)"},
                                                     {R"("a": 18446744073709551616,)", R"(616", which does not fit)"},
                                                     {R"("a": ,)", "expected a value"},
                                                     {R"("a": [1,],)", "left over"},
                                                     {R"("a": [1 2],)", "a comma is missing"},
                                                     {R"("a": [1},)", "a bracket"},
                                                     {R"("a": "C:\path",)", "escape"},
                                                     {R"("a": "\ud83d",)", "escape"},
                                                     {R"("a": "open,)", "still open"},
                                                     {"\"a\": \"\t\",", "control character"},
                                                     {"\"a\": \"\xe4\",", "UTF-8"},
                                                     {R"("version": 2,)", "twice"},
                                                     {R"("a": 1}})", "follows the end"}}) {
        CAPTURE(fault[0]);
        const Strings lines{"{", R"("version": 1, "note": "\ud83d\ude00 // \"",)", fault[0], R"("entities": [])", "}"};
        fails_with<hb::ModelError>([&] { return load(hb::detail::join(lines, line_end)); }, {"line 3", fault[1]});
    }
}

TEST_CASE_METHOD(Sandbox, "whatever edit breaks the JSON of a model file, the error names a line", "[model]") {
    open<All>();
    const std::string good = read_file(model_file);
    Random random(1);
    unsigned refused = 0;
    for (unsigned edit = 0; edit < seed_count(1500); ++edit) {
        std::string text = good;
        const std::size_t at = random.below(text.size());
        text.replace(at, random.below(3), random.below(2),
                     random.pick(R"({}[]:,"\/#'-.e0x )"
                                 "\n\t\xff"));
        try {
            std::ignore = json_of(text);
        } catch (const hb::ModelError& error) {
            const std::string message = error.what();
            CAPTURE(message, text);
            REQUIRE(has(message, "line "));
            CHECK(std::stoul(message.substr(message.find("line ") + 5)) >=
                  hb::detail::count_line_ends(good.substr(0, at)));
            ++refused;
        }
    }
    CHECK(refused > 500);
}

TEST_CASE_METHOD(Sandbox, "an unsound model file is refused with its cause, and nothing is written", "[model]") {
    open<All>();
    const std::string good = read_file(model_file);
    const hb::detail::Model model = load(good);
    const auto pair = [](hb::detail::IdUid id) { return '"' + to_string(id) + '"'; };
    const std::string author = pair(model.entities[0].id);
    const std::string note = pair(model.entities[1].id);
    const std::vector<std::pair<std::string, std::string>> cases{
        {"", "it is empty"},
        {good.substr(0, good.size() / 2), "cut short"},
        {"[1, 2]", "must be a JSON object"},
        {R"({"name": "package"})", "no model"},
        {"\xc3\x28" + good, "UTF-8"},
        {replaced(good, "  \"lastEntityId\"", "<<<<<<< HEAD\n  \"lastEntityId\""), "merge-conflict markers"},
        {replaced(good, R"("name": "Note",)", R"("name": "Note")"), "a comma is missing"},
        {replaced(good, R"("name": "Note",)", R"("name": "Note", "name": "Other",)"), "twice"},
        {replaced(good, "\"lastEntityId\": " + note, "\"lastEntityId\": " + author), "is above lastEntityId"},
        {replaced(good, note, "\"1" + note.substr(2)), "have the same ID"},
        {replaced(good, pair(model.entities[0].properties[0].id), author), "have the same UID"},
        {replaced(good, "\"retiredIndexUids\": [",
                  "\"retiredIndexUids\": [" + std::to_string(model.entities[0].id.uid)),
         "retired"},
        {replaced(good, author, "\"1:18446744073709551616\""), "an ID and a UID"},
        {replaced(good, R"("name": "text")", R"("name": "STARS")"), "have the same name"},
        {replaced(good, "\"type\": 9", "\"type\": 99"), "type 99"},
        {replaced(good, "\"flags\": 1", "\"flags\": 0"), "exactly one ID"},
        {replaced(good, R"("relationTarget": "Author")", R"("relationTarget": "Nobody")"), "Nobody"},
        {replaced(good, "\"default\": 3", "\"default\": 3000000000"), "no int32"},
        {replaced(good, "\"modelVersionParserMinimum\": 5", "\"modelVersionParserMinimum\": 6"), "version 6"},
        {good + std::string(16U << 20U, ' '), "16 MiB"},
        {replaced(good, "\"version\": 1", "\"x\": " + std::string(64, '[') + std::string(64, ']')), "64 levels"},
        {std::string(1'000'000, '['), "64 levels"},
    };
    const bool has_store = GENERATE(false, true);
    if (!has_store) {
        fs::remove_all(store_path);
    }
    for (const auto& unsound : cases) {
        write_file(model_file, unsound.first);
        const std::size_t before = files();
        fails_with<hb::ModelError>([&] { return open<All>(); }, {model_file.string(), unsound.second});
        CHECK(files() == before);
    }
}

TEST_CASE_METHOD(Sandbox, "a model file reads the same however an editor has saved it", "[model]") {
    const hb::ModelVersion original = open<All>().model_versions().at(0);
    const std::string text = read_file(model_file);
    hb::detail::Json reordered = load(text).source;
    reverse_keys(reordered);
    const std::string with_crlf = replaced_all(text, "\n", "\r\n");
    for (const std::string& saved :
         {"\xef\xbb\xbf" + text, with_crlf, "\xff\xfe" + utf16(with_crlf, false), "\xfe\xff" + utf16(text, true),
          utf16(text, false), replaced_all(text, "  ", "\t") + "\n\n", replaced_all(text, "\n", ""),
          to_string(reordered, {})}) {
        fs::remove_all(store_path);
        write_file(model_file, saved);
        const hb::ModelVersion version = open<All>().model_versions().at(0);
        CHECK(version.base_hash == original.base_hash);
        CHECK(version.full_hash == original.full_hash);
        CHECK(read_file(model_file) == saved);
    }
}

TEST_CASE_METHOD(Sandbox, "a rewritten file keeps its style, its unknown keys, its spellings and its permissions",
                 "[model][posix]") {
    open<Tag>();
    std::string text = replaced(read_file(model_file), R"("name": "label",)",
                                "\"name\": \"LABEL\",\n          \"comment\": \"ours\",");
    text =
        replaced_all(replaced_all(replaced(text, R"("lastRelationId": "0:0")", R"("lastRelationId": "")"), "  ", "\t"),
                     "\n", "\r\n");
    fs::rename(model_file, folder / "real.json");
    fs::create_symlink("real.json", model_file);
    write_file(model_file, text);
    fs::permissions(model_file, fs::perms::owner_read | fs::perms::owner_write);
    open<Tag, All>();
    const std::string rewritten = read_file(folder / "real.json");
    CHECK(rewritten.starts_with(text.substr(0, text.find("\"relations\""))));
    CHECK(has(rewritten, "\r\n\t\t\t\"name\": \"Note\""));
    CHECK(has(rewritten, "\"lastRelationId\": \"\""));
    CHECK(fs::status(model_file).permissions() == (fs::perms::owner_read | fs::perms::owner_write));
}

TEST_CASE_METHOD(Sandbox, "a model file that cannot be written leaves the store as it was", "[model]") {
    open<Tag>();
    write_file(folder / "plain", "");
    model_file = folder / "plain" / "model.json";
    const std::size_t before = files();
    fails_with<hb::ModelError>([&] { return open<Tag, All>(); }, {"cannot be written"});
    CHECK(files() == before);
}

} // namespace model_file_test
