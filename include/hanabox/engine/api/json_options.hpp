#pragma once

#include <hanabox/core/progress.hpp>

#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace hanabox {

/// How `import_json` reads.
struct ImportOptions {
    /// An object whose ID is in the store replaces the stored one. Otherwise that is an error.
    bool replace = false;

    /// Keys to leave out, in any case and at any depth. Any other key that is no property is an error.
    std::vector<std::string> ignored_keys{};

    /// The zone of dates and times that name none. Without it, such a time is an error, and such a day starts in UTC.
    std::optional<std::chrono::minutes> utc_offset{};

    /// The most JSON that one object may take, below 4 GiB. Reading it needs up to eight times that in address space.
    std::size_t max_object_bytes = 256U << 20U;

    /// Told of the bytes read. The total is known if the stream can seek.
    Progress progress{};

    /// For each key, in any case: the property that gets its values, as in `{{"ArtistId", "id"}}`. It applies wherever
    /// an object or an embedded value has that property.
    std::map<std::string, std::string> renamed_keys{};

    /// Gets what an import has changed on the way, such as an ID, before it commits, so throwing undoes the import.
    /// If it is empty, the messages go to standard error.
    std::function<void(const std::string&)> on_warning{};
};

/// What `export_json` writes.
struct ExportOptions {
    /// What is retired and not yet purged, in place of what is live.
    bool retired = false;

    /// Told of the objects read.
    Progress progress{};
};

} // namespace hanabox
