#pragma once

namespace hanabox {

/// For public functions with everyday names, such as `hb::set` and `hb::sum`. Argument-dependent lookup ignores the
/// directive below, so they never take over the call of a program's own `set(Note_::stars, 5)`.
namespace detail::no_adl {} // namespace detail::no_adl

using namespace detail::no_adl;

} // namespace hanabox
