#include "support/devices.hpp"
#include "support/link.hpp"
#include "support/random.hpp"
#include "support/sync_wire.hpp"

namespace convergence_test {

using namespace devices;

namespace {

template <class T>
hb::Id any_id(Random& random, const hb::Box<T>& box) {
    const Ids ids = box.query().find_ids();
    return ids.empty() || random.one_in(8) ? 0 : random.pick(ids);
}

template <class AnyCard>
void change_card(Random& random, const hb::Store& store, AnyCard& card, int serial) {
    const hb::Id folder = any_id(random, store.box<Folder>());
    switch (random.below(8)) {
    case 0: card.text = std::to_string(serial); break;
    case 1: card.rank = serial; break;
    case 2: card.folder = folder; break;
    case 3: card.anchor = random.one_in(2) ? folder : 0; break;
    case 4: card.next = any_id(random, store.box<AnyCard>()); break;
    case 5: card.steps.resize(random.below(3), {.minutes = serial}); break;
    default:
        if (folder != 0) {
            random.one_in(3) ? static_cast<void>(card.copies.remove(folder))
                             : static_cast<void>(card.copies.add(folder));
        }
    }
    if constexpr (std::same_as<AnyCard, NewCard>) {
        card.colour = random.one_in(2) ? serial : card.colour;
    }
}

/// Few unique values, so that they clash.
template <class AnyCard>
void change_something(Random& random, const hb::Store& store, int serial) {
    const std::string name = "n" + std::to_string(serial);
    const auto cards = store.box<AnyCard>();
    const auto folders = store.box<Folder>();
    const auto small = [&] {
        return random.one_in(2) ? std::nullopt : std::optional(static_cast<int>(random.below(5)));
    };
    switch (random.below(12)) {
    case 0: folders.remove(any_id(random, folders)); break;
    case 1: cards.remove(any_id(random, cards)); break;
    case 2: store.box<Setting>().remove(any_id(random, store.box<Setting>())); break;
    case 3: store.box<Setting>().upsert(Setting{.key = std::to_string(random.below(3)), .value = serial}); break;
    case 4:
    case 5: {
        Folder folder = folders.get(random.one_in(2) ? any_id(random, folders) : 0).value_or(Folder{.name = name});
        (random.one_in(2) ? folder.code : folder.slot) = small();
        folders.put(folder);
        break;
    }
    default:
        AnyCard card = cards.get(random.one_in(3) ? 0 : any_id(random, cards)).value_or(AnyCard{.name = name});
        change_card(random, store, card, serial);
        cards.put(card);
        if constexpr (std::same_as<AnyCard, NewCard>) {
            store.box<Label>().put(std::vector(random.below(2), Label{.name = name, .card = card.id}));
        }
    }
}

struct Participant : Device<First> {
    bool is_upgraded = false;

    void restart() { is_upgraded ? reopen<Second>() : reopen<First>(); }

    void write(Random& random, int& serial) const {
        try {
            store.write([&] {
                for (std::size_t left = 1 + random.below(3); left > 0; --left) {
                    (is_upgraded ? change_something<NewCard> : change_something<Card>)(random, store, ++serial);
                }
            });
        } catch (const hb::UniqueViolation&) {     // NOLINT(bugprone-empty-catch): a random edit may break a rule.
        } catch (const hb::ConstraintViolation&) { // NOLINT(bugprone-empty-catch)
        }
    }

    [[nodiscard]] Strings newer_contents() const {
        Strings lines = contents_of<NewCard>(store);
        for (const Label& label : box<Label>().all()) {
            lines.push_back(hb::detail::concat({label.name, " on ", label.card->name, " ", label.card->colour}));
        }
        std::ranges::sort(lines);
        return lines;
    }
};

void sync_all(std::span<Participant> all, const ServerProcess& server) {
    for (int round = 0; round < 2; ++round) {
        for (Participant& one : all) {
            one.sync(server);
        }
    }
}

} // namespace

TEST_CASE_METHOD(Served, "random edits, bad links, restarts and upgrades end in equal stores, in both protocols",
                 "[sync][threads]") {
    const unsigned seed = GENERATE(range(0U, seed_count(4)));
    CAPTURE(seed);
    Random random(seed);
    add_second_version();
    Link link(server.port);
    Participant old;
    std::array<Participant, 5> all;
    for (Participant* one : {all.data(), &all[1], &all[4]}) {
        one->is_upgraded = true;
        one->restart();
    }
    int serial = 0;
    for (int step = 0; step < 400; ++step) {
        Participant& one = all.at(random.below(4)); // The last stays away, and so shows what the server has.
        if (random.one_in(8)) {
            link.cut_after = 1500 + random.below(5000);
            link.bytes_a_second = random.one_of<std::size_t>({SIZE_MAX, 100'000});
            one.connect({.urls = {random.one_in(2) ? link.url() : server.url()}});
        } else if (random.one_in(12)) {
            old.write(random, serial);
            random.one_in(2) ? static_cast<void>(sync_in_protocol_1(old.store, server.port)) : void();
        } else if (random.one_in(25)) {
            one.is_upgraded = one.is_upgraded || (&one == &all[2] && random.one_in(2));
            one.restart();
        } else if (random.one_in(150)) {
            server.start("");
        } else if (one.client && random.one_in(10)) {
            one.wait();
        }
        one.write(random, serial);
    }
    sync_in_protocol_1(old.store, server.port);
    sync_all(all, server);
    sync_in_protocol_1(old.store, server.port);
    CHECK(contents_of<Card>(old.store) == contents_of<NewCard>(all[4].store));
    REQUIRE(all[4].box<NewCard>().count() > 5);
    CHECK(contents_of<Card>(all[3].store) == contents_of<NewCard>(all[4].store));
    for (Participant& one : all) {
        one.reopen<Second>();
        one.sync(server);
        CHECK(one.newer_contents() == all[0].newer_contents());
    }
}

TEST_CASE_METHOD(Served, "devices that sync in turn agree with a list of edits in that order", "[sync][both]") {
    Random random(GENERATE(range(0U, seed_count(2))));
    using Cards = std::map<std::string, std::pair<std::string, int>>;
    Cards expected;
    std::array<Participant, 3> all;
    std::array<std::vector<std::function<void()>>, 3> unsent;
    for (int serial = 1; serial <= 200; ++serial) {
        const std::size_t who = random.below(all.size());
        const auto cards = all.at(who).box<Card>();
        Card card = cards.get(any_id(random, cards)).value_or(Card{.name = std::to_string(serial)});
        const std::size_t action = card.id == 0 ? 0 : 1 + random.below(8);
        card.text = action > 4 ? std::to_string(serial) : card.text;
        card.rank = action > 1 && action < 6 ? serial : card.rank;
        action == 1 ? static_cast<void>(cards.remove(card)) : static_cast<void>(cards.put(card));
        unsent.at(who).emplace_back([&expected, action, card] {
            if (action == 1) {
                expected.erase(card.name);
            } else if (action == 0 || expected.contains(card.name)) {
                auto& [text, rank] = expected[card.name];
                text = action > 4 ? card.text : text;
                rank = action < 6 ? card.rank : rank;
            }
        });
        if (random.one_in(5)) {
            all.at(who).sync(server);
            std::ranges::for_each(std::exchange(unsent.at(who), {}), [](const auto& edit) { edit(); });
            Cards found;
            cards.visit([&found](const Card& it) { found[it.name] = {it.text, it.rank}; });
            REQUIRE(found == expected);
        }
    }
}

} // namespace convergence_test
