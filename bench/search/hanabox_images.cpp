#include "image_index.hpp"

#include <hanabox/vector_search.hpp>

#include <numeric>

namespace hanabox::bench {

/// Its ID is its key plus one.
struct Garment {
    Id id = 0;
    int tag = 0;
    Image image;
};
HANABOX_ENTITY(Garment, (id, assignable), (tag, indexed), (image, vector_indexed(pixels)));

struct QuantizedGarment : Garment {};
HANABOX_ENTITY(QuantizedGarment, (id, assignable), (tag, indexed), (image, vector_indexed(pixels).quantized()));

namespace {

template <Entity T, class Fields>
class GarmentStore final : public ImageStore {
public:
    explicit GarmentStore(const std::filesystem::path& folder) : folder_(folder), store_(open(folder)) {}
    GarmentStore(const GarmentStore&) = delete;
    GarmentStore& operator=(const GarmentStore&) = delete;
    ~GarmentStore() override {
        std::error_code ignored;
        std::filesystem::remove_all(folder_, ignored);
    }

    void build(std::span<const Image> images) override {
        Positions keys(images.size());
        std::iota(keys.begin(), keys.end(), 0);
        put(keys, images);
    }

    Positions search(const Image& query, std::size_t effort) override {
        const Query<T> nearest = matches_.nearest(Fields::image, query, top);
        Positions keys;
        for (const auto& [id, distance] : (effort == 0 ? nearest : nearest.effort(effort)).find_ids_with_scores()) {
            keys.push_back(id - 1);
        }
        return keys;
    }

    void filter(std::optional<int> tag_limit) override {
        matches_ = tag_limit ? box_.query(Fields::tag < *tag_limit) : box_.query();
    }

    void set_tags(const std::vector<int>& tags) override {
        store_.write([&] {
            for (T& object : box_.all()) {
                object.tag = tags.at(object.id - 1);
                box_.put(object);
            }
        });
    }

    void put(const Positions& keys, std::span<const Image> images) override {
        store_.write([&] {
            T object;
            for (std::size_t i = 0; i < keys.size(); ++i) {
                object.id = keys[i] + 1;
                object.image = images[i];
                box_.put(object);
            }
        });
    }

    void remove(const Positions& keys) override {
        store_.write([&] { std::ranges::for_each(keys, [this](std::size_t key) { box_.remove(Id{key + 1}); }); });
    }

    [[nodiscard]] std::uintmax_t file_size() const override {
        return std::filesystem::file_size(folder_ / "store/data.mdb");
    }

private:
    static Store open(const std::filesystem::path& folder) {
        std::filesystem::remove_all(folder);
        std::filesystem::create_directories(folder);
        return Store::open<T>(folder / "store", {.model_file = folder / "model.json", .model_mode = ModelMode::update});
    }

    std::filesystem::path folder_;
    Store store_;
    Box<T> box_ = store_.box<T>();
    Query<T> matches_ = box_.query();
};

} // namespace

std::unique_ptr<ImageStore> make_image_store(const std::filesystem::path& folder, bool is_quantized) {
    if (is_quantized) {
        return std::make_unique<GarmentStore<QuantizedGarment, QuantizedGarment_>>(folder);
    }
    return std::make_unique<GarmentStore<Garment, Garment_>>(folder);
}

} // namespace hanabox::bench
