// A store's contents do not depend on which versions of the program it met. Each pair of twins gets the same writes;
// one takes every version, and the other skips some.
#include "support/random.hpp"
#include "support/runtime_code.hpp"

#include <sstream>

#include <hanabox/codec/record_copies.hpp>

namespace skipped_versions_test {

using namespace runtime_code;

namespace {

const Member* with_key(const Struct& type, int key) {
    const auto found = std::ranges::find(type.fields, key, &Member::key);
    return found == type.fields.end() ? nullptr : &*found;
}

/// A migration, as a developer keeps it up to date with the struct. It computes one number from another, or else it
/// cuts a relation down to its first link.
struct Step {
    int type = 0;
    int source = 0;
    int target = 0;
    std::string source_name; ///< The last that it had.

    [[nodiscard]] hb::Migration for_struct(const Struct& now, std::size_t number) const {
        const auto run = [now, step = *this](const hb::OldObject& old, std::string& record, MigratedLinks& links) {
            const Member* target_field = with_key(now, step.target);
            if (target_field == nullptr || (with_key(now, step.source) == nullptr && !old.has(step.source_name))) {
                return hb::Fate::keep;
            }
            if (target_field->links == Links::none) {
                const auto value = old.get<std::optional<std::int64_t>>(step.source_name).value_or(0);
                set(now, *target_field, static_cast<int>(((value * 3) + 1) % 100), record, links);
            } else {
                const auto targets = old.get<Ids>(step.source_name);
                set(now, *target_field, targets.empty() ? 0 : static_cast<int>(targets[0]), record, links);
            }
            return hb::Fate::keep;
        };
        return hb::Migration({.name = "step " + std::to_string(number), .shape = now.shape(), .run = run});
    }

    static void set(const Struct& type, const Member& target, int value, std::string& record, MigratedLinks& links) {
        Vector<ValueType> types{{.kind = Kind::id}};
        std::size_t column = 0;
        std::size_t edge = 0;
        for (const Member& field : type.fields) {
            if (field.key == target.key && field.links == Links::to_many) {
                links[edge] = value == 0 ? Ids{} : Ids{static_cast<hb::Id>(value)};
                return;
            }
            column = field.key == target.key ? types.size() : column;
            edge += field.links != Links::none ? 1 : 0;
            if (field.links != Links::to_many) {
                types.push_back(field.type());
            }
        }
        const Layout layout(types);
        record = with_cell(RecordView(layout, record), column, target.cell(value).view()).bytes;
    }
};

struct Release {
    Code code;
    std::string model;
    std::vector<hb::Migration> migrations;
};

/// Makes one release after another. Each ships without the hints that made its model file.
class Developer : Sandbox {
public:
    explicit Developer(Random& random) : random_(random) { code_ = {new_struct(), new_struct()}; }

    Release release() {
        for (std::size_t changes = 1 + random_.below(3); changes > 0; --changes) {
            change();
            open_with(code_, store_path, {.model_file = model_file, .model_mode = hb::ModelMode::update});
            forget_hints();
        }
        Release release{.code = code_, .model = read_file(model_file), .migrations = {}};
        for (std::size_t i = 0; i < steps_.size(); ++i) {
            if (const auto type = std::ranges::find(code_, steps_[i].type, &Struct::key); type != code_.end()) {
                if (const Member* source = with_key(*type, steps_[i].source)) {
                    steps_[i].source_name = source->name;
                }
                release.migrations.push_back(steps_[i].for_struct(*type, i));
            }
        }
        return release;
    }

private:
    Struct new_struct() {
        return {.key = ++keys_, .name = "Type" + std::to_string(keys_), .fields = {new_field(), new_field()}};
    }

    Member new_field() {
        Member field{.key = ++keys_, .name = "field" + std::to_string(keys_)};
        if (random_.one_in(3)) {
            field.links = random_.one_of({Links::to_one, Links::to_many});
            field.width = 4;
        } else {
            field.width = 1 + static_cast<int>(random_.below(3));
            field.initial = static_cast<int>(random_.below(50));
        }
        return field;
    }

    void forget_hints() {
        for (Struct& type : code_) {
            type.old_name.clear();
            type.restored = false;
            for (Member& field : type.fields) {
                field.old_name.clear();
                field.restored = false;
            }
        }
    }

    void change() {
        Struct& type = random_.pick(code_);
        const std::size_t choice = random_.below(16);
        if (choice == 0 && !forgotten_) {
            forgotten_ = code_.back();
            code_.back() = new_struct();
        } else if (choice == 0) {
            code_.back() = *std::exchange(forgotten_, std::nullopt);
            code_.back().restored = true;
            std::ranges::for_each(code_.back().fields, [this](const Member& it) { keep_first_link(code_.back(), it); });
        } else if (choice == 1 && removed_.contains(type.key)) {
            type.fields.push_back(removed_.extract(type.key).mapped());
            type.fields.back().restored = true;
            keep_first_link(type, type.fields.back());
        } else if (choice < 5 || type.fields.empty()) {
            type.fields.push_back(new_field());
        } else {
            change_field(type, random_.pick(type.fields));
        }
    }

