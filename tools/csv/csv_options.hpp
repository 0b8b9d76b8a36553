#pragma once

#include "../tabular/epoch_unit.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace hanabox::tool {

enum class FileFormat : std::uint8_t { json, csv, tsv };

/// Of dates such as 03/04/2021.
enum class DateOrder : std::uint8_t { day_first, month_first };

/// What a CSV or TSV file does not say about itself.
struct CsvOptions {
    char delimiter = 0;     ///< 0 for the one that the header has.
    char decimal_mark = 0;  ///< 0 for the one that the numbers show.
    std::string encoding{}; ///< For iconv. A byte-order mark comes first, and UTF-8 last.
    std::optional<DateOrder> date_order{};
    std::optional<EpochUnit> epoch{};
    std::vector<std::string> null_texts{};
    bool nulls_as_defaults = false;
};

} // namespace hanabox::tool
