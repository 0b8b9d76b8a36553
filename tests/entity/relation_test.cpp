// Relation fields: loading, editing and putting.
#include "support/notes.hpp"

namespace relation_test {

using namespace notes;

namespace {

struct Student;

struct Teacher {
    hb::Id id = 0;
    std::string name;
    hb::Backlink<Student> students;
};
HANABOX_ENTITY(Teacher, id, name, students);

struct Student {
    hb::Id id = 0;
    std::string name;
    hb::ToMany<Teacher> teachers;
};
HANABOX_ENTITY(Student, id, name, teachers);

struct School : Sandbox {
    hb::Store store = open<Teacher, Student>();
    hb::Box<Teacher> teachers = store.box<Teacher>();
    hb::Box<Student> students = store.box<Student>();
};

struct Node {
    hb::Id id = 0;
    std::string name;
    hb::ToOne<Node> parent;
    hb::Backlink<Node> children;
    hb::ToMany<Node> friends;
};
HANABOX_ENTITY(Node, id, name, parent, (children, hb::via("parent")), friends);

} // namespace

static_assert(std::ranges::random_access_range<hb::ToMany<Teacher>> &&
              std::ranges::sized_range<const hb::Backlink<Note>>);

TEST_CASE_METHOD(OpenStore, "a new target is put with its owner, and a stored one is only linked", "[entity]") {
    Note note;
    note.author = Author{.name = "Ada"};
    CHECK(note.author);
    CHECK(note.author.id() == 0);
    notes.put(note);
    CHECK(note.author.id() == 1);
    CHECK(note.author->id == 1);
    note.author->name = "not stored";
    notes.put(note);
    notes.put(Note{.author = Author{.id = 1, .name = "not stored either"}});
    CHECK(authors.query().property(Author_::name).find() == Strings{"Ada"});
    CHECK(authors.get(1)->notes.ids() == Ids{1, 2});
}

TEST_CASE_METHOD(OpenStore, "copies of one new target are stored once", "[entity]") {
    const Note first{.author = Author{.name = "Ada"}};
    notes.put({first, first});
    notes.put(first);
    CHECK(authors.count() == 1);
    CHECK(notes.query(Note_::author == 1).count() == 3);
}

TEST_CASE_METHOD(OpenStore, "a to-one loads at first use, keeps its target, and can be cleared", "[entity]") {
    notes.put(Note{.author = Author{.name = "first"}});
    Note note = notes.get(1).value();
    authors.put(Author{.id = 1, .name = "second"});
    CHECK(note.author.target()->name == "second");
    authors.put(Author{.id = 1, .name = "third"});
    CHECK(note.author->name == "second");
    note.author.reload();
    CHECK(note.author->name == "third");
    note.author = nullptr;
    CHECK(note.author.target() == nullptr);
    fails_with<hb::NotFound>([&] { return note.author->name; }, {"Author"});
    notes.put(note);
    CHECK(notes.get(1)->author.id() == 0);
    CHECK(authors.get(1)->notes.empty());
}

TEST_CASE_METHOD(OpenStore, "a link to an ID that does not exist is refused", "[entity]") {
    fails_with<hb::ConstraintViolation>([&] { return notes.put(Note{.author = 7}); }, {"Note.author", "Author 7"});
    Author author;
    author.notes.add(9);
    fails_with<hb::ConstraintViolation>([&] { return authors.put(author); }, {"Note 9"});
    CHECK(notes.empty());
    CHECK(authors.empty());
    CHECK(author.id == 0);
}

TEST_CASE_METHOD(OpenStore, "editing a backlink edits the to-ones", "[entity]") {
    notes.put(Note{.text = "loose"});
    Author ada{.notes = {Note{.text = "a"}, Note{.text = "b"}}};
    fails_with<hb::UsageError>([&] { ada.notes.apply(); }, {"Put its owner first"});
    authors.put(ada);
    CHECK(ada.notes[0].author.id() == ada.id);
    ada.notes.add(1);
    CHECK(ada.notes.remove(ada.notes[0]));
    CHECK(notes.query().property(Note_::author).find() == Ids{0, 1, 1});
    ada.notes.apply();
    CHECK(notes.query().property(Note_::author).find() == Ids{1, 0, 1});
    Author bob;
    bob.notes.replace({1, 2});
    authors.put(bob);
    CHECK(notes.query().property(Note_::author).find() == Ids{2, 2, 1});
    bob.notes.replace(std::vector<Note>{});
    bob.notes.apply();
    CHECK(notes.query().property(Note_::author).find() == Ids{0, 0, 1});
}

TEST_CASE_METHOD(OpenStore, "putting an earlier copy of a parent brings no child back", "[entity]") {
    authors.put(Author{.notes = {Note{}, Note{}}});
    Author earlier = authors.get(1).value();
    REQUIRE(earlier.notes.size() == 2);
    Author later = earlier;
    later.notes.remove(1);
    authors.put(later);
    notes.remove(1);
    authors.put(earlier);
    CHECK(authors.get(1)->notes.ids() == Ids{2});
    CHECK(notes.count() == 1);
}

TEST_CASE_METHOD(School, "a many-to-many is a set that either end can edit", "[entity]") {
    Student sam{.teachers = {Teacher{.name = "A"}, Teacher{.name = "B"}}};
    students.put(sam);
    CHECK(ids_of(sam.teachers) == Ids{1, 2});
    Teacher b = teachers.get(2).value();
    b.students.add(Student{.name = "Kim"});
    b.students.add(sam);
    CHECK(b.students.size() == 2);
    b.students.apply();
    CHECK(students.get(2)->teachers[0].name == "B");
    b.students.remove(sam);
    teachers.put(b);
    CHECK(sam.teachers.size() == 2);
    sam.teachers.reset();
    CHECK(sam.teachers.ids() == Ids{1});
    CHECK(teachers.count() == 2);
    CHECK(students.count() == 2);
    fails_with<hb::UsageError>([&] { return sam.teachers[1]; }, {"past the end"});
}

TEST_CASE_METHOD(School, "reset forgets edits, and a rollback keeps them pending", "[entity]") {
    Student sam;
    students.put(sam);
    sam.teachers.add(Teacher{.name = "forgotten"});
    sam.teachers.reset();
    sam.teachers.add(Teacher{.name = "retried"});
    roll_back(store, [&] { sam.teachers.apply(); });
    CHECK(sam.teachers.has_pending_changes());
    CHECK(teachers.empty());
    students.put(sam);
    CHECK_FALSE(sam.teachers.has_pending_changes());
    CHECK(students.get(sam.id)->teachers[0].name == "retried");
    CHECK(teachers.count() == 1);
}

TEST_CASE_METHOD(Sandbox, "a tree of new objects is put in one call, and cycles can be walked and put", "[entity]") {
    const auto nodes = open<Node>().box<Node>();
    Node root{.name = "root",
              .children = {Node{.name = "left", .children = {Node{.name = "leaf"}}}, Node{.name = "right"}}};
    nodes.put(root);
    Node leaf = nodes.query(Node_::name == "leaf").find_unique().value();
    CHECK(leaf.parent->parent->children[1].name == "right");
    root.parent = leaf;
    root.friends.add(root);
    nodes.put(root);
    Node walker = nodes.get(root.id).value();
    for (int step = 0; step < 300; ++step) {
        walker = *walker.parent;
    }
    CHECK(walker.friends[0].name == "root");
    nodes.put(walker);
    CHECK(nodes.count() == 4);
}

TEST_CASE_METHOD(Sandbox, "a long chain of new objects is copied, put and destroyed without deep recursion",
                 "[entity]") {
    const auto nodes = open<Node>().box<Node>();
    Node chain;
    for (int link = 0; link < 50'000; ++link) {
        chain = Node{.parent = std::move(chain)};
    }
    nodes.put(Node(chain));
    CHECK(nodes.query(Node_::parent.not_null()).count() == 50'000);
}

} // namespace relation_test
