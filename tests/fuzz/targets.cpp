#include "fuzz/targets.hpp"

#include "../../tools/server/connections/protocol_1.hpp"
#include "../../tools/server/connections/soundness.hpp"
#include "../../tools/server/delivery/page_writer.hpp"
#include "../../tools/server/replica/settlement.hpp"
#include "support/everything.hpp"
#include "support/samples.hpp"

#include <hanabox/engine/local_database.hpp>
#include <hanabox/engine/transfer/json_export.hpp>
#include <hanabox/model/file/model_file.hpp>
#include <hanabox/model/file/model_repair.hpp>
#include <hanabox/model/file/model_writer.hpp>
#include <hanabox/model/model_hash.hpp>
#include <hanabox/sync/inbox.hpp>
#include <hanabox/sync/update_applier.hpp>

#ifdef HANABOX_HAS_FLATBUFFERS
#include "../../tools/objectbox/objectbox_reader.hpp"
#endif

#include <sstream>

namespace fuzz {
namespace {

using namespace hanabox;
using namespace hanabox::detail;

std::string test_file(const char* name) {
    return platform::read_file(concat({HANABOX_SOURCE_DIR "/tests/", name}), SIZE_MAX).value_or("");
}

/// A copy of the released store, which has every type, in a folder that lasts as long as this.
struct Scratch {
    explicit Scratch(std::string_view data_file) { platform::overwrite_file(folder / data_file_name, data_file); }
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch() { std::filesystem::remove_all(folder); }

    static const std::string& released() {
        static const std::string bytes = test_file("engine/released/format-1/data.mdb");
        return bytes;
    }

    std::filesystem::path folder = platform::make_scratch_folder();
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
        const bool converts = format_to_convert(scratch.folder).has_value();
        const auto database = open_untyped(scratch.folder, {.writes = converts, .checks_pages = true});
        database->find_faults({});
        exported(*database, std::nullopt);
    });
}

/// Runs `work` as on a server that has either store's model, with each entity synced, and no rules.
void as_server(FunctionRef<void(Database&, const tool::ServerState&, const std::shared_ptr<tool::View>&)> work) {
    for (const char* store : {"Thing", "Sample"}) {
        rehearse(store, [work](Database& database, const TransactionContext& context) {
            const auto table = [&](const char* name) {
                return context.transaction().open_table(concat({"fuzz/", name}), true).value_or(0);
            };
            Model model = MetaTable(context.transaction(), context.schema.meta).catalog().model;
            std::ranges::for_each(model.entities, [](EntityModel& entity) { entity.synced = true; });
            const tool::ServerTables tables{
                .ids = {.global_ids = table("a"), .local_ids = table("b"), .state = table("h")},
                .state = table("c"),
                .stamps = table("d"),
                .changes = table("e"),
                .channels = table("f"),
                .graves = table("g")};
            work(database, {context, tables},
                 std::make_shared<tool::View>(tool::User{}, std::vector<SyncFilter>{}, tool::AccessRules{}, 1, model));
        });
    }
}

void deliver(const tool::ServerState& state, const tool::DeliveryOrder& order) {
    const tool::AccessRules rules;
    tool::DeliveryPlan plan(state, rules, order);
    tool::PageWriter(state, order, plan, [](std::string_view frame) {
        const std::string plain = inflated(frame, SIZE_MAX);
        const std::string_view changes = unpacked<Page>(plain).changes;
        require(changes.empty() || !ChangeSet(changes).changes().empty(), "a server writes pages that can be read");
    }).run();
}

/// What they lead to is then delivered.
void settle(const std::vector<SyncTransaction>& transactions, std::uint32_t protocol) {
    std::ranges::for_each(transactions, tool::require_sound);
    as_server([&](Database& database, const tool::ServerState& state, const std::shared_ptr<tool::View>& view) {
        const tool::AccessRules rules;
        tool::Head head{.position = 1};
        tool::Stamper stamper(state, rules, head);
        for (const SyncTransaction& transaction : transactions) {
            tool::Settlement(state, rules, head, stamper)
                .settle({.transactions = {transaction}, .senders = {{.protocol = protocol, .transactions = 1}}});
            require(database.find_faults({}).empty(), "no transaction leaves a store unsound");
        }
        stamper.finish();
        deliver(state, {.view = view, .holdings = {.is_unsure = true}});
    });
}

