// What release 1.0 was given to make tests/engine/released/format-1/blocks.mdb.
#pragma once

#include <hanabox/hanabox.hpp>

namespace old_blocks {

struct Piece {
    hanabox::Id id = 0;
    int rank = 0;
    std::string text;
};
HANABOX_ENTITY(Piece, (id, hanabox::assignable), rank, text);

/// Full blocks, a block for each of a few sparse IDs, records that only just fit, and larger ones, of which one is
/// last.
inline std::vector<Piece> pieces() {
    std::vector<Piece> all;
    const auto add = [&all](hanabox::Id id, std::size_t size) {
        all.push_back({id, static_cast<int>(id % 7), std::string(size, static_cast<char>('a' + (id % 26)))});
    };
    for (hanabox::Id id = 1; id <= 600; ++id) {
        add(id, id % 200 == 0 ? 4060 + ((id / 200 - 1) * 3000) : id % 50);
    }
    for (hanabox::Id id = 1; id <= 20; ++id) {
        add(id * 100'000, id == 20 ? 9000 : id);
    }
    return all;
}

} // namespace old_blocks
