#pragma once

#include <concepts>
#include <coroutine>
#include <type_traits>

namespace hanabox::detail {

/// A coroutine returns at its first suspension, so a transaction around it would end with half of its work done.
template <class Work, class... Arguments>
concept IsNoCoroutine = !requires {
    typename std::coroutine_traits<std::invoke_result_t<Work&, Arguments...>, Work&, Arguments...>::promise_type;
};

} // namespace hanabox::detail
