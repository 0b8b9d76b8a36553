// The source of the CMake target hanabox::compiled_sync.
#include <hanabox/sync/session.hpp>
