#pragma once
// The whole library. Only a file that calls `Store::open` needs it; see box.hpp and entity.hpp.

#include <hanabox/box.hpp>
#include <hanabox/store/open.hpp>
