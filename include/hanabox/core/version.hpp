#pragma once
// CMakeLists.txt reads the version from here.

/// The release, as major * 10000 + minor * 100 + patch, for `#if`.
#define HANABOX_VERSION_NUMBER 10100 // NOLINT(modernize-macro-to-enum)

/// The release, as text.
#define HANABOX_VERSION "1.1.0"
