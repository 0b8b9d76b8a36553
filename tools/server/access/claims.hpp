#pragma once

#include <hanabox/json/json.hpp>

#include <span>
#include <vector>

namespace hanabox::tool {

/// What one side of a comparison stands for: one value, or the elements of a list. Each is as `encode_any` gives it, so
/// null is one empty string, and equal values have equal bytes.
using RuleValues = std::vector<std::string>;

inline const RuleValues null_values{""};

inline std::string rule_value(detail::Value value) {
    using Sort = detail::Value::Sort;
    constexpr double exact_up_to = 9e15;
    if (value.sort == Sort::real && std::abs(value.real()) < exact_up_to && std::trunc(value.real()) == value.real()) {
        value = detail::Value::of_signed(static_cast<std::int64_t>(value.real()));
    } else if (value.sort == Sort::integer && !value.negative && value.bits > INT64_MAX) {
        return ""; // It would be read back as a negative number.
    }
    value.sort = value.sort == Sort::date ? Sort::integer : value.sort;
    return value.is_nan() || value.sort > Sort::text ? "" : detail::encode_any(value);
}

inline std::string rule_value(const detail::Json& json) {
    using detail::Value;
    if (json.type == detail::Json::Type::string) {
        return rule_value(Value::of_bytes(json.text, Value::Sort::text));
    }
    if (json.type == detail::Json::Type::boolean) {
        return rule_value(Value::of_unsigned(json.text == "true" ? 1 : 0, Value::Sort::boolean));
    }
    if (const auto whole = json.as_number<std::int64_t>()) {
        return rule_value(Value::of_signed(*whole));
    }
    const auto real = json.text.find_first_of(".eE") == std::string::npos ? std::nullopt : json.as_number<double>();
    return real ? rule_value(Value::of_real(*real)) : "";
}

struct Claim {
    std::vector<std::string> path; ///< Its name, after those of the objects that it lies in.
    RuleValues values;

    static auto members(auto& it) { return std::tie(it.path, it.values); }
};

/// Who a client is, by its token.
struct User {
    static constexpr std::size_t max_name_size = 255;

    std::string name{}; ///< The claim `sub`, or empty.
    std::vector<Claim> claims{};

    static auto members(auto& it) { return std::tie(it.name, it.claims); }

    /// From a JSON object. Throws `InputError`.
    static User of(const detail::Json& claims) {
        const detail::Json& subject = claims["sub"];
        if (!subject.is_null() && (subject.type != detail::Json::Type::string || subject.text.size() > max_name_size)) {
            throw InputError("the claim sub must be a string of at most 255 bytes");
        }
        User user{.name = subject.text};
        user.add(claims, {});
        return user;
    }

    [[nodiscard]] const RuleValues& claim(const std::vector<std::string>& path) const {
        const auto found = std::ranges::find(claims, path, &Claim::path);
        return found == claims.end() ? null_values : found->values;
    }

private:
    void add(const detail::Json& json, std::vector<std::string> path) {
        if (json.type == detail::Json::Type::object) {
            path.emplace_back();
            for (std::size_t i = 0; i < json.keys.size(); ++i) {
                path.back() = json.keys[i];
                add(json.items[i], path);
            }
            return;
        }
        RuleValues values;
        const bool is_list = json.type == detail::Json::Type::array;
        for (const detail::Json& element : is_list ? std::span<const detail::Json>(json.items) : std::span(&json, 1)) {
            values.push_back(rule_value(element));
        }
        std::ranges::sort(values);
        claims.push_back({.path = std::move(path), .values = std::move(values)});
    }
};

} // namespace hanabox::tool
