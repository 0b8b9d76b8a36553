// See engine/entry_points.hpp.
#include <hanabox/sync/session.hpp>
