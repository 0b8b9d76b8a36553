// An encrypted store with every kind of table.
#pragma once

#include "support/encryption.hpp"

#include <hanabox/encryption.hpp>
#include <hanabox/text_search.hpp>
#include <hanabox/vector_search.hpp>

#include <sstream>

namespace diary {

struct Confidant {
    hb::Id id = 0;
    std::string surname;
};
HANABOX_ENTITY(Confidant, (id, hb::assignable), (surname, hb::unique));

struct Confession {
    hb::Id id = 0;
    std::string headline;
    std::string narrative;
    std::int64_t severity = 0;
    std::optional<std::vector<float>> sentiment;
    hb::ToOne<Confidant> witness;
    hb::ToMany<Confidant> listeners;
};
HANABOX_ENTITY(Confession, id, (headline, hb::indexed), (narrative, hb::text_indexed), (severity, hb::columnar),
               (sentiment, hb::vector_indexed(2)), witness, (listeners, hb::ordered));

/// Each tenth has a narrative that is stored apart.
inline Confession confession(hb::Id number) {
    Confession it{.headline = "headline-" + std::to_string(number * 7919 % 10'007),
                  .narrative = "whispered" + std::string(number % 10 == 0 ? 9000 : 100, ' ') + std::to_string(number),
                  .severity = static_cast<std::int64_t>(0x5345'5645'5249'0000 + number),
                  .sentiment = std::vector{static_cast<float>(number), 1.0F},
                  .witness = 1};
    it.listeners.add(hb::Id{1});
    return it;
}

struct Diary : Sandbox {
    Diary() { key = key_of('a'); }

    [[nodiscard]] hb::Store open_with(const hb::Encryption& given, hb::Options options = {}) const {
        return open_at(store_path, given, std::move(options));
    }

    [[nodiscard]] hb::Store open_at(const fs::path& path, const hb::Encryption& given, hb::Options options = {}) const {
        options.model_file = model_file;
        options.model_mode = hb::ModelMode::update;
        options.durability = hb::Durability::none;
        options.encryption = given;
        return hb::Store::open<Confidant, Confession>(path, options);
    }

    static void fill(const hb::Store& store, hb::Id count) {
        store.write([&] {
            store.box<Confidant>().put(Confidant{.id = 1, .surname = "Featherstonehaugh"});
            for (hb::Id number = 1; number <= count; ++number) {
                store.box<Confession>().put(confession(number));
            }
        });
    }

    /// It reads every table.
    static std::string content_of(const hb::Store& store) {
        std::ostringstream text;
        hb::export_json(store, text);
        const auto box = store.box<Confession>();
        text << box.query(Confession_::headline > "").count() << ' ' << box.query(Confession_::witness == 1).count()
             << ' ' << box.query(Confession_::narrative.search("whispered")).count() << ' '
             << box.query(Confession_::severity > 0).count() << ' '
             << store.box<Confidant>().query(Confidant_::surname > "").count();
        return text.str();
    }
};

} // namespace diary
