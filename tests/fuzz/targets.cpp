#include "fuzz/targets.hpp"

#include "../../tools/server/merge.hpp"
#include "support/everything.hpp"
#include "support/samples.hpp"

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/transfer/json_export.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_repair.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/model_hash.hpp>

#ifdef HANABOX_HAS_FLATBUFFERS
#include "../../tools/objectbox/objectbox_reader.hpp"
#endif

#include <sstream>

namespace fuzz {
namespace {

using namespace hanabox;
using namespace hanabox::detail;

void require(bool holds, const char* promise) {
    if (!holds) {
        throw std::logic_error(promise);
    }
}

std::string test_file(const char* name) {
    return platform::read_file(concat({HANABOX_SOURCE_DIR "/tests/", name}), SIZE_MAX).value_or("");
}

/// A copy of the released store, which has every type, in a folder that lasts as long as this.
struct Scratch {
    explicit Scratch(std::string_view data_file) {
        std::string name = std::filesystem::temp_directory_path() / "hanabox-fuzz-XXXXXX";
        require(mkdtemp(name.data()) != nullptr, "there is a temporary folder");
        folder = name;
        platform::overwrite_file(folder / data_file_name, data_file);
    }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() { std::filesystem::remove_all(folder); }

    static const std::string& released() {
        static const std::string bytes = test_file("engine/released/format-1/data.mdb");
        return bytes;
    }

