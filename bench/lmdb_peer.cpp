// LMDB by hand, for this data alone: one record for each object under an integer key, written in place through a
// cursor, appended where it can be, with index keys sorted for each batch and one reused reader. It checks no bounds.
#include "peer.hpp"

#include <lmdb.h>

namespace hanabox::bench {
namespace {

void check(int code) {
    if (code != MDB_SUCCESS) {
        throw std::runtime_error(std::string("LMDB: ") + mdb_strerror(code));
    }
}

/// A record starts with this, and goes on with the text and the bytes.
struct [[gnu::packed]] Head {
    bool flag;
    std::int8_t tiny;
    std::int16_t small;
    std::int32_t number;
    std::int64_t large;
    float single;
    double real;
    std::uint16_t text_size;
};

template <class Plain>
Plain read_as(const MDB_val& bytes) {
    return detail::load<Plain>(static_cast<const char*>(bytes.mv_data));
}

template <class Plain>
MDB_val bytes_in(Plain& plain) {
    return {sizeof plain, &plain};
}

/// An index key: 32 bits of value and 32 of ID in one integer.
using Pair = std::uint64_t;

Pair pair_of(std::integral auto value, Id id) {
    return (static_cast<Pair>(value) << 32U) | id;
}

class LmdbPeer final : public Peer {
public:
    LmdbPeer(const std::filesystem::path& folder, Shape shape) : is_indexed_(shape == Shape::indexed) {
        const bool is_new = std::filesystem::create_directories(folder);
        MDB_env* environment = nullptr;
        check(mdb_env_create(&environment));
        environment_.reset(environment);
        mdb_env_set_maxdbs(environment, 4);
        mdb_env_set_mapsize(environment, 64ULL << 30U);
        check(mdb_env_open(environment, folder.c_str(), MDB_NOTLS, 0666));
        MDB_txn* opening = begin(is_new ? 0 : MDB_RDONLY);
        const unsigned create = is_new ? MDB_CREATE : 0;
        check(mdb_dbi_open(opening, "objects", create | MDB_INTEGERKEY, &objects_));
        check(mdb_dbi_open(opening, "by number", create | MDB_INTEGERKEY, &by_number_));
        check(mdb_dbi_open(opening, "by customer", create | MDB_INTEGERKEY, &by_customer_));
        check(mdb_dbi_open(opening, "by text", create, &by_text_));
        check(mdb_txn_commit(opening));
        reader_.reset(begin(MDB_RDONLY));
        mdb_txn_reset(reader_.get());
    }

    void insert(Samples samples) override {
        MDB_txn* writer = begin(0);
        MDB_cursor* cursor = cursor_in(writer, objects_);
        MDB_val key{};
        MDB_val value{};
        Id id = mdb_cursor_get(cursor, &key, &value, MDB_LAST) == 0 ? read_as<Id>(key) : 0;
        std::vector<Pair> numbers;
        std::vector<std::string> texts;
        for (const Sample& sample : samples) {
            write(cursor, ++id, sample, MDB_APPEND);
            if (is_indexed_) {
                numbers.push_back(pair_of(sample.number, id));
                texts.emplace_back().reserve(sample.text.size() + 5);
                texts.back()
                    .append(sample.text.c_str(), sample.text.size() + 1)
                    .append(detail::BigEndian(id).bytes().substr(4));
            }
        }
        add_keys(writer, by_number_, numbers);
        add_keys(writer, by_text_, texts);
        check(mdb_txn_commit(writer));
    }

    void insert(std::span<const Customer> customers, std::span<const Order> orders) override {
        MDB_txn* writer = begin(0);
        std::vector<Pair> cities;
        std::vector<Pair> links;
        std::ranges::transform(customers, std::back_inserter(cities),
                               [&](const Customer& it) { return pair_of(it.city, cities.size() + 1); });
        for (const Order& order : orders) {
            Id id = links.size() + 1;
            std::array<std::int64_t, 2> record{order.cents, static_cast<std::int64_t>(order.customer.id())};
            MDB_val key = bytes_in(id);
            MDB_val value = bytes_in(record);
            check(mdb_put(writer, objects_, &key, &value, MDB_APPEND));
            links.push_back(pair_of(order.customer.id(), id));
        }
        add_keys(writer, by_number_, cities);
        add_keys(writer, by_customer_, links);
        check(mdb_txn_commit(writer));
    }

