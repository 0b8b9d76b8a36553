#pragma once
// All that a file needs to declare entities and build conditions.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/core/version.hpp>
#include <hanabox/entity/declaration_macros.hpp>
#include <hanabox/entity/hana_struct.hpp>
#include <hanabox/entity/module.hpp>
#include <hanabox/entity/to_many.hpp>
#include <hanabox/entity/to_one.hpp>
#include <hanabox/query/field_property.hpp>

#ifndef HANABOX_SEPARATE_ENGINE
#include <hanabox/query/entity_definitions.hpp>
#endif

#include <hanabox/core/restore_macros.inc>
