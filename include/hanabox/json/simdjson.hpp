#pragma once
// simdjson's header, without its inline helpers for SSE 4.2, AVX2 and AVX-512, unless the program is built for them or
// makes its own choice. simdjson's library still picks its parser by the processor at run time.

#if !defined(__AVX2__) && !defined(SIMDJSON_BUILTIN_IMPLEMENTATION) && !defined(SIMDJSON_IMPLEMENTATION_HASWELL) &&    \
    !defined(SIMDJSON_IMPLEMENTATION_ICELAKE)
#define SIMDJSON_IMPLEMENTATION_HASWELL 0
#define SIMDJSON_IMPLEMENTATION_ICELAKE 0
#if !defined(__SSE4_2__) && !defined(SIMDJSON_IMPLEMENTATION_WESTMERE)
#define SIMDJSON_IMPLEMENTATION_WESTMERE 0
#endif
#endif

#include <simdjson.h>
