// The source of the CMake target hanabox::compiled_search.
#include <hanabox/search/text_definitions.hpp>
#include <hanabox/search/vector_definitions.hpp>
