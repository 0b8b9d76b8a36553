#pragma once

#include <hanabox/core/compiler.hpp>
#ifndef HANABOX_DETAIL_HAS_INT128
#include <hanabox/core/two_word_integer.hpp>
#endif

namespace hanabox::detail {

#ifdef HANABOX_DETAIL_HAS_INT128
using Int128 = BuiltinInt128;
using Uint128 = BuiltinUint128;
#else
using Int128 = TwoWordInteger<true>;
using Uint128 = TwoWordInteger<false>;
#endif

} // namespace hanabox::detail
