// What tests need of the sync protocols' insides.
#pragma once

#include <hanabox/hanabox.hpp>

#include <string>
#include <vector>

/// Syncs once in protocol 1, and keeps a bookmark as release 1.0 does. Returns the reasons of the refusals, and throws
/// that of a goodbye. It also throws if it is sent what 1.0 could not apply, or would remove further objects for.
std::vector<std::string> sync_in_protocol_1(const hanabox::Store& store, int port, const std::string& token = "");

/// The bytes that a server has sent on some connections of one client, followed by all that they have inflated.
std::string readable_form(const std::vector<std::string>& downloads);
