#pragma once
// simdjson's header, without its inline helpers for AVX2 and AVX-512 where the program is not built for them: only
// simdjson's own library calls those, and it still picks its parser by the processor at run time.

#if !defined(__AVX2__) && !defined(SIMDJSON_IMPLEMENTATION_HASWELL) && !defined(SIMDJSON_IMPLEMENTATION_ICELAKE)
#define SIMDJSON_IMPLEMENTATION_HASWELL 0
#define SIMDJSON_IMPLEMENTATION_ICELAKE 0
#endif

#include <simdjson.h>
