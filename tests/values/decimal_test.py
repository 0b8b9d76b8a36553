"""hb::Decimal against Python's decimal module, on seeded values: alone and in a store."""

import decimal
import random

from support.programs import BUILD, COMPILER, INCLUDE, ProgramTest

DECIMAL128 = decimal.Context(prec=34, Emin=-6143, Emax=6144, clamp=1, traps=[decimal.Inexact, decimal.InvalidOperation])

PROGRAM = r"""
#include <hanabox/hanabox.hpp>
#include <iostream>
namespace hb = hanabox;
struct Row { hb::Id id = 0; hb::Decimal indexed; hb::Decimal plain; };
HANABOX_ENTITY(Row, id, (indexed, hb::indexed), plain);

int main() {
    const auto box = hb::Store::in_memory<Row>().box<Row>();
    for (std::string verb, a, b; std::cin >> verb >> a >> b; std::cout << '\n') {
        try {
            const hb::Decimal x(a), y(b);
            if (verb == "read") std::cout << x;
            if (verb == "+") std::cout << x + y;
            if (verb == "-") std::cout << x - y;
            if (verb == "*") std::cout << x * y;
            if (verb == "compare") std::cout << (x > y) - (x < y) << (x == y);
            if (verb == "put") std::cout << box.put(hb::from_json<Row>("{\"indexed\":" + a + ",\"plain\":" + a + "}"));
            if (verb == "sum") std::cout << box.query(Row_::plain.between(x, y)).property(Row_::plain).sum();
            for (const auto field : {Row_::indexed, Row_::plain}) {
                if (verb != "range") break;
                for (hb::Id id : box.query(field.between(x, y)).order_by(field).find_ids()) std::cout << id << ' ';
            }
        } catch (const hb::UsageError&) {
            std::cout << "refused";
        }
    }
}
"""


def spelt(compute):
    try:
        result = compute()
    except (decimal.Inexact, decimal.InvalidOperation):
        return "refused"
    return str(result.copy_abs() if result.is_zero() else result)


def exact_sum(values):
    with decimal.localcontext(decimal.Context(prec=20000, Emin=-20000, Emax=20000)):
        return DECIMAL128.create_decimal(sum(values[1:], values[0]) if values else 0)


class AgainstPython(ProgramTest):
    def number(self, wide):
        pick = self.random
        size = pick.choice([1, 2, 5, 17, 18, 33, 34] if wide else [1, 3, 12])
        digits = "".join(pick.choice(pick.choice(["0123456789", "09", "0"])) for _ in range(size))
        exponent = pick.choice([0, 0, 0, -6176, 6111, -3090, 3050] if wide else [0]) + pick.randint(-8, 4)
        return f"{pick.choice(['', '-'])}{int(digits)}e{exponent}"

    def arithmetic(self):
        odd = ["+.5", "5.", "00.10", "1E3", "1" + "0" * 40, "1" * 35, "0e-9999", "1e-6177", "9e6145", ".", "1e", "1,5"]
        for text in [*odd, *(self.number(True) for _ in range(2000))]:
            yield f"read {text} 0", spelt(lambda text=text: DECIMAL128.create_decimal(text))
        for _ in range(6000):
            texts = [self.number(self.random.random() < 0.6) for _ in range(2)]
            if "refused" in [spelt(lambda text=text: DECIMAL128.create_decimal(text)) for text in texts]:
                continue
            x, y = map(DECIMAL128.create_decimal, texts)
            for verb, compute in [("+", DECIMAL128.add), ("-", DECIMAL128.subtract), ("*", DECIMAL128.multiply)]:
                yield f"{verb} {x} {y}", spelt(lambda compute=compute, x=x, y=y: compute(x, y))
            yield f"compare {x} {y}", f"{x.compare(y)}{int(x == y)}"

    def queries(self):
        texts = [self.number(number % 10 == 0) for number in range(400)]
        values = [
            DECIMAL128.create_decimal(it)
            for it in texts
            if spelt(lambda it=it: DECIMAL128.create_decimal(it)) != "refused"
        ]
        for number, value in enumerate(values, 1):
            yield f"put {value} 0", str(number)
        for _ in range(200):
            low, high = sorted(self.random.sample(values, 2))
            inside = sorted((value, number) for number, value in enumerate(values, 1) if low <= value <= high)
            yield f"range {low} {high}", "".join(f"{number} " for _, number in inside) * 2
            yield f"sum {low} {high}", spelt(lambda inside=inside: exact_sum([value for value, _ in inside]))

    def test_every_answer_is_the_same(self):
        self.random = random.Random(1)
        engine = ["-DHANABOX_SEPARATE_ENGINE", BUILD / "libhanabox_own.a"]
        self.call(*COMPILER, INCLUDE, self.write("main.cpp", PROGRAM), *engine, "-llmdb", "-lsimdjson")
        cases = [*self.arithmetic(), *self.queries()]
        answers = self.call("./a.out", input="\n".join(question for question, _ in cases)).stdout.splitlines()
        self.assertEqual(len(answers), len(cases))
        self.assertEqual(
            [(*case, answer) for case, answer in zip(cases, answers, strict=True) if case[1] != answer][:5], []
        )
        self.assertGreater(sum(expected != "refused" for _, expected in cases), len(cases) / 2)
