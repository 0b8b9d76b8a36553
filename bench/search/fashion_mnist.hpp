// Zalando's Fashion-MNIST, as Debian's dataset-fashion-mnist has it, and its true nearest neighbours.
#pragma once

#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace hanabox::bench {

inline constexpr std::size_t pixels = 784;
inline constexpr std::size_t top = 10;

using Image = std::vector<float>;
/// Positions among the images.
using Positions = std::vector<std::size_t>;

class FashionMnist {
public:
    FashionMnist(std::size_t image_count, std::size_t query_count)
        : classes(read("train-labels-idx1", 8, image_count)) {
        const Bytes stored = read("train-images-idx3", 16, image_count * pixels);
        const Bytes asked = read("t10k-images-idx3", 16, query_count * pixels);
        images = as_images(stored);
        queries = as_images(asked);
        squares_.assign(query_count, std::vector<int>(image_count));
        for (std::size_t image = 0; image < image_count; ++image) {
            for (std::size_t query = 0; query < query_count; ++query) {
                int sum = 0;
                for (std::size_t i = 0; i < pixels; ++i) {
                    const auto difference =
                        static_cast<std::int16_t>(stored[(image * pixels) + i] - asked[(query * pixels) + i]);
                    sum += difference * difference;
                }
                squares_[query][image] = sum;
            }
        }
    }

    /// The share of each query's true top 10 among `eligible`, which is sorted, that was found. Throws for a result
    /// that is missing, repeated or not eligible.
    [[nodiscard]] double recall(std::vector<Positions> found, const Positions& eligible) const {
        const std::size_t wanted = std::min(top, eligible.size());
        std::size_t hits = 0;
        std::vector<int> ranked(eligible.size());
        for (std::size_t query = 0; query < queries.size(); ++query) {
            const auto squares_to = [&](std::size_t image) { return squares_[query][image]; };
            std::ranges::sort(found[query]);
            if (found[query].size() != wanted || !std::ranges::includes(eligible, found[query])) {
                throw std::runtime_error("a search has too few results, or a wrong one");
            }
            std::ranges::transform(eligible, ranked.begin(), squares_to);
            std::ranges::partial_sort(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(wanted));
            for (const std::size_t image : found[query]) {
                hits += squares_to(image) <= ranked[wanted - 1] ? 1U : 0U;
            }
        }
        return wanted == 0 ? 1 : static_cast<double>(hits) / static_cast<double>(wanted * queries.size());
    }

    std::vector<std::uint8_t> classes; ///< Of the images, from 0 to 9.
    std::vector<Image> images;
    std::vector<Image> queries;

private:
    using Bytes = std::vector<std::uint8_t>;

    static Bytes read(const std::string& name, int header, std::size_t size) {
        const std::string path = "/usr/share/datasets/fashion-mnist/" + name + "-ubyte.gz";
        const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
        Bytes bytes(size);
        if (!file || gzseek(file.get(), header, SEEK_SET) != header ||
            gzfread(bytes.data(), 1, size, file.get()) != size) {
            throw std::runtime_error("cannot read " + std::to_string(size) + " bytes from " + path);
        }
        return bytes;
    }

    static std::vector<Image> as_images(std::span<const std::uint8_t> bytes) {
        std::vector<Image> all;
        for (; !bytes.empty(); bytes = bytes.subspan(pixels)) {
            all.emplace_back(bytes.begin(), bytes.begin() + pixels);
        }
        return all;
    }

    std::vector<std::vector<int>> squares_;
};

} // namespace hanabox::bench
