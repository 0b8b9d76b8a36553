// See engine/entry_points.hpp.
#include <hanabox/engine/engine_definitions.hpp>