    std::filesystem::path folder;
};

/// The released store, or for the entity Sample one with the types that came later.
const std::shared_ptr<Database>& store_with(std::string_view entity) {
    static const Scratch scratch(Scratch::released());
    static const auto released = open_untyped(scratch.folder, {.writes = true});
    static const auto later = [] {
        Model model = load_model(test_file("tools/every_type.json"), "");
        model.entities[0].synced = false; // As in a server's store.
        return open_in_memory({}, {.model_json = write_model(model)});
    }();
    return entity == "Sample" ? later : released;
}

/// Runs `work` on the store that has the entity, and rolls back.
void rehearse(std::string_view entity, FunctionRef<void(Database&, const TransactionContext&)> work) {
    const std::shared_ptr<Database>& database = store_with(entity);
    struct Undo {};
    try {
        local(*database).within(Access::write, [&](const TransactionContext& context) {
            context.thread.sequences.undone_on_failure([&] {
                work(*database, context);
                throw Undo();
            });
        });
    } catch (const Undo&) { // NOLINT(bugprone-empty-catch)
    }
}

std::string exported(Database& database, std::optional<std::string_view> entity) {
    std::ostringstream text;
    export_objects(database, entity, text, {});
    return text.str();
}

template <class Refusal>
bool unless_refused(FunctionRef<void()> work) {
    try {
        work();
        return true;
    } catch (const Refusal&) {
        return false;
    }
}

bool model(std::string_view bytes) {
    unless_refused<ModelError>([&] { repair_model(bytes, ""); });
    std::optional<Model> loaded;
    if (!unless_refused<ModelError>([&] { loaded = load_model(bytes, ""); }) || !loaded) {
        return false;
    }
    require(hash_model(load_model(write_model(*loaded), "")) == hash_model(*loaded), "a model survives being written");
    return true;
}

/// With the right checksum, as a file that was made to mislead would have it.
void read_as_block(std::string bytes) {
    if (!BlockView::is_format_1(bytes) && bytes.size() >= sizeof(BlockHeader)) {
        const auto size = static_cast<std::uint16_t>(std::min<std::size_t>(bytes.size(), INT16_MAX));
        bytes.replace(offsetof(BlockHeader, size), sizeof size, bytes_of(size));
        bytes.replace(0, 4, bytes_of(crc32c(std::string_view(bytes).substr(4, size - 4U))));
    }
    const BlockView block =
        BlockView::is_format_1(bytes) || BlockView::passes_checksum(bytes) ? BlockView(bytes) : BlockView();
    for (std::size_t i = 0; i < block.size(); ++i) {
        require(block.lower_bound(block.id_at(i)) <= block.size(), "a search stays in its block");
        std::ignore = OwnedRecord(block.entry_at(i, nullptr));
    }
}

bool record(std::string_view bytes) {
    unless_refused<StorageError>([&] { read_as_block(std::string(bytes)); });
    const bool decodes = unless_refused<StorageError>([&] {
        everything::Thing thing;
        decode(1, bytes, thing);
    });
    const bool decodes_as_sample = unless_refused<Error>([&] {
        samples::Sample sample;
        decode(1, bytes, sample);
    });
    for (const char* entity : {"Thing", "Tag", "Sample"}) {
        rehearse(entity, [&](Database& database, const TransactionContext& context) {
            unless_refused<StorageError>([&] {
                const Record given(bytes);
                context.transaction().set_record(*context.entity(entity_named(context.schema, entity)).records, 1,
                                                 &given);
                exported(database, entity);
            });
        });
    }
    return decodes || decodes_as_sample;
}

bool import(std::string_view bytes) {
    bool is_valid = false;
    for (const std::optional<std::string_view> named : {std::optional<std::string_view>("Thing"), {}, {"Sample"}}) {
        const std::string_view entity = named.value_or("Thing");
        rehearse(entity, [&](Database& database, const TransactionContext& /*context*/) {
            std::istringstream given{std::string(bytes)};
            if (unless_refused<Error>([&] { import_objects(database, named, given, {.replace = true}); })) {
                is_valid = true;
                std::istringstream again(exported(database, entity));
                import_objects(database, entity, again, {.replace = true});
                require(exported(database, entity) == again.str(), "an export imports as itself");
            }
        });
    }
    return is_valid;
}

/// Each four bytes are an offset in the released store's data file, and the byte to put there.
bool pages(std::string_view bytes) {
    std::string file = Scratch::released();
    for (; bytes.size() >= 4; bytes.remove_prefix(4)) {
        file[(load<std::uint32_t>(bytes.data()) & 0xff'ffffU) % file.size()] = bytes[3];
    }
    const Scratch scratch(file);
    return unless_refused<StorageError>([&] {
        const auto database = open_untyped(scratch.folder, {.checks_pages = true});
        database->find_faults({});
        exported(*database, std::nullopt);
    });
}

/// A push is merged too, as by a server that has either store's model. One table holds all its state.
bool message(std::string_view bytes) {
    return unless_refused<InputError>([&] {
        const Message parsed = parse_message(bytes);
        if (const auto* update = std::get_if<Update>(&parsed)) {
            const ChangeSet checked(update->changes);
        }
        const auto* push = std::get_if<Push>(&parsed);
        const auto merge = [push](Database& database, const TransactionContext& context) {
            const Table table = context.transaction().open_table("server/ledger", true).value_or(0);
            const tool::ServerState state(context,
                                          {.ids = {table, table}, .state = table, .stamps = table, .changes = table});
            for (std::size_t i = 0; push != nullptr && i < push->transactions.size(); ++i) {
                tool::Merge(state, 1).settle(ChangeSet(push->transactions[i].changes).changes());
                require(database.find_faults({}).empty(), "no transaction leaves a store unsound");
            }
        };
        rehearse("Thing", merge);
        rehearse("Sample", merge);
    });
}

#ifdef HANABOX_HAS_FLATBUFFERS
/// The keys and values of a data file, each after its 16-bit length.
bool objectbox(std::string_view bytes) {
    static const Model model = load_model(test_file("tools/objectbox_model.json"), "");
    const auto entries = [bytes](FunctionRef<void(std::string_view, std::string_view)> visit) {
        for (ByteReader rest(bytes); !rest.done();) {
            const std::string_view key = rest.take(rest.take_number<std::uint16_t>());
            visit(key, rest.take(rest.take_number<std::uint16_t>()));
        }
    };
    return unless_refused<Error>([&] {
        for (const bool as_json : {false, true}) {
            tool::ObjectBoxReader reader(entries, model, {.drop_dangling_links = true, .flex_as_json = as_json});
            reader.read_objects([](std::size_t /*entity*/, DetachedObject& /*object*/) {});
        }
    });
}
#endif

} // namespace
} // namespace fuzz

bool run_fuzz_target(std::string_view name, std::string_view bytes) {
    static const std::map<std::string_view, bool (*)(std::string_view)> targets{
        {"model", fuzz::model},         {"record", fuzz::record},   {"import", fuzz::import},
        {"pages", fuzz::pages},         {"message", fuzz::message},
#ifdef HANABOX_HAS_FLATBUFFERS
        {"objectbox", fuzz::objectbox},
#endif
    };
    return targets.at(name)(bytes);
}
