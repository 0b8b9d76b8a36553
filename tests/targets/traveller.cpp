// A program that targets_test.py runs on this machine and on another target, so that the two share stores. It takes a
// command in UTF-8 from each line of its input, and answers with a line.
#include <hanabox/hanabox.hpp>
#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>
#ifndef TRAVELLER_WITHOUT_SYNC
#include <hanabox/sync.hpp>
#endif

#include <unistd.h>

#include <iomanip>
#include <iostream>
#include <sstream>

#ifdef __GLIBC__
extern "C" long __sysconf(int name) noexcept; // NOLINT(*-reserved-identifier,*-redundant-declaration)

/// Tells LMDB and hanabox the environment's TRAVELLER_PAGE_SIZE. QEMU could, but then its maps do not follow a file.
extern "C" long sysconf(int name) noexcept { // NOLINT(readability-inconsistent-declaration-parameter-name)
    const char* size = std::getenv("TRAVELLER_PAGE_SIZE"); // NOLINT(concurrency-mt-unsafe)
    return name == _SC_PAGESIZE && size != nullptr ? std::atol(size) : __sysconf(name);
}
#endif

namespace traveller {

namespace hb = hanabox;

constexpr std::size_t dimensions = 37;
constexpr std::int64_t wide = (1LL << 53U) + 1;

struct Place {
    hb::Id id = 0;
    std::string name;
    char grade = 0;
    std::int64_t count = 0;
    double share = 0;
    hb::Any any;
    hb::Decimal price;
    hb::Date seen;
    std::string story;
    std::vector<float> at;
    std::vector<std::uint8_t> picture;
    hb::ToOne<Place> parent;
};
HANABOX_ENTITY(Place, (id, hb::assignable), (name, hb::hash_indexed), (grade, hb::indexed), (count, hb::columnar),
               share, (any, hb::indexed), (price, hb::indexed), seen, (story, hb::text_indexed),
               (at, hb::vector_indexed(dimensions, hb::Distance::euclidean)), picture, parent);

struct Postcard {
    hb::Id id = 0;
    std::string text;
};
HANABOX_ENTITY((Postcard, hb::synced), id, text);

namespace {

std::uint64_t mixed(std::uint64_t seed) {
    seed = (seed ^ (seed >> 29U)) * 0x9e3779b97f4a7c15U;
    return seed ^ (seed >> 31U);
}

/// Made of integers alone, so that it is the same on every target.
Place place_numbered(std::uint64_t number, std::uint64_t edition = 0) {
    const std::array<const char*, 5> words{"harbour", "Straße", "гора", "東京", "river"};
    const std::uint64_t bits = mixed(number + (edition << 32U));
    const std::int64_t near_wide = wide + static_cast<std::int64_t>(number % 5) - 2;
    Place place{.id = number % 7 == 0 ? number << 33U : number,
                .name = words.at(static_cast<std::size_t>(bits % 5)) + std::to_string(number % 13),
                .grade = static_cast<char>(bits >> 8U),
                .count = static_cast<std::int64_t>(bits) / 4096,
                .share = static_cast<double>(bits % 100'003) / 7,
                .any = number % 3 == 0 ? hb::Any(static_cast<double>(near_wide)) : hb::Any(near_wide),
                .price = hb::Decimal(std::to_string(bits) + "123456." + std::to_string(number % 100)),
                .seen = hb::Date(std::chrono::milliseconds(static_cast<std::int64_t>(bits) >> 21U))};
    for (std::uint64_t i = 0; i < 3 + (bits % 9); ++i) {
        place.story.append(words.at(static_cast<std::size_t>(mixed(bits + i) % 5))).append(" ");
    }
    for (std::uint64_t i = 0; i < dimensions; ++i) {
        place.at.push_back(static_cast<float>(mixed(bits + i) % 1021) / 510);
    }
    place.picture.assign(number % 10 == 1 ? 9000 : 3, static_cast<std::uint8_t>(bits));
    place.parent = hb::Id{number > 1 ? 1U : 0U};
    return place;
}

std::uint64_t digest_of(std::string_view text) {
    std::uint64_t digest = 0;
    for (const char byte : text) {
        digest = mixed(digest + static_cast<unsigned char>(byte));
    }
    return digest;
}

/// All that must not depend on the target. Reals are given by their bits.
std::string report(const hb::Store& store) {
    const auto places = store.box<Place>();
    const auto bits = [](double real) { return std::bit_cast<std::uint64_t>(real); };
    std::ostringstream all;
    std::ostringstream out;
    out << "objects=" << hb::export_json(places, all) << " export=" << digest_of(all.str())
        << " model=" << digest_of(store.model_versions().back().json) << " faults=" << store.check().size();
    for (const std::int64_t number : {wide - 1, wide, wide + 1}) {
        out << " any" << number - wide << '=' << places.query(Place_::any == number).count();
    }
    out << " negative=" << places.query(Place_::grade < 0).count()
        << " named=" << places.query(Place_::name == "東京3").count()
        << " sum=" << bits(places.query().property(Place_::share).sum())
        << " mean=" << bits(places.query().property(Place_::share).average().value_or(0))
        << " wide_mean=" << bits(places.query().property(Place_::count).average().value_or(0))
        << " price=" << places.query().property(Place_::price).sum().to_string()
        << " children=" << places.query(Place_::parent == 1).count() << " order=";
    for (const hb::Id id : places.query().order_by(Place_::any).order_by(Place_::price).limit(20).find_ids()) {
        out << id << ',';
    }
    const std::vector<float> centre = place_numbered(0).at;
    for (const auto& [place, distance] : places.query().nearest(Place_::at, centre, 3).exact().find_with_scores()) {
        out << " near=" << place.id << ':' << bits(distance);
    }
    out << " self=" << places.query().nearest(Place_::at, places.get(5).value().at, 1).find_ids().at(0);
    for (const auto& [place, score] :
         places.query(Place_::story.search("STRASSE гора")).order_by_relevance().limit(3).find_with_scores()) {
        out << " found=" << place.id << ':' << std::setprecision(12) << score;
    }
    return out.str();
}

class Session {
public:
    std::string run(const std::string& command, const std::string& argument) {
        const std::filesystem::path path = std::u8string(argument.begin(), argument.end());
        if (command == "open" || command == "peek") {
            store_ = hb::Store::open<Place, Postcard>(path, {.model_file = std::filesystem::path(path) += ".json",
                                                             .model_mode = hb::ModelMode::update,
                                                             .read_only = command == "peek"});
        } else if (command == "memory") {
            store_ = hb::Store::in_memory<Place, Postcard>();
        } else if (command == "close") {
            store_.reset();
        } else if (command == "compact") {
            return std::to_string(hb::compact(path).bytes_after);
        } else if (command == "backup") {
            store_.value().backup(path);
        } else {
            return use(store_.value(), command, argument);
        }
        return "";
    }

private:
    static std::string use(const hb::Store& store, const std::string& command, const std::string& argument) {
        const auto cards = store.box<Postcard>();
        if (command == "fill") { // In many commits, with every object written anew for each edition.
            for (std::uint64_t number = 1; number <= 200; number += 20) {
                store.write([&] {
                    for (std::uint64_t i = number; i < number + 20; ++i) {
                        store.box<Place>().put(place_numbered(i, std::stoull(argument)));
                    }
                });
            }
        } else if (command == "post") {
            return std::to_string(cards.put(Postcard{.text = argument}));
        } else if (command == "post-bytes") {
            return std::to_string(cards.put(Postcard{.text = std::string(std::stoul(argument), 'x')}));
        } else if (command == "cards") {
            return std::to_string(cards.count());
        } else if (command == "stall") { // Until it is killed.
            store.write([&] {
                cards.put(Postcard{});
                std::cout << "ok \n" << std::flush;
                std::cin.get();
            });
        } else if (command == "report") {
            return report(store);
#ifndef TRAVELLER_WITHOUT_SYNC
        } else if (command == "sync") {
            return hb::SyncClient(store, {.urls = {argument}}).wait_until_synced() ? "synced" : "behind";
#endif
        } else {
            throw std::invalid_argument("no such command");
        }
        return "";
    }

    std::optional<hb::Store> store_;
};

} // namespace
} // namespace traveller

int main() { // NOLINT(bugprone-exception-escape)
    traveller::Session session;
    for (std::string line; std::getline(std::cin, line);) {
        const std::size_t space = line.find(' ');
        try {
            const std::string answer = session.run(line.substr(0, space), line.substr(space + 1));
            std::cout << "ok " << answer << '\n' << std::flush;
        } catch (const std::exception& error) {
            std::cout << "error " << error.what() << '\n' << std::flush;
        }
    }
}
