#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

namespace hanabox::detail {

template <class Signature>
class FunctionRef;

/// A callable that is borrowed for the length of one call. It lets templates hand lambdas to plain classes.
template <class Result, class... Arguments>
class FunctionRef<Result(Arguments...)> {
public:
    template <class Callable>
        requires(!std::same_as<Callable, FunctionRef> && std::is_invocable_r_v<Result, const Callable&, Arguments...>)
    FunctionRef(const Callable& callable)
        // NOLINTNEXTLINE(performance-unnecessary-value-param): they are as the signature has them.
        : callable_(std::addressof(callable)), call_([](const void* erased, Arguments... arguments) -> Result {
              return (*static_cast<const Callable*>(erased))(std::forward<Arguments>(arguments)...);
          }) {}

    Result operator()(Arguments... arguments) const { return call_(callable_, std::forward<Arguments>(arguments)...); }

private:
    const void* callable_;
    Result (*call_)(const void*, Arguments...);
};

} // namespace hanabox::detail
