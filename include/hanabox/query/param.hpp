#pragma once

#include <hanabox/core/internal_access.hpp>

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
    /// `value` counts in each query until `Query::set` changes it there.
    explicit Param(V value) : content_(std::make_shared<const V>(std::move(value))) {}
    // There is no move, which would leave a parameter without its identity.
    Param(const Param&) = default;
    Param& operator=(const Param&) = default;
    ~Param() = default;

private:
    friend struct detail::InternalAccess;

    /// The value that it was made with. Its address tells this parameter from others.
    std::shared_ptr<const V> content_;
};

Param(const char*) -> Param<std::string>;

} // namespace hanabox
