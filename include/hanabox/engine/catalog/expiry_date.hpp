#pragma once

#include <hanabox/engine/catalog/schema.hpp>

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace hanabox::detail {

/// The column with `hb::expires`, or `no_column`.
[[gnu::noinline]] inline std::size_t expiry_column(const EntitySchema& entity) {
    const PropertyModel* date = std::ranges::find(entity.columns, true, &PropertyModel::expires);
    return date == entity.columns.end() ? no_column : static_cast<std::size_t>(date - entity.columns.data());
}

/// The latest date of that type which has passed.
[[gnu::cold]] inline Value present_time(ValueType type) {
    const Tick tick = Tick::of(type);
    const std::chrono::nanoseconds since_1970 = std::chrono::system_clock::now().time_since_epoch();
    const auto ticks = Uint128{static_cast<std::uint64_t>(std::max<std::int64_t>(since_1970.count(), 0))} *
                       static_cast<std::uint64_t>(tick.parts) /
                       static_cast<std::uint64_t>(tick.seconds * 1'000'000'000);
    return Value::of_unsigned(static_cast<std::uint64_t>(ticks),
                              type.has_ticks() ? Value::Sort::integer : Value::Sort::date);
}

} // namespace hanabox::detail
