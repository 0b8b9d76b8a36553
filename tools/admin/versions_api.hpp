#pragma once
// /api/schema-versions and /api/client-schemas, as docs/sync-server.md lists them. Nothing for any other request.

#include "../server/sync_service.hpp"
#include "model_view.hpp"

namespace hanabox::tool {

inline detail::Json describe_version(const SchemaVersions& versions, std::uint64_t number) {
    const auto& [model, is_allowed] = versions.at(number);
    return json_object({{"version", number},
                        {"current", number == versions.current},
                        {"clientsAllowed", is_allowed},
                        {"unused", versions.is_unused(number)},
                        {"baseHash", model.base_hash},
                        {"fullHash", model.full_hash},
                        {"added", detail::to_iso_date(model.applied)}});
}

inline std::optional<Response> read_versions(const Request& request, detail::FunctionRef<SchemaVersions()> get) {
    if (request.is("GET", "/api/schema-versions")) {
        const SchemaVersions versions = get();
        return json_response(
            json_list(versions.numbers(), [&](std::uint64_t it) { return describe_version(versions, it); }));
    }
    if (request.is("GET", "/api/schema-versions/*")) {
        const std::uint64_t number = Request::number_in(request.path[2]);
        return Response{.body = get().at(number).model.json, .file_name = detail::concat({"model-", number, ".json"})};
    }
    return std::nullopt;
}

inline detail::Json describe_client_schemas(SyncService& service) {
    const SchemaVersions versions = service.replica.versions();
    return json_list(service.client_stats.counts(), [&](const auto& schema) {
        const auto& [base, full] = schema.first;
        const std::uint64_t matched = versions.match(base, full);
        const std::uint64_t served = judge_client(versions, service.config.validation, base, full).version;
        const char* known = versions.match("", full) != 0 ? "full" : "base";
        return json_object({{"baseHash", base},
                            {"fullHash", full},
                            {"match", matched == 0 ? "unknown" : known},
                            {"version", matched == 0 ? detail::Json{} : detail::Json::of_number(matched)},
                            {"servedAs", served == 0 ? detail::Json{} : detail::Json::of_number(served)},
                            {"connected", schema.second.connected},
                            {"logins", schema.second.logins},
                            {"rejections", schema.second.rejections},
                            {"lastSeen", detail::to_iso_date(schema.second.last_seen)}});
    });
}

inline detail::Json preview_version(SyncService& service, std::string_view model) {
    const SchemaVersions before = service.latest_versions();
    const SchemaVersions after =
        versions_after(before, {.kind = LogEntry::Kind::add_version, .time = time_now(), .content = model});
    detail::Json preview = describe_version(after, after.all.size());
    preview.set("diff", describe_diff(before.all.empty() ? detail::Model{} : before.model_of(before.current),
                                      after.model_of(after.all.size())));
    return preview;
}

inline const std::map<std::string, LogEntry::Kind>& version_commands() {
    static const std::map<std::string, LogEntry::Kind> all{{"use", LogEntry::Kind::use_version},
                                                           {"allow", LogEntry::Kind::allow_version},
                                                           {"bar", LogEntry::Kind::bar_version},
                                                           {"delete", LogEntry::Kind::delete_version}};
    return all;
}

inline std::optional<Response> manage_versions(const Request& request, SyncService& service) {
    if (request.is("GET", "/api/client-schemas")) {
        return json_response(describe_client_schemas(service));
    }
    if (request.is("POST", "/api/schema-versions/preview")) {
        return json_response(preview_version(service, request.body));
    }
    if (request.is("POST", "/api/schema-versions")) {
        const std::uint64_t number = service.add_version(request.body);
        log_line({"admin: add version ", number});
        return json_response(describe_version(service.replica.versions(), number), 201);
    }
    if (request.is("POST", "/api/schema-versions/*/*") && version_commands().contains(request.path[3])) {
        const std::uint64_t number = Request::number_in(request.path[2]);
        const SchemaVersions versions =
            service.command({.kind = version_commands().at(request.path[3]), .number = number});
        log_line({"admin: ", request.path[3], " version ", number});
        return json_response(request.path[3] == "delete" ? json_object({{"deleted", number}})
                                                         : describe_version(versions, number));
    }
    return std::nullopt;
}

} // namespace hanabox::tool
