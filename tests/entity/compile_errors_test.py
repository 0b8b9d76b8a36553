"""A mistake in a declaration or a query gives one static_assert, as the compiler's first and only error."""

from support.programs import COMPILER, INCLUDE, ProgramTest

PRELUDE = """
#include <hanabox/box.hpp>
#include <map>
namespace hb = hanabox;
enum class Colour { red };
struct B { hb::Id id; int n; };
HANABOX_ENTITY(B, id, n);
struct A {
    hb::Id id; hb::Id other; int n; std::string s; std::vector<int> list; std::map<int, int> map; Colour colour;
    hb::ToOne<B> b; hb::ToOne<A> up; hb::ToOne<A> left; hb::Backlink<A> down;
};
"""
WIDE = ", ".join(f"f{number}" for number in range(200))
OPEN = "; auto all = hb::detail::checked_declarations<A>()"
QUERY = "HANABOX_ENTITY(A, id, n, s, list, colour, b); void f(hb::Box<A> box) { auto result = %s; }"

MISTAKES = [
    ("HANABOX_ENTITY(A, id, map)", "the field A::map has a type that cannot be stored"),
    ("HANABOX_ENTITY(A, n)", "an entity needs an ID"),
    ("HANABOX_ENTITY(A, id, n, s, n)", "a field is listed twice"),
    ('HANABOX_ENTITY(A, id, n, (s, hb::stored_as("N")))', "two fields have the same stored name"),
    (f"struct W {{ hb::Id id; int {WIDE}; }}; HANABOX_ENTITY(W, id, {WIDE})", "W lists more than 200 fields"),
    ("HANABOX_ENTITY(A, (s, hb::object_id))", "the ID field must be an hb::Id"),
    ("HANABOX_ENTITY(A, id, (list, hb::indexed))", "only single values can be indexed"),
    ("HANABOX_ENTITY(A, id, (n, hb::cascade))", "belong on an hb::ToOne"),
    ("HANABOX_ENTITY(A, id, (n, 5))", "only options such as hb::indexed"),
    ("HANABOX_ENTITY(A, id, (n, hb::primary_key), (s, hb::primary_key))", "at most one hb::primary_key"),
    ('HANABOX_ENTITY((A, hb::index_on("n", "x")), id, n)', "must name listed fields"),
    ("HANABOX_ENTITY(A, id, (n, hb::one_of(Colour::red)))", "hb::one_of belongs on an enum field"),
    ("HANABOX_EMBEDDED(A, n, b)", "an embedded type cannot have relations"),
    ("HANABOX_EMBEDDED(A, (n, hb::primary_key))", "an embedded type cannot have a primary key"),
    ("HANABOX_ENTITY(A, id, b)" + OPEN, "not listed in Store::open"),
    (
        'HANABOX_ENTITY((A, hb::stored_as("b")), id); auto all = hb::detail::checked_declarations<A, B>()',
        "two entities have the same name",
    ),
    ("auto all = hb::detail::checked_declarations<B, int>()", "Store::open takes types declared with HANABOX_ENTITY"),
    ("HANABOX_ENTITY(A, id, up, left, down)" + OPEN, "several relations fit this backlink"),
    (QUERY % 'A_::n == "text"', "this field cannot be compared with a value of that type"),
    (QUERY % "A_::s < 5", "this field cannot be compared with a value of that type"),
    (QUERY % "A_::colour == 0", "this field cannot be compared with a value of that type"),
    (QUERY % 'A_::n.starts_with("a")', "need a string field"),
    (QUERY % "A_::n == 1 && B_::n == 1", "these conditions are on different entities"),
    (QUERY % "box.query(B_::n == 1)", "this condition is on another entity than the box"),
    (QUERY % "A_::b.link(A_::n == 1)", "link needs a condition on the entity that the relation points at"),
    (QUERY % "box.query().order_by(A_::list)", "order_by needs a field with a single value"),
    (QUERY % "box.query().property(A_::s).sum()", "sum and average need an integer or floating-point field"),
    (QUERY % "box.get_by_key(1)", "get_by_key needs an entity with an hb::primary_key"),
]


class Mistakes(ProgramTest):
    def errors_in(self, code):
        self.write("user.cpp", code + ";")
        result = self.call(*COMPILER, INCLUDE, "-include", "prelude.hpp", "-fsyntax-only", "user.cpp", status=None)
        return [line for line in result.stderr.splitlines() if "error: " in line]

    def test_wording(self):
        self.call(*COMPILER, INCLUDE, self.write("prelude.hpp", PRELUDE), "-o", "prelude.hpp.gch")
        self.assertEqual(self.errors_in(QUERY % 'box.query(A_::n == 1 && A_::s == "text").find()'), [])
        for code, message in MISTAKES:
            with self.subTest(code[-90:]):
                errors = self.errors_in(code)
                self.assertRegex(errors[0], "static.assert.*hanabox: ")
                self.assertIn(message, errors[0])
                if "listed twice" not in message:  # The compiler objects to the second member of A_ as well.
                    self.assertEqual(errors[1:], [])

    def test_a_hundred_entities_are_no_mistake(self):
        names = [f"Entity{number}" for number in range(100)]
        entity = "struct N { hb::Id id; int a, b; }; HANABOX_ENTITY(N, id, (a, hb::indexed), (b, hb::indexed));"
        code = "".join(entity.replace("struct N", f"struct {name}").replace("(N,", f"({name},") for name in names)
        self.write("prelude.hpp", PRELUDE)
        self.assertEqual(
            self.errors_in(f"{code} auto all = hb::detail::checked_declarations<{', '.join(names)}>()"), []
        )
