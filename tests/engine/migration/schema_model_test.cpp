// Random schema changes, branches and merges on populated stores, against plain maps.
#include "support/random.hpp"
#include "support/runtime_code.hpp"

namespace evolution_model_test {

using namespace runtime_code;

namespace {

/// A store, and what it should hold: by struct key, ID and field key.
struct Device : Sandbox {
    std::map<int, std::map<hb::Id, std::map<int, std::optional<int>>>> expected;

    void run(const Code& code, const hb::Options& options, Random& random) {
        const UntypedStore store = open_with(code, store_path, options);
        const Model model = load(options.model_json.empty() ? read_file(options.model_file) : options.model_json);
        for (const Struct& type : code) {
            const EntityModel& entity = *find_by_name(model.entities, type.name);
            auto& objects = expected[type.key];
            const auto cells_for = [&](std::map<int, std::optional<int>>& values) {
                CellsByUid cells{{find_by_name(entity.properties, "id")->id.uid, {}}};
                for (const Member& field : type.fields) {
                    cells[find_by_name(entity.properties, field.name)->id.uid] =
                        field.cell(values.emplace(field.key, field.initial).first->second);
                }
                return cells;
            };
            for (int writes = 0; writes < 2; ++writes) {
                const hb::Id id = objects.empty() || random.one_in(2) ? 0 : random.pick(objects).first;
                std::map<int, std::optional<int>> values = id == 0 ? decltype(values){} : objects[id];
                for (const Member& field : type.fields) {
                    values[field.key] = field.optional && random.one_in(3)
                                            ? std::nullopt
                                            : std::optional(static_cast<int>(random.below(200)) - 100);
                }
                objects[store.put(entity.id.uid, id, cells_for(values))] = values;
            }
            Objects wanted;
            for (auto& [id, values] : objects) {
                wanted[id] = cells_for(values);
            }
            CAPTURE(type.name);
            REQUIRE((store.objects(entity.id.uid) == wanted));
        }
        if (random.one_in(6)) {
            store.typed().purge_retired();
        }
        REQUIRE(store.typed().check() == Strings{});
    }
};

/// A developer's code, with the model file and the store on their machine.
struct Branch : Device {
    Code code;

    void update(Random& random) {
        run(code, {.model_file = model_file, .model_mode = hb::ModelMode::update}, random);
        for (Struct& type : code) {
            type.old_name.clear();
            std::ranges::for_each(type.fields, [](Member& field) { field.old_name.clear(); });
        }
    }
};

class Team {
public:
    explicit Team(unsigned seed) : random_(seed) {
        ours_.code = theirs_.code = {new_struct()};
        ours_.update(random_);
        theirs_.update(random_);
    }

    /// Both change the code, they merge, and sometimes a customer who has skipped versions upgrades.
    void iterate() {
        const Code base = ours_.code;
        const std::string base_model = read_file(ours_.model_file);
        const bool ours_has_even_keys = random_.one_in(2);
        for (std::size_t steps = 1 + random_.below(5); steps > 0; --steps) {
            const bool is_ours = random_.one_in(2);
            Branch& branch = is_ours ? ours_ : theirs_;
            change(branch.code, is_ours == ours_has_even_keys ? 0 : 1);
            branch.update(random_);
        }
        const std::string result = merged(base_model, read_file(ours_.model_file), read_file(theirs_.model_file));
        const Code code = merge_code(base, ours_.code, theirs_.code);
        for (Branch* branch : {&ours_, &theirs_}) {
            write_file(branch->model_file, result);
            branch->code = code;
            branch->run(code, {.model_file = branch->model_file}, random_);
        }
        if (random_.one_in(3)) {
            customer_.run(code, {.model_json = result}, random_);
        }
    }

private:
    Struct new_struct() {
        return {.key = ++keys_, .name = "Type" + std::to_string(keys_), .fields = {new_field(), new_field()}};
    }

    Member new_field() {
        ++keys_;
        return {.key = keys_,
                .name = "field" + std::to_string(keys_),
                .width = static_cast<int>(random_.below(4)),
                .optional = random_.one_in(3),
                .indexed = random_.one_in(3),
                .initial = static_cast<int>(random_.below(9))};
    }

    /// Both sides add to anything, but each changes only the items whose key has its parity.
    void change(Code& code, int parity) {
        Struct& type = random_.pick(code);
        const std::size_t choice = random_.below(12);
        if (choice == 0 && code.size() < most_structs / 2) {
            code.push_back(new_struct());
        } else if (choice == 1 && type.key % 2 == parity) {
            type.old_name = std::exchange(type.name, "Type" + std::to_string(++keys_));
        } else if (choice == 2 && !type.fields.empty()) {
            std::swap(random_.pick(type.fields), random_.pick(type.fields));
        } else if (choice < 6 || type.fields.empty()) {
            type.fields.insert(type.fields.begin() + static_cast<std::ptrdiff_t>(random_.below(type.fields.size() + 1)),
                               new_field());
        } else if (Member& field = random_.pick(type.fields); field.key % 2 == parity) {
            change_field(type, field);
        }
    }

    void change_field(Struct& type, Member& field) {
        switch (random_.below(6)) {
        case 0: field.old_name = std::exchange(field.name, "field" + std::to_string(++keys_)); break;
        case 1: field.width += field.width > 0 && field.width < 4 ? 1 : 0; break;
        case 2: field.optional = true; break;
        case 3: std::erase(type.fields, Member(field)); break;
        default: field.indexed = !field.indexed;
        }
    }

    template <class Item>
    static const Item* with_key(const std::vector<Item>& items, int key) {
        const auto found = std::ranges::find(items, key, &Item::key);
        return found == items.end() ? nullptr : &*found;
    }

    static Code merge_code(const Code& base, Code ours, const Code& theirs) {
        for (const Struct& their_type : theirs) {
            const Struct* old = with_key(base, their_type.key);
            if (old == nullptr) {
                ours.push_back(their_type);
                continue;
            }
            Struct& type = *std::ranges::find(ours, old->key, &Struct::key);
            type.name = their_type.name != old->name ? their_type.name : type.name;
            const auto they_changed = [&](const Member& field) {
                const Member* before = with_key(old->fields, field.key);
                const Member* now = with_key(their_type.fields, field.key);
                return before != nullptr && now != nullptr ? *before != *now : before != now;
            };
            std::erase_if(type.fields, they_changed);
            std::ranges::copy_if(their_type.fields, std::back_inserter(type.fields), they_changed);
        }
        return ours;
    }

    Random random_;
    int keys_ = 0;
    Branch ours_;
    Branch theirs_;
    Device customer_;
};

} // namespace

TEST_CASE("random schema changes and merges keep every value", "[migration][both]") {
    const unsigned seed = GENERATE(range(0U, seed_count(8)));
    CAPTURE(seed);
    Team team(seed);
    for (int iteration = 0; iteration < 12; ++iteration) {
        CAPTURE(iteration);
        team.iterate();
    }
}

} // namespace evolution_model_test
