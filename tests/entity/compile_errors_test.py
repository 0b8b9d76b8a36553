"""A mistake in a declaration or a query gives a short report, whose first error names the field or the rule."""

import re
import shutil

from support.programs import COMPILER, INCLUDE, ProgramTest

MAX_LINES = 60

PRELUDE = """
#define HANABOX_SEPARATE_ENGINE
#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>
#include <map>
namespace hb = hanabox;
enum class Colour { red };
struct B { hb::Id id; int n; };
HANABOX_ENTITY(B, id, n);
struct A {
    hb::Id id; hb::Id other; int n; std::string s; std::vector<int> list; std::multimap<int, int> map; Colour colour;
    hb::ToOne<B> b; hb::ToOne<A> up; hb::ToOne<A> left; hb::Backlink<A> down;
};
"""
WIDE = ", ".join(f"f{number}" for number in range(200))
MANY = ", ".join(f"f{number}" for number in range(30))
STRUCT = f"struct E {{ hb::Id id; int {MANY}; }};"
LISTS = "struct L {{ hb::Id id; {}int{} deep; }}; HANABOX_ENTITY(L, id, deep)"
USE = '; auto f(hb::Box<A> box, A& a) { box.put(a); return box.query(A_::s == "text").find(); }'
OPEN = "; auto all = hb::detail::checked_declarations<A>()"
QUERY = "HANABOX_ENTITY(A, id, n, s, list, colour, b); void f(hb::Box<A> box) { auto result = %s; }"
VECTOR = "struct V { hb::Id id; std::array<float, 3> at; }; HANABOX_ENTITY(V, id, (at, %s))"
MAP = "struct M { hb::Id id; std::map<std::string, float> all; }; HANABOX_ENTITY(M, id, (all, %s))"