    void update(Samples samples) override {
        MDB_txn* writer = begin(0);
        MDB_cursor* cursor = cursor_in(writer, objects_);
        for (const Sample& sample : samples) {
            write(cursor, sample.id, sample, 0);
        }
        check(mdb_txn_commit(writer));
    }

    void remove(Ids ids) override {
        MDB_txn* writer = begin(0);
        MDB_cursor* cursor = cursor_in(writer, objects_);
        for (Id id : ids) {
            MDB_val key = bytes_in(id);
            check(mdb_cursor_get(cursor, &key, nullptr, MDB_SET));
            check(mdb_cursor_del(cursor, 0));
        }
        check(mdb_txn_commit(writer));
    }

    Digest get_in_one_transaction(Ids ids) override {
        const Reading reading(reader_.get());
        Digest sum = 0;
        for (const Id id : ids) {
            sum += digest_of(get(id));
        }
        return sum;
    }

    Digest get_in_a_transaction_each(Ids ids) override {
        Digest sum = 0;
        for (const Id id : ids) {
            const Reading reading(reader_.get());
            sum += digest_of(get(id));
        }
        return sum;
    }

    std::vector<Sample> load_all() override {
        const Reading reading(reader_.get());
        MDB_stat table{};
        mdb_stat(reader_.get(), objects_, &table);
        std::vector<Sample> samples;
        samples.reserve(table.ms_entries);
        walk(objects_, 0,
             [&](Id id, const MDB_val& record) { return samples.emplace_back(decode(id, record)).id != 0; });
        return samples;
    }

    Digest scan(std::int16_t bound) override {
        const Reading reading(reader_.get());
        std::vector<Sample> samples;
        walk(objects_, 0, [&](Id id, const MDB_val& record) {
            if (const auto head = read_as<Head>(record); head.small < bound && head.flag) {
                samples.push_back(decode(id, record));
            }
            return true;
        });
        return digest_of(samples);
    }

    std::int64_t sum_of_numbers() override {
        const Reading reading(reader_.get());
        std::int64_t sum = 0;
        walk(objects_, 0, [&sum](Id /*id*/, const MDB_val& record) {
            sum += read_as<Head>(record).number;
            return true;
        });
        return sum;
    }

    Digest report(Report report) override {
        const Reading reading(reader_.get());

        switch (report) {
        case Report::count:
            return fold(Digest{0}, [&](Digest sum, const Head& it, auto) { return sum + (is_chosen(it) ? 1 : 0); });
        case Report::sum:
            return fold(Digest{0}, [&](Digest sum, const Head& it, auto) {
                return sum + (is_chosen(it) ? static_cast<Digest>(it.number) : 0);
            });
        case Report::min:
            return fold(Digest{UINT64_MAX}, [&](Digest least, const Head& it, auto) {
                return is_chosen(it) ? std::min(least, static_cast<Digest>(it.number)) : least;
            });
        case Report::max:
            return fold(Digest{0}, [&](Digest most, const Head& it, auto) {
                return is_chosen(it) ? std::max(most, static_cast<Digest>(it.number)) : most;
            });
        case Report::sum_of_reals:
            return static_cast<Digest>(fold(0.0, [](double sum, const Head& it, auto) {
                return sum + (it.real >= 25e6 && it.real <= 75e6 ? it.real : 0);
            }));
        case Report::count_in_or:
            return fold(Digest{0}, [](Digest sum, const Head& it, auto) {
                const bool is_listed = it.tiny == 1 || it.tiny == 7 || it.tiny == 42 || it.tiny == -3 || it.tiny == 99;
                return sum + (is_listed || it.small > 9000 ? 1 : 0);
            });
        case Report::substring:
            return fold(Digest{0}, [](Digest sum, const Head& /*it*/, std::string_view text) {
                return sum + (text.find("hana") != std::string_view::npos ? 1 : 0);
            });
        case Report::grouped_sum: break;
        }
        return fold(Digest{0},
                    [](Digest sum, const Head& it, auto) { return sum + digest_of_row(it.tiny, it.number); });
    }

