#pragma once
// The calls by which the rest of the library enters the engine. They are inline, unless the program defines
// HANABOX_SEPARATE_ENGINE and has their definitions from <hanabox/implementation.hpp>.

#ifdef HANABOX_SEPARATE_ENGINE
#include <hanabox/engine/api/database.hpp>
#include <hanabox/engine/api/detached_object.hpp>
#include <hanabox/engine/api/json_options.hpp>
#include <hanabox/engine/api/untyped_options.hpp>

#include <iosfwd>

namespace hanabox::detail {

struct TransactionContext;

std::shared_ptr<Database> open_database(const std::filesystem::path& folder, Declarations declarations,
                                        const Options& options);
std::shared_ptr<Database> open_in_memory(Declarations declarations, const Options& given);
MigrationReport rehearse_open(const std::filesystem::path& folder, const Options& options);
void change_model(const std::filesystem::path& folder, const Options& options,
                  FunctionRef<void(const TransactionContext&)> also);
std::shared_ptr<Database> open_untyped(const std::filesystem::path& folder, const UntypedOptions& options);
CompactionReport compact_store(const std::filesystem::path& folder, const KeyChange& keys, const Progress& progress);
std::uint64_t export_objects(Database& database, std::optional<std::string_view> entity, std::ostream& out,
                             const ExportOptions& options);
std::uint64_t import_objects(Database& database, std::optional<std::string_view> entity, std::istream& in,
                             const ImportOptions& options);
std::string object_to_json(const EntityDeclaration& entity, const DetachedObject& object);
DetachedObject object_from_json(const EntityDeclaration& entity, std::string_view json, const ImportOptions& options);

} // namespace hanabox::detail
#else
#include <hanabox/engine/engine_definitions.hpp>
#include <hanabox/engine/json_definitions.hpp>
#include <hanabox/engine/query_definitions.hpp>
#endif
