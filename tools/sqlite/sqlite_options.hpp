#pragma once

#include "../tabular/epoch_unit.hpp"

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace hanabox::tool {

/// How `import-sqlite` reads. A table is named as it is, and a column as `TABLE.COLUMN`.
struct SqliteOptions {
    std::string model_file{}; ///< Without it, a model is derived.
    bool dry_run = false;
    bool drop_dangling_links = false;
    bool nulls_as_defaults = false;
    std::optional<std::chrono::minutes> utc_offset{};
    std::optional<EpochUnit> epoch{};
    std::vector<std::string> ignored{};
    std::map<std::string, std::string> renamed{};
};

} // namespace hanabox::tool