/// One of protocol 1.
bool message(std::string_view bytes) {
    return unless_refused<InputError>([&] {
        const tool::protocol_1::Message parsed = tool::protocol_1::parse(bytes);
        if (const auto* push = std::get_if<tool::protocol_1::Push>(&parsed)) {
            settle(push->transactions, 1);
        }
    });
}

/// As a client does whose every entity is synced.
void receive(const Update& update) {
    as_server([&](Database& /*database*/, const tool::ServerState& state, const std::shared_ptr<tool::View>& /*view*/) {
        Schema schema = state.context.schema;
        std::ranges::for_each(schema.entities, [](EntitySchema& entity) { entity.synced = true; });
        const NumberedValues chunks = state.numbered("inbox/");
        Inbox inbox;
        inbox.add(update);
        inbox.store(chunks);
        const PendingChanges pending;
        UpdateApplier applier({.schema = schema, .thread = state.context.thread}, state.tables.ids, pending);
        try {
            inbox.read_pages(chunks, 0, inbox.end_of_step(chunks, 1).value_or(0),
                             [&](const Page& page) { applier.apply(page); });
            applier.finish(true);
        } catch (const ConstraintViolation&) { // NOLINT(bugprone-empty-catch): the client waits for more.
        } catch (const UniqueViolation&) {     // NOLINT(bugprone-empty-catch)
        }
    });
}

/// One of protocol 2, which is acted on.
bool message_2(std::string_view bytes) {
    return unless_refused<InputError>([&] {
        const Message parsed = parse_message(bytes);
        if (const auto* push = std::get_if<Push>(&parsed)) {
            const std::string plain = inflated(push->piece.bytes, 1U << 20U);
            settle(parsing_foreign([&] { return unpacked<std::vector<SyncTransaction>>(plain); }), 2);
        } else if (const auto* pull = std::get_if<Pull>(&parsed)) {
            as_server([pull](Database&, const tool::ServerState& state, const std::shared_ptr<tool::View>& view) {
                deliver(state, {.view = view, .holdings = pull->holdings});
            });
        } else if (const auto* update = std::get_if<Update>(&parsed)) {
            receive(*update);
        }
    });
}

/// It is bound to each entity of the released store, and evaluated on their objects.
bool rule(std::string_view text) {
    static const tool::User user =
        tool::User::of(parse_json(R"({"sub": "a", "teams": ["", "b"], "n": 1, "x": {"y": true}})"));
    bool fits_any = false;
    rehearse("Thing", [&](Database& /*database*/, const TransactionContext& context) {
        const Model model = MetaTable(context.transaction(), context.schema.meta).catalog().model;
        const SyncedItems items(context.schema, true);
        for (const EntityModel& entity : model.entities) {
            fits_any |= unless_refused<InputError>([&] {
                const tool::Rule bound(text, model, entity);
                std::set<tool::ChannelId> subscribed{tool::everyones_channel};
                for (const std::vector<std::string>& claim : bound.claims()) {
                    std::ranges::for_each(user.claim(claim),
                                          [&](auto& it) { subscribed.insert(tool::channel_of(claim, it)); });
                }
                for (Id id = 1; id <= 3; ++id) {
                    const std::string facts = tool::FieldReader(context, items).facts_of(bound, id);
                    require(!bound.holds(facts, user) ||
                                std::ranges::any_of(bound.channels(facts),
                                                    [&](auto it) { return subscribed.contains(it); }),
                            "an object is in a channel of each user who may read it");
                }
            });
        }
    });
    return fits_any;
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
        {"pages", fuzz::pages},         {"message", fuzz::message}, {"message-2", fuzz::message_2},
        {"rule", fuzz::rule},           {"words", fuzz::words},     {"text-query", fuzz::text_query},
#ifdef HANABOX_HAS_FLATBUFFERS
        {"objectbox", fuzz::objectbox},
#endif
    };
    return targets.at(name)(bytes);
}
