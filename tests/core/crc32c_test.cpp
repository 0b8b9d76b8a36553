// The checksum of stored objects. Its values can never change.
#include "support/random.hpp"
#include "support/storage.hpp"

#include <hanabox/core/crc32c.hpp>

namespace crc32c_test {

using hb::detail::crc32c;

TEST_CASE("CRC-32C has its standard values, by instruction and by table", "[core]") {
    const PortableCode portable(GENERATE(false, true));
    CHECK(crc32c("") == 0);
    CHECK(crc32c("123456789") == 0xe3069283);
    CHECK(crc32c(std::string(32, '\0')) == 0x8a9136aa);
    CHECK(crc32c(std::string(32, '\xff')) == 0x62a8ab43);
}

TEST_CASE("both ways agree at every length and alignment", "[core]") {
    Random random(1);
    std::string bytes(2500, '\0');
    std::ranges::generate(bytes, [&random] { return static_cast<char>(random.bits()); });
    for (std::size_t size = 0; size < 2400; ++size) {
        const std::string_view part = std::string_view(bytes).substr(size % 9, size);
        const std::uint32_t native = crc32c(part);
        const PortableCode portable(true);
        REQUIRE(crc32c(part) == native);
    }
}

} // namespace crc32c_test
