// The long bodies that <hanabox/entity.hpp> needs. With a separate engine, one file compiles them.
#pragma once

#include <hanabox/codec/set_order_definitions.hpp>
#include <hanabox/engine/api/condition_definitions.hpp>
#include <hanabox/entity/to_many_state_definitions.hpp>
