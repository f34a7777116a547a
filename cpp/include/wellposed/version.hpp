// The library's version, for the preprocessor.  A test holds it to that of the package.
#pragma once

#define WELLPOSED_VERSION_MAJOR 0
#define WELLPOSED_VERSION_MINOR 1
#define WELLPOSED_VERSION_PATCH 0

#define WELLPOSED_VERSION_AT_LEAST(major, minor, patch)                                            \
  (WELLPOSED_VERSION_MAJOR * 1000000 + WELLPOSED_VERSION_MINOR * 1000 + WELLPOSED_VERSION_PATCH >= \
   (major) * 1000000 + (minor) * 1000 + (patch))
