// See engine/entry_points.hpp.
#include <hanabox/engine/entry_bodies.hpp>