    Digest top_ten() override {
        const Reading reading(reader_.get());
        if (!is_indexed_) {
            return top_ten_by_scan();
        }
        MDB_cursor* cursor = cursor_in(reader_.get(), by_number_);
        std::vector<Pair> top; // With the ID inverted, so that ties go by rising ID.
        MDB_val key{};
        MDB_val value{};
        while (mdb_cursor_get(cursor, &key, &value, MDB_PREV) == 0 &&
               (top.size() < 10 || read_as<Pair>(key) >> 32U == top.back() >> 32U)) {
            top.push_back(read_as<Pair>(key) ^ UINT32_MAX);
        }
        mdb_cursor_close(cursor);
        std::ranges::sort(top, std::greater{});
        std::vector<Sample> samples;
        std::ranges::transform(top | std::views::take(10), std::back_inserter(samples),
                               [this](Pair pair) { return get(~pair & UINT32_MAX); });
        return digest_of(samples);
    }

    Digest with_number(std::int32_t number) override { return with_number_between(number, number); }

    Digest with_number_between(std::int32_t low, std::int32_t high) override {
        const Reading reading(reader_.get());
        std::vector<Sample> samples;
        for_each_id(by_number_, low, high, [&](Id id) { samples.push_back(get(id)); });
        return digest_of(samples);
    }

    Digest orders_from(std::int32_t city) override {
        const Reading reading(reader_.get());
        std::vector<Order> orders;
        for_each_id(by_number_, city, city, [&](Id customer) {
            for_each_id(by_customer_, customer, customer, [&](Id id) {
                const auto record = read_as<std::array<std::int64_t, 2>>(record_of(id));
                orders.push_back({id, record[0], record[1]});
            });
        });
        return digest_of(orders);
    }

private:
    static bool is_chosen(const Head& it) { return it.small < 5000 && it.flag; }

    struct Reading : std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> {
        explicit Reading(MDB_txn* reader) : unique_ptr(reader, mdb_txn_reset) { check(mdb_txn_renew(reader)); }
    };

    [[nodiscard]] MDB_txn* begin(unsigned flags) const {
        MDB_txn* transaction = nullptr;
        check(mdb_txn_begin(environment_.get(), nullptr, flags, &transaction));
        return transaction;
    }

    static MDB_cursor* cursor_in(MDB_txn* transaction, MDB_dbi table) {
        MDB_cursor* cursor = nullptr;
        check(mdb_cursor_open(transaction, table, &cursor));
        return cursor;
    }

    static void write(MDB_cursor* cursor, Id id, const Sample& it, unsigned flags) {
        const Head head{it.flag,  it.tiny,   it.small, it.number,
                        it.large, it.single, it.real,  static_cast<std::uint16_t>(it.text.size())};
        MDB_val key = bytes_in(id);
        MDB_val value{sizeof head + it.text.size() + it.bytes.size(), nullptr};
        check(mdb_cursor_put(cursor, &key, &value, flags | MDB_RESERVE));
        std::memcpy(value.mv_data, &head, sizeof head);
        std::ranges::copy(it.bytes, std::ranges::copy(it.text, static_cast<char*>(value.mv_data) + sizeof head).out);
    }

    static Sample decode(Id id, const MDB_val& record) {
        const auto head = read_as<Head>(record);
        const auto* text = static_cast<const char*>(record.mv_data) + sizeof head;
        const auto* bytes = static_cast<const std::uint8_t*>(record.mv_data);
        return {id,
                head.flag,
                head.tiny,
                head.small,
                head.number,
                head.large,
                head.single,
                head.real,
                {text, head.text_size},
                {bytes + sizeof head + head.text_size, bytes + record.mv_size}};
    }

