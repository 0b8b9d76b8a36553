#pragma once

#include <concepts>
#include <memory>
#include <string>
#include <utility>

namespace hanabox {

/// Stands for a value in conditions, so that `Query::set` can change it later. Copies are the same parameter. For
/// `in` and `not_in`, `V` is a range such as `std::vector<int>`.
template <std::copy_constructible V>
class Param {
public:
    Param() : Param(V{}) {}
    explicit Param(V value) : first_value_(std::make_shared<const V>(std::move(value))) {}
    // There is no move, which would leave a parameter without its identity.
    Param(const Param&) = default;
    Param& operator=(const Param&) = default;
    ~Param() = default;

    /// The value that it was made with. Its address tells this parameter from others.
    friend const std::shared_ptr<const V>& first_value_of(const Param& param) { return param.first_value_; }

private:
    std::shared_ptr<const V> first_value_;
};

Param(const char*) -> Param<std::string>;

} // namespace hanabox
