#include "support/models.hpp"

#include <pthread.h>

namespace many_entities_test {

TEST_CASE_METHOD(Sandbox, "500 entities with two indexes each open on a thread with a 1 MiB stack", "[engine]") {
    using namespace hb::detail;
    const std::array<ColumnDeclaration, 3> columns{
        {{.facts = {.stored_name = "id"}, .type = {.kind = Kind::id}, .proposed_uid = 300},
         {.facts = {.stored_name = "a", .indexed = true}, .type = {.kind = Kind::string}, .proposed_uid = 300},
         {.facts = {.stored_name = "b", .indexed = true}, .type = {.kind = Kind::bytes}, .proposed_uid = 300}}};
    Strings names(500);
    std::vector<EntityDeclaration> entities(names.size());
    std::vector<const EntityDeclaration*> declarations;
    for (std::size_t i = 0; i < names.size(); ++i) {
        entities[i] = {.facts = {.stored_name = names[i] = "Entity" + std::to_string(i)},
                       .proposed_uid = propose_uid(0, names[i]),
                       .columns = columns,
                       .values = [] { return DeclaredValues{Vector<OwnedCell>(3), {{}, {}, {}}, {{}, {}, {}}}; }};
        declarations.push_back(&entities[i]);
    }
    std::packaged_task<std::size_t()> task([&] {
        return hb::Store(open_with_types(store_path, declarations,
                                         {.model_file = model_file, .model_mode = hb::ModelMode::update}))
            .migration()
            .changes.size();
    });
    pthread_attr_t small_stack;
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, 1U << 20U);
    pthread_t thread{};
    const auto run = [](void* it) -> void* {
        (*static_cast<decltype(task)*>(it))();
        return nullptr;
    };
    REQUIRE(pthread_create(&thread, &small_stack, run, &task) == 0);
    pthread_join(thread, nullptr);
    pthread_attr_destroy(&small_stack);
    CHECK(task.get_future().get() == 500);
}

namespace {

/// One entity with an index on each of `count` properties. Another `first` gives other properties.
std::string model_with_indexes(unsigned first, unsigned count) {
    using hb::detail::concat;
    const auto pair = [](unsigned id) { return concat({"\"", id, ":", 1000 + id, "\""}); };
    std::string properties = R"({"id": "1:1001", "name": "id", "type": 6, "flags": 1})";
    for (unsigned id = first; id < first + count; ++id) {
        properties += concat({R"(, {"type": 5, "flags": 8, "name": "p)", id, R"(", "id": )", pair(id), "}"});
    }
    return concat(
        {R"({"hanabox": {}, "lastEntityId": "1:500", "entities": [{"id": "1:500", "name": "Wide", "lastPropertyId": )",
         pair(first + count - 1), R"(, "properties": [)", properties, "]}]}"});
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a store holds 4,095 tables, and can be copied however many it has had", "[long]") {
    fails_with<hb::StorageError>([&] { return UntypedStore(store_path, model_with_indexes(2, 4095)); }, {"4095"});
    UntypedStore(store_path, model_with_indexes(2, 4094)).typed().backup(folder / "full");
    CHECK(faults_of(folder / "full").empty());
    fails_with<hb::StorageError>([&] { return UntypedStore(store_path, model_with_indexes(3, 4094)); }, {"both sides"});
    std::ignore = UntypedStore(store_path, model_with_indexes(4095, 1));
    std::ignore = UntypedStore(store_path, model_with_indexes(4095, 10));
    compact_test_store(store_path);
}

} // namespace many_entities_test
