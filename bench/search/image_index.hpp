// What the vector benchmark asks of hanabox and of its peer.
#pragma once

#include "fashion_mnist.hpp"

#include <filesystem>
#include <memory>
#include <optional>
#include <span>

namespace hanabox::bench {

class ImageIndex {
public:
    ImageIndex() = default;
    ImageIndex(const ImageIndex&) = delete;
    ImageIndex& operator=(const ImageIndex&) = delete;
    virtual ~ImageIndex() = default;

    /// Each image's key is its position.
    virtual void build(std::span<const Image> images) = 0;
    /// The keys of the top 10. An `effort` of 0 is the default.
    virtual Positions search(const Image& query, std::size_t effort) = 0;
};

/// hnswlib 0.6 has no filters, and only marks what is removed.
class ImageStore : public ImageIndex {
public:
    /// Later searches take only objects whose tag is below that, or all.
    virtual void filter(std::optional<int> tag_limit) = 0;
    /// One for each key, in order.
    virtual void set_tags(const std::vector<int>& tags) = 0;
    /// These two are one durable commit each.
    virtual void put(const Positions& keys, std::span<const Image> images) = 0;
    virtual void remove(const Positions& keys) = 0;
    [[nodiscard]] virtual std::uintmax_t file_size() const = 0;
};

std::unique_ptr<ImageIndex> make_hnswlib_index(std::size_t links, std::size_t build_effort);
/// It empties the folder now, and removes it in the end.
std::unique_ptr<ImageStore> make_image_store(const std::filesystem::path& folder, bool is_quantized);

} // namespace hanabox::bench
