#pragma once
// The library, with encryption at rest. Link OpenSSL 3: -lcrypto. See docs/encryption.md.

#include <hanabox/core/suspend_macros.inc>

#include <hanabox/hanabox.hpp>
#include <hanabox/store/encryption_keys.hpp>
#include <hanabox/store/key_changes.hpp>

#include <hanabox/core/restore_macros.inc>
