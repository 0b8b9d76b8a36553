// libFuzzer's entry. tools/scripts/fuzz.sh builds and runs it.
#include "fuzz/targets.hpp"

#include <cstdint>
#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const char* const name = std::getenv("HANABOX_FUZZ_TARGET"); // NOLINT(concurrency-mt-unsafe)
    run_fuzz_target(name == nullptr ? "" : name, {reinterpret_cast<const char*>(data), size});
    return 0;
}
