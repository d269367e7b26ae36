/* XXH3, with the widest vector code that the processor has. */
#ifndef SKERRY_BASE_CHECKSUM_H
#define SKERRY_BASE_CHECKSUM_H

#include <stdint.h>

/* Where xxHash was built with run-time dispatch, this header redirects its calls to that. */
#ifdef SKERRY_XXH_DISPATCH
#include <xxh_x86dispatch.h>
#else
#include <xxhash.h>
#endif

static inline uint64_t checksum(const void *data, size_t bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(data, bytes, seed);
}

#endif
