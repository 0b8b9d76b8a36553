#include "image_index.hpp"

#include <hnswlib/hnswlib.h>

namespace hanabox::bench {
namespace {

class HnswlibIndex final : public ImageIndex {
public:
    HnswlibIndex(std::size_t links, std::size_t build_effort) : links_(links), build_effort_(build_effort) {}

    void build(std::span<const Image> images) override {
        // Its lowest level has twice its M in links.
        graph_ = std::make_unique<hnswlib::HierarchicalNSW<float>>(&space_, images.size(), links_ / 2, build_effort_);
        for (std::size_t key = 0; key < images.size(); ++key) {
            graph_->addPoint(images[key].data(), key);
        }
    }

    Positions search(const Image& query, std::size_t effort) override {
        graph_->setEf(effort);
        Positions keys;
        for (auto found = graph_->searchKnn(query.data(), top); !found.empty(); found.pop()) {
            keys.push_back(found.top().second);
        }
        return keys;
    }

private:
    std::size_t links_;
    std::size_t build_effort_;
    hnswlib::L2Space space_{pixels};
    std::unique_ptr<hnswlib::HierarchicalNSW<float>> graph_;
};

} // namespace

std::unique_ptr<ImageIndex> make_hnswlib_index(std::size_t links, std::size_t build_effort) {
    return std::make_unique<HnswlibIndex>(links, build_effort);
}

} // namespace hanabox::bench
