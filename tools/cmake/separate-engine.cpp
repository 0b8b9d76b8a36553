// The engine, compiled once for all of hanabox's own programs. See own-programs.cmake.
#include <hanabox/engine/entry_bodies.hpp>
