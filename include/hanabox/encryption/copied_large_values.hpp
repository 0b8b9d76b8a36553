#pragma once

#include <hanabox/codec/record.hpp>

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace hanabox::detail {

/// The large values of one record that a writer has read, for a view. What it has given out lasts as long as it does.
class CopiedLargeValues final : public LargeValueSource {
public:
    /// `source` must outlast the last `read`.
    explicit CopiedLargeValues(const LargeValueSource& source) : source_(source) {}
    CopiedLargeValues(const CopiedLargeValues&) = delete;
    CopiedLargeValues& operator=(const CopiedLargeValues&) = delete;
    virtual ~CopiedLargeValues() = default;

    [[nodiscard]] std::string_view read(const LargeValue& value) const override {
        std::string& copy = copies_[value.number];
        if (copy.empty()) {
            copy = source_.read(value);
        }
        return copy;
    }

private:
    const LargeValueSource& source_;
    mutable std::map<std::uint64_t, std::string> copies_;
};

} // namespace hanabox::detail