# Each gives one static_assert, as the first and only error.
MISTAKES = [
    ("HANABOX_ENTITY(A, id, nmae, s)" + USE, "A::nmae is not a public field"),
    ("HANABOX_ENTITY(A, idd, s)" + USE, "A::idd is not a public field"),
    ("HANABOX_ENTITY(A, id, map, s)" + USE, "the field A::map has a type that cannot be stored"),
    ("HANABOX_ENTITY(A, id, (s, hb::uid))" + USE, "those that are functions need their own"),
    ("HANABOX_EMBEDDED(A, nmae, s); struct O { hb::Id id; A a; }; HANABOX_ENTITY(O, id, a)", "A::nmae is not a public"),
    (f"class P {{ hb::Id id; int {MANY}; }}; HANABOX_ENTITY(P, id, {MANY})", "P::id is not a public field"),
    ("struct S { hb::Id id; static int n; int m : 3; }; HANABOX_ENTITY(S, id, n, m)", "S::n is not a public field"),
    (f"namespace in {{ {STRUCT} }} using in::E; HANABOX_ENTITY(E, id, {MANY})", "in the struct's own namespace"),
    (LISTS.format("std::vector<" * 8, ">" * 8), "the field L::deep has a type that cannot be stored"),
    ("HANABOX_ENTITY(A, n)", "an entity needs an ID"),
    ("HANABOX_ENTITY(A, id, n, s, n)", "a field is listed twice"),
    ('HANABOX_ENTITY(A, id, n, (s, hb::stored_as("N")))', "two fields have the same stored name"),
    (f"struct W {{ hb::Id id; int {WIDE}; }}; HANABOX_ENTITY(W, id, {WIDE})", "W lists more than 200 fields"),
    ("HANABOX_ENTITY(A, (s, hb::object_id))", "the ID field must be an hb::Id"),
    ("HANABOX_ENTITY(A, id, (list, hb::unique))", "only single values can be indexed"),
    (
        "struct V : std::vector<int> { int more; }; struct D { hb::Id id; V v; }; HANABOX_ENTITY(D, id, v)",
        "D::v has a type",
    ),
    ("struct T { int n; std::unique_ptr<T> next; }; HANABOX_EMBEDDED(T, n, next)", "T::next holds the type"),
    ("struct T { std::vector<T> parts; }; HANABOX_EMBEDDED(T, parts)", "T::parts holds the type"),
    ("HANABOX_ENTITY(A, id, (n, hb::expires))", "hb::expires belongs on one date"),
    ("HANABOX_ENTITY(A, id, (b, hb::ordered))", "hb::ordered belongs on an hb::ToMany"),
    ("HANABOX_ENTITY(A, id, (n, hb::required))", "hb::required belongs on an hb::ToOne"),
    ("HANABOX_ENTITY(A, id, (s, hb::columnar))", "hb::columnar needs a single value of a fixed size"),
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
    (QUERY % "A_::n + B_::n", "these fields belong to different entities"),
    (QUERY % "A_::n < B_::n", "these fields belong to different entities"),
    (QUERY % "A_::n * A_::s", "arithmetic needs numbers, dates or durations"),
    (QUERY % "A_::n == A_::s", "these two have types that cannot be compared"),
    (QUERY % "A_::b[A_::n]", "this needs a field of the entity that the relation points at"),
    (QUERY % "hb::year(A_::n)", "need a date"),
    (QUERY % "hb::length(A_::list)", "hb::length needs a string or bytes"),
    (QUERY % 'A_::n.like("a%")', "like and glob need a string field"),
    (QUERY % "hb::sum(hb::count())", "an aggregate cannot be inside another"),
    (QUERY % "box.query().select(A_::n, hb::count())", "to have both, use group_by"),
    (QUERY % "box.query().select(B_::n)", "this field belongs to another entity than the query"),
    (QUERY % "box.query().order_by(hb::count())", "an aggregate such as hb::count() belongs in select"),
    (QUERY % 'hb::set(A_::n, "text")', "hb::set cannot give this field a value of that type"),
    (QUERY % "hb::set(A_::n + 1, 2)", "hb::set needs a field of the entity itself"),
    ("HANABOX_ENTITY(A, id, (n, hb::indexed, hb::ignore_case))", "hb::ignore_case belongs on a field of strings"),
    (QUERY % "box.get_by_key(1)", "get_by_key needs an entity with an hb::primary_key"),
    ("HANABOX_ENTITY(A, id, (list, hb::vector_indexed(3)))", "hb::vector_indexed belongs on a std::vector<float>"),
    (VECTOR % "hb::vector_indexed(16385)", "a vector index has 1 to 16,384 dimensions"),
    (VECTOR % "hb::vector_indexed(3, hb::Distance::geo)", "A geo one has 2 dimensions"),
    (VECTOR % "hb::vector_indexed(4)", "std::array<float, N> of its dimensions"),
    (QUERY % "box.query().nearest(A_::list, {1.0F}, 1)", "nearest needs a field that is a std::vector<float>"),
    ("HANABOX_ENTITY(A, id, (n, hb::text_indexed))", "hb::text_indexed on a string or a list of them"),
    (MAP % "hb::text_indexed", "hb::text_indexed on a string or a list of them"),
    (MAP % "hb::vector_indexed(2)", "hb::vector_indexed belongs on a std::vector<float>"),
    ("HANABOX_ENTITY(A, id, (s, hb::text_indexed, hb::unique))", "made unique by hb::unique_on"),
    (QUERY % 'A_::n.search("a")', "search needs a field that is a string"),
    (QUERY % "A_::s.search(1)", "search takes a string, an hb::TextQuery"),
]

# What is no C++ where the macro puts it. The compiler adds errors of its own.
MALFORMED = [
    ("HANABOX_ENTITY(A, id, s, hb::indexed)" + USE, "an option goes in parentheses with its field"),
    ('HANABOX_ENTITY(A, id, s, hb::renamed_from("t"))', "an option goes in parentheses with its field"),
    ("HANABOX_ENTITY(A, id, (s, hb::indxed))", "indxed"),
    (f"{STRUCT} HANABOX_ENTITY(Misspelt, id, {MANY})", "Misspelt"),
    (f"namespace in {{ {STRUCT} }} HANABOX_ENTITY(in::E, id, {MANY})", "in::E is not a plain type name"),
    (f"struct Out {{ {STRUCT} }}; HANABOX_EMBEDDED(Out::E, {MANY})", "Out::E is not a plain type name"),
    (f"template <class> {STRUCT} HANABOX_ENTITY(E<int>, id, {MANY})", "needs_a_plain_type_name"),
    (f"template <class> {STRUCT} HANABOX_EMBEDDED(E<int>, {MANY})", "needs_a_plain_type_name"),
    (f"template <class, class> {STRUCT} HANABOX_ENTITY(E<int, long>, id, {MANY})", "is not a plain type name"),
]
SOUND = [
    VECTOR % "hb::vector_indexed(3).quantized()",
    LISTS.format("std::vector<" * 7, ">" * 7),
    QUERY % 'box.query(A_::n == 1 && A_::s == "text").find()',
    f"template <class> {STRUCT} using Alias = E<int>; HANABOX_ENTITY(Alias, id, {MANY})",
    f"struct Out {{ {STRUCT} }}; using Alias = Out::E; HANABOX_ENTITY(Alias, id, {MANY})",
]


