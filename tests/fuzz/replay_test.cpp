#include "fuzz/targets.hpp"
#include "support/random.hpp"
#include "support/test.hpp"

namespace replay_test {

TEST_CASE("each parser takes its seeds, and survives its past findings and changes to both", "[fuzz]") {
    Random random(1);
    for (const auto& file : fs::recursive_directory_iterator(HANABOX_SOURCE_DIR "/tests/fuzz/corpus")) {
        if (file.is_directory()) {
            continue;
        }
        CAPTURE(file.path());
        const std::string target = file.path().parent_path().filename().string();
        const std::string bytes = read_file(file);
        CHECK((run_fuzz_target(target, bytes) || !file.path().filename().string().starts_with("seed")));
        for (unsigned round = 0; round < seed_count(40); ++round) {
            std::string changed = bytes;
            for (std::size_t changes = 1 + random.below(3); changes > 0; --changes) {
                random.pick(changed) = random.one_in(2) ? random.pick(bytes) : static_cast<char>(random.bits());
            }
            CHECK_NOTHROW(run_fuzz_target(target, changed));
        }
    }
}

} // namespace replay_test