    template <class Key>
    static void add_keys(MDB_txn* writer, MDB_dbi table, std::vector<Key>& keys) {
        std::ranges::sort(keys);
        MDB_stat before{};
        mdb_stat(writer, table, &before);
        MDB_cursor* cursor = cursor_in(writer, table);
        for (Key& each : keys) {
            MDB_val key = bytes_in(each);
            MDB_val nothing{};
            if constexpr (std::same_as<Key, std::string>) {
                key = {each.size(), each.data()};
            }
            check(mdb_cursor_put(cursor, &key, &nothing, before.ms_entries == 0 ? MDB_APPEND : 0));
        }
    }

    [[nodiscard]] MDB_val record_of(Id id) const {
        MDB_val key = bytes_in(id);
        MDB_val record{};
        check(mdb_get(reader_.get(), objects_, &key, &record));
        return record;
    }

    [[nodiscard]] Sample get(Id id) const { return decode(id, record_of(id)); }

    /// From the integer key `first` on, until `visit` returns false.
    void walk(MDB_dbi table, std::uint64_t first, const auto& visit) const {
        MDB_cursor* cursor = cursor_in(reader_.get(), table);
        MDB_val key = bytes_in(first);
        MDB_val value{};
        for (MDB_cursor_op step = MDB_SET_RANGE;
             mdb_cursor_get(cursor, &key, &value, step) == 0 && visit(read_as<std::uint64_t>(key), value);) {
            step = MDB_NEXT;
        }
        mdb_cursor_close(cursor);
    }

    template <class State>
    [[nodiscard]] State fold(State state, const auto& step) const {
        walk(objects_, 0, [&](Id /*id*/, const MDB_val& record) {
            const auto head = read_as<Head>(record);
            state = step(state, head,
                         std::string_view(static_cast<const char*>(record.mv_data) + sizeof head, head.text_size));
            return true;
        });
        return state;
    }

    [[nodiscard]] Digest top_ten_by_scan() const {
        std::vector<Pair> top; // Highest first, with the ID inverted.
        walk(objects_, 0, [&top](Id id, const MDB_val& record) {
            if (const Pair pair = pair_of(read_as<Head>(record).number, id) ^ UINT32_MAX;
                top.size() < 10 || pair > top.back()) {
                top.insert(std::ranges::lower_bound(top, pair, std::greater{}), pair);
                top.resize(std::min<std::size_t>(top.size(), 10));
            }
            return true;
        });
        std::vector<Sample> samples;
        std::ranges::transform(top, std::back_inserter(samples), [this](Pair pair) { return get(~pair & UINT32_MAX); });
        return digest_of(samples);
    }

    void for_each_id(MDB_dbi index, std::integral auto low, std::integral auto high, const auto& visit) const {
        walk(index, pair_of(low, 0), [&](Pair pair, const MDB_val& /*nothing*/) {
            if (pair <= pair_of(high, UINT32_MAX)) {
                visit(pair & UINT32_MAX);
            }
            return pair <= pair_of(high, UINT32_MAX);
        });
    }

    bool is_indexed_;
    std::unique_ptr<MDB_env, void (*)(MDB_env*)> environment_{nullptr, mdb_env_close};
    std::unique_ptr<MDB_txn, void (*)(MDB_txn*)> reader_{nullptr, mdb_txn_abort};
    MDB_dbi objects_ = 0;
    MDB_dbi by_number_ = 0; ///< By city, where the objects are orders.
    MDB_dbi by_customer_ = 0;
    MDB_dbi by_text_ = 0;
};

} // namespace

std::unique_ptr<Peer> open_lmdb(const std::filesystem::path& folder, Shape shape) {
    return std::make_unique<LmdbPeer>(folder, shape);
}

} // namespace hanabox::bench
