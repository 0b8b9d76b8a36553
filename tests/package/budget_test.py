"""Stand-ins for compile time that are the same in every run. bench/compile_cost.py measures the time itself."""

from support.programs import INCLUDE, SOURCE, ProgramTest


class Budget(ProgramTest):
    def setUp(self):
        super().setUp()
        self.require_toolchain_of_budgets()

    def preprocessed_size(self, header, *flags):
        self.write("only.cpp", f"#include <{header}>\n")
        text = self.call("g++", "-std=c++20", INCLUDE, *flags, "-E", "-P", "only.cpp").stdout
        return len("".join(text.split()))

    def test_preprocessed_size_against_simdjson(self):
        simdjson = self.preprocessed_size("simdjson.h")
        self.assertLess(self.preprocessed_size("hanabox/box.hpp") / simdjson, 0.87)
        self.assertLess(self.preprocessed_size("hanabox/hanabox.hpp", "-DHANABOX_SEPARATE_ENGINE") / simdjson, 0.87)
        self.assertLess(self.preprocessed_size("hanabox/hanabox.hpp") / simdjson, 1.55)

    def test_the_quick_starts_code_beside_a_separate_engine(self):
        source = SOURCE / "examples/quick_start.cpp"
        self.call("g++", "-std=c++20", "-O2", INCLUDE, "-DHANABOX_SEPARATE_ENGINE", "-c", source, "-o", "app.o")
        self.assertLess(self.code_size("app.o"), 56_000)
