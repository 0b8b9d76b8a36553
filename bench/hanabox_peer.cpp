#include "peer.hpp"

#include <bench_model.hpp>
#include <hanabox/hanabox.hpp>

namespace hanabox::bench {
namespace {

template <class T, class Fields>
class HanaboxPeer final : public Peer {
public:
    explicit HanaboxPeer(Store store) : store_(std::move(store)) {}

    void insert(Samples samples) override { box_.put(as_entities(samples)); }
    void update(Samples samples) override { box_.put(as_entities(samples)); }
    void remove(Ids ids) override { box_.remove(ids); }

    void insert(std::span<const Customer> customers, std::span<const Order> orders) override {
        store_.write([&] {
            store_.box<Customer>().put(customers);
            store_.box<Order>().put(orders);
        });
    }

    Digest get_in_one_transaction(Ids ids) override {
        return store_.read([&] { return get_in_a_transaction_each(ids); });
    }

    Digest get_in_a_transaction_each(Ids ids) override {
        Digest sum = 0;
        for (const Id id : ids) {
            const std::optional<T> found = box_.get(id);
            sum += found ? digest_of(*found) : 0;
        }
        return sum;
    }

    std::vector<Sample> load_all() override {
        if constexpr (std::same_as<T, Sample>) {
            return box_.all();
        } else {
            const std::vector<T> all = box_.all();
            return {all.begin(), all.end()};
        }
    }

    Digest scan(std::int16_t bound) override {
        return digest_of(box_.query(Fields::small < bound && Fields::flag == true).find());
    }
    std::int64_t sum_of_numbers() override { return box_.query().property(Fields::number).sum(); }

    Digest report(Report report) override {
        const auto filtered = [this] { return box_.query(Fields::small < 5000 && Fields::flag == true); };
        Digest sum = 0;
        switch (report) {
        case Report::count: return filtered().count();
        case Report::sum: return static_cast<Digest>(filtered().property(Fields::number).sum());
        case Report::min: return static_cast<Digest>(filtered().property(Fields::number).min().value_or(0));
        case Report::max: return static_cast<Digest>(filtered().property(Fields::number).max().value_or(0));
        case Report::sum_of_reals:
            return static_cast<Digest>(box_.query(Fields::real.between(25e6, 75e6)).property(Fields::real).sum());
        case Report::count_in_or:
            return box_.query(Fields::tiny.in({1, 7, 42, -3, 99}) || Fields::small > 9000).count();
        case Report::substring: return box_.query(Fields::text.contains("hana")).count();
        case Report::grouped_sum: break;
        }
        for (const auto& [key, total] : box_.query().group_by(Fields::tiny).sum(Fields::number)) {
            sum += digest_of_row(key, total);
        }
        return sum;
    }

    Digest top_ten() override { return digest_of(top_ten_.find()); }
    Digest with_number(std::int32_t number) override { return digest_of(equal_.set(low_, number).find()); }
    Digest with_number_between(std::int32_t low, std::int32_t high) override {
        return digest_of(between_.set(low_, low).set(high_, high).find());
    }
    Digest orders_from(std::int32_t city) override { return digest_of(from_city_.set(low_, city).find()); }

private:
    static auto as_entities(Samples samples) {
        return std::views::iota(std::size_t{0}, samples.size()) |
               std::views::transform([samples](std::size_t at) -> decltype(auto) {
                   if constexpr (std::derived_from<IndexedSample, T>) {
                       return static_cast<const T&>(samples[at]);
                   } else {
                       return T{samples[at]};
                   }
               });
    }

    Store store_;
    Box<T> box_ = store_.box<T>();
    Param<std::int32_t> low_;
    Param<std::int32_t> high_;
    Query<T> top_ten_ = box_.query().order_by(Fields::number, descending).limit(10);
    Query<T> equal_ = box_.query(Fields::number == low_);
    Query<T> between_ = box_.query(Fields::number.between(low_, high_)).order_by(Fields::number);
    Query<Order> from_city_ = store_.box<Order>().query(Order_::customer.link(Customer_::city == low_));
};

} // namespace

Store open_store(const std::filesystem::path& folder, detail::Declarations declarations, const Options& options) {
    return Store(detail::open_database(folder, declarations, options));
}

Store open_bench_store(const std::filesystem::path& folder, Options options) {
    static const std::string model = bench_model();
    options.model_json = model;
    return Store::open<Sample, IndexedSample, Customer, Order>(folder, options);
}

std::unique_ptr<Peer> open_hanabox_with(const std::filesystem::path& folder, Shape shape, Options options) {
    if (shape == Shape::indexed) {
        return std::make_unique<HanaboxPeer<IndexedSample, IndexedSample_>>(open_bench_store(folder, options));
    }
    if (shape == Shape::columnar) {
        options.model_mode = ModelMode::update;
        return std::make_unique<HanaboxPeer<ColumnarSample, ColumnarSample_>>(
            Store::open<ColumnarSample, Customer, Order>(folder, options));
    }
    return std::make_unique<HanaboxPeer<Sample, Sample_>>(open_bench_store(folder, options));
}

std::unique_ptr<Peer> open_hanabox(const std::filesystem::path& folder, Shape shape) {
    return open_hanabox_with(folder, shape, {});
}

} // namespace hanabox::bench
