#include "routes.hpp"

#include "../store_access.hpp"
#include "data_view.hpp"
#include "devices_api.hpp"
#include "metrics_page.hpp"
#include "model_view.hpp"
#include "versions_api.hpp"

namespace hanabox::tool {

using namespace detail;

namespace {

Response serve_page_file(const Request& request) {
    static const std::map<std::string, std::string> types{
        {".html", "text/html"}, {".css", "text/css"}, {".js", "text/javascript"}, {".svg", "image/svg+xml"}};
    const std::string name = request.path.empty() ? "index.html" : request.path[0];
    std::optional<std::string> bytes =
        request.method == "GET" && request.path.size() <= 1 ? page_file(name) : std::nullopt;
    if (!bytes) {
        throw HttpError(404, "There is no such address, or none for that method");
    }
    return {.type = types.at(std::filesystem::path(name).extension()), .body = *std::move(bytes)};
}

/// Each request opens the store anew, so it follows a program that changes the model.
template <class Work>
auto reading_store(const std::filesystem::path& store, Work work) {
    return local(*open_store(store)).within(Access::read_only, work);
}

/// A plain store's versions are the models that it has had.
SchemaVersions versions_of(const std::filesystem::path& store, SyncService* service) {
    if (service != nullptr) {
        return service->replica.versions();
    }
    SchemaVersions versions;
    for (ModelVersion& model : open_store(store)->model_versions()) {
        versions.current = versions.all.emplace_back(SchemaVersion{.model = std::move(model)}).model.number;
    }
    return versions;
}

Json describe_server(SyncService& service) {
    const Head head = service.replica.head();
    const char* lenient = service.config.validation.default_hash.empty() ? "current" : "defaultHash";
    return json_object({{"clients", service.client_stats.connected()},
                        {"log", service.config.nats.urls.empty() ? "embedded" : "NATS JetStream"},
                        {"position", head.position},
                        {"transactions", head.transactions},
                        {"heldBack", service.replica.within(Access::read, std::mem_fn(&ServerState::count_parked))},
                        {"unknownSchemas", service.config.validation.is_strict ? "strict" : lenient},
                        {"trouble", service.health_error()}});
}

Json describe_status(const std::filesystem::path& store, SyncService* service) {
    const std::shared_ptr<Database> database = open_store(store);
    const StoreInfo info = database->info();
    const auto [reader_slots, reading] = local(*database).environment().count_readers();
    const auto describe = [](const EntitySize& it) {
        return json_object({{"name", it.name},
                            {"objects", it.objects},
                            {"objectBytes", it.object_bytes},
                            {"indexBytes", it.index_bytes},
                            {"linkBytes", it.link_bytes}});
    };
    return json_object({{"name", std::filesystem::canonical(store).filename().native()},
                        {"encrypted", local(*database).environment().vault() != nullptr},
                        {"fileBytes", info.file_bytes},
                        {"freeBytes", info.free_bytes},
                        {"retiredBytes", info.retired_bytes},
                        {"syncBytes", info.sync_bytes},
                        {"diskFreeBytes", std::filesystem::space(store).available},
                        {"readerSlots", reader_slots},
                        {"readers", reading},
                        {"entities", json_list(info.entities, describe)},
                        {"server", service == nullptr ? Json{} : describe_server(*service)}});
}

std::optional<Response> serve_data(const std::filesystem::path& store, const Request& request) {
    if (!request.is("GET", "/view/*/*")) {
        return std::nullopt;
    }
    const auto with_view = [store, request](auto work) {
        return reading_store(store,
                             [&](const TransactionContext& context) { return work(DataView(context, request)); });
    };
    static const std::map<std::string, Json (DataView::*)() const> views{{"rows", &DataView::rows},
                                                                         {"count", &DataView::count},
                                                                         {"object", &DataView::object},
                                                                         {"related", &DataView::related}};
    if (const auto view = views.find(request.path[1]); view != views.end()) {
        return json_response(with_view(std::mem_fn(view->second)));
    }
    if (const bool is_csv = request.path[1] == "csv"; is_csv || request.path[1] == "download") {
        const auto write = is_csv ? &DataView::download_csv : &DataView::download;
        return Response{.type = is_csv ? "text/csv" : "application/jsonl",
                        .file_name = with_view(std::mem_fn(&DataView::checked_name)) + (is_csv ? ".csv" : ".jsonl"),
                        .stream = [with_view, write](std::ostream& out) {
                            with_view([&](const DataView& it) { (it.*write)(out); });
                        }};
    }
    return std::nullopt;
}

std::optional<Response> serve_model(const std::filesystem::path& store, SyncService* service, const Request& request) {
    if (request.is("GET", "/view/model") && request.parameter("version").empty()) {
        return json_response(reading_store(store, [](const TransactionContext& context) {
            const Catalog catalog = MetaTable(context.transaction(), context.schema.meta).catalog();
            return describe_model(catalog.model, describe_retired(catalog));
        }));
    }
    const auto model_named = [&](const char* parameter) {
        return versions_of(store, service).model_of(Request::number_in(request.parameter(parameter)));
    };
    if (request.is("GET", "/view/model")) {
        return json_response(describe_model(model_named("version"), {}));
    }
    if (request.is("GET", "/view/diff")) {
        return json_response(describe_diff(model_named("from"), model_named("to")));
    }
    return std::nullopt;
}

Response describe_health(const std::string& error) {
    return json_response(json_object({{"ok", error.empty()}}), error.empty() ? 200 : 503);
}

} // namespace

Routes health_route(SyncService& service) {
    return [&service](const Request& request) {
        if (!request.is("GET", "/health")) {
            throw HttpError(404, "This port is for sync alone. The API and the pages have their own");
        }
        return describe_health(service.health_error());
    };
}

Routes admin_routes(const std::filesystem::path& store, SyncService* service) {
    return [store, service](const Request& request) {
        if (request.is("GET", "/health")) {
            return describe_health(service == nullptr ? "" : service->health_error());
        }
        if (request.is("GET", "/metrics") && service != nullptr) {
            return metrics_page(*service, open_store(store)->info());
        }
        if (request.is("GET", "/api/status")) {
            return json_response(describe_status(store, service));
        }
        std::optional<Response> response = serve_data(store, request);
        if (!response) {
            response = serve_model(store, service, request);
        }
        if (!response) {
            response = read_versions(request, [&] { return versions_of(store, service); });
        }
        if (!response && service != nullptr) {
            response = manage_versions(request, *service);
        }
        if (!response && service != nullptr) {
            response = read_devices(request, service->devices);
        }
        return response ? *std::move(response) : serve_page_file(request);
    };
}

} // namespace hanabox::tool