def errors_in(report):
    return [line for line in report if "error: " in line]


class CompileErrors(ProgramTest):
    def precompile(self, compiler):
        self.compiler = [compiler, "-std=c++20", INCLUDE]
        once = ["-fpch-instantiate-templates"] if "clang" in compiler else []
        self.call(*self.compiler, *once, self.write("prelude.hpp", PRELUDE), "-o", "prelude.hpp.gch")

    def report_on(self, code):
        self.write("user.cpp", code + ";")
        result = self.call(*self.compiler, "-include", "prelude.hpp", "-fsyntax-only", "user.cpp", status=None)
        return result.stderr.splitlines()

    def check_reports(self, compiler):
        if not shutil.which(compiler):
            self.skipTest(f"{compiler} is not installed")
        self.precompile(compiler)
        for code in SOUND:
            self.assertEqual(self.report_on(code), [])
        for code, message in MISTAKES + MALFORMED:
            with self.subTest(code[-90:]):
                report = self.report_on(code)
                errors = errors_in(report)
                self.assertIn(message, errors[0])
                self.assertLessEqual(len(report), MAX_LINES, "\n".join(report))
                if (code, message) in MISTAKES:
                    self.assertRegex(errors[0], "static.assert.*hanabox: ")
                    # The compiler objects to the second member of A_ as well.
                    self.assertEqual(len(errors), 2 if "A, id, n, s, n" in code else 1, errors)

    def test_with_gcc(self):
        self.check_reports("g++")

    def test_with_clang(self):
        self.check_reports("clang++-19")

    def test_an_expression_or_a_search_names_the_header_that_it_needs(self):
        self.compiler = [*COMPILER, INCLUDE]
        self.write("prelude.hpp", re.sub(r"\w+_search", "box", PRELUDE))
        report = self.report_on(QUERY % 'box.query(A_::s.like("a%")).count()')
        self.assertIn("need <hanabox/hanabox.hpp> in this file", errors_in(report)[0])
        report = self.report_on(QUERY % "box.query().nearest(A_::list, {1.0F}, 1)")
        self.assertIn("NeedsVectorSearchHpp", errors_in(report)[0])
        self.assertIn("NeedsTextSearchHpp", errors_in(self.report_on(QUERY % 'A_::s.search("a")'))[0])

    def test_a_read_that_returns_a_task_compiles_with_a_warning(self):
        self.compiler = [*COMPILER, INCLUDE]
        self.write("prelude.hpp", PRELUDE)
        task = "struct Task { struct promise_type; };"
        report = self.report_on(task + "Task f(hb::Store store) { return store.read([] { return Task{}; }); }")
        self.assertEqual(errors_in(report), [])
        self.assertIn("a coroutine outlives the snapshot", "".join(report))

    def test_a_query_is_no_range_in_a_file_with_only_boxes(self):
        self.compiler = [*COMPILER, INCLUDE]
        self.write("prelude.hpp", re.sub(r"\w+_search", "box", PRELUDE))
        self.assertEqual(self.report_on("static_assert(!std::ranges::range<const hb::Query<B>>)"), [])

    def test_a_hundred_entities_are_no_mistake(self):
        names = [f"Entity{number}" for number in range(100)]
        entity = "struct N { hb::Id id; int a, b; }; HANABOX_ENTITY(N, id, (a, hb::indexed), (b, hb::indexed));"
        code = "".join(entity.replace("struct N", f"struct {name}").replace("(N,", f"({name},") for name in names)
        self.compiler = [*COMPILER, INCLUDE]
        self.write("prelude.hpp", PRELUDE)
        self.assertEqual(
            self.report_on(f"{code} auto all = hb::detail::checked_declarations<{', '.join(names)}>()"), []
        )
