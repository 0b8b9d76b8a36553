// The source of the CMake target hanabox::compiled.
#include <hanabox/implementation.hpp>