    void change_field(Struct& type, Member& field) {
        const std::size_t choice = random_.below(9);
        const Member& other = random_.pick(type.fields);
        if (choice == 0) {
            std::erase(type.fields, removed_[type.key] = field);
        } else if (choice == 1) {
            field.old_name = std::exchange(field.name, "field" + std::to_string(++keys_));
        } else if (field.links != Links::none) {
            change_form(type, field);
        } else if (choice < 4) {
            field.initial = static_cast<int>(random_.below(50));
            field.width += choice == 2 && field.width < 4 ? 1 : 0;
            field.optional = field.optional || random_.one_in(4);
        } else if (other.links == Links::none) {
            steps_.push_back({.type = type.key, .source = other.key, .target = field.key, .source_name = other.name});
        }
    }

    void change_form(const Struct& type, Member& field) {
        if (random_.one_in(2)) {
            field.old_name = std::exchange(field.name, "field" + std::to_string(++keys_));
        }
        field.links = field.links == Links::to_one ? Links::to_many : Links::to_one;
        keep_first_link(type, field);
    }

    /// Some store may still have a to-one as a to-many.
    void keep_first_link(const Struct& type, const Member& field) {
        if (field.links == Links::to_one) {
            steps_.push_back({.type = type.key, .source = field.key, .target = field.key, .source_name = field.name});
        }
    }

    Random& random_;
    int keys_ = 0;
    Code code_;
    std::vector<Step> steps_;
    std::optional<Struct> forgotten_;
    std::map<int, Member> removed_; ///< By the key of its struct.
};

struct Phone : Sandbox {
    bool was_warned = false;

    hb::Store install(const Release& release) {
        const hb::Store store =
            open_with(release.code, store_path, {.model_json = release.model, .migrations = release.migrations})
                .typed();
        const Strings warnings = store.migration().warnings;
        was_warned = was_warned || has(warnings, "other versions of the program") || has(warnings, "and is back");
        return store;
    }
};

std::string objects_of(const hb::Store& store) {
    std::stringstream all;
    hb::export_json(store, all);
    std::string objects;
    for (std::string line; std::getline(all, line);) {
        objects += line.starts_with(R"({"migration")") ? "" : line + "\n";
    }
    return objects;
}

/// Writes or rewrites some of the objects 1 to 4 of each struct. Links go to objects 1 and 2, which are always written.
std::string random_objects(const Code& code, Random& random) {
    std::string lines;
    for (const Struct& type : code) {
        for (const int id : {1, 2, random.one_of({3, 4})}) {
            lines += concat({R"({"entity": ")", type.name, R"(", "object": {"id": )", id});
            for (const Member& field : type.fields) {
                std::string value;
                switch (field.links) {
                case Links::to_many: value = random.one_of({"[]", "[2]", "[1, 2]"}); break;
                case Links::to_one: value = random.one_of({"null", "1", "2"}); break;
                case Links::none: value = std::to_string(random.below(100));
                }
                lines += concat({", \"", field.name, "\": ", value});
            }
            lines += "}}\n";
        }
    }
    return lines;
}

struct Twins {
    Phone steady;
    Phone skipping;

    /// Says whether they were compared with no warning to excuse a difference.
    bool update(const Release& release, Random& random, bool skips) {
        const hb::Store first = steady.install(release);
        if (skips) {
            return false;
        }
        const hb::Store second = skipping.install(release);
        const bool may_differ = steady.was_warned || skipping.was_warned;
        steady.was_warned = skipping.was_warned = false;
        const std::string objects = objects_of(first);
        if (may_differ) {
            import(second, objects);
        }
        REQUIRE(objects_of(second) == objects);
        const std::string written = random_objects(release.code, random);
        import(first, written);
        import(second, written);
        return !may_differ;
    }

    static void import(const hb::Store& store, const std::string& lines) {
        std::istringstream in(lines);
        hb::import_json(store, in, {.replace = true});
    }
};

} // namespace

TEST_CASE("stores that skip versions hold the same values as those that do not, or an open warns",
          "[migration][both]") {
    int strict_comparisons = 0;
    for (unsigned seed = 0; seed < seed_count(10); ++seed) {
        CAPTURE(seed);
        Random random(seed);
        Developer developer(random);
        std::array<Twins, 2> customers;
        for (int version = 0; version < 16; ++version) {
            CAPTURE(version);
            const Release release = developer.release();
            for (Twins& twins : customers) {
                strict_comparisons += twins.update(release, random, version > 0 && !random.one_in(3)) ? 1 : 0;
            }
        }
    }
    CHECK(strict_comparisons > 70);
}

} // namespace skipped_versions_test
