// The source of the CMake target hanabox::compiled_search.
#include <hanabox/search/search_definitions.hpp>
