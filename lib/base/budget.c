#include "lib/base/budget.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/base/numbers.h"

/* AddressSanitizer sees overruns only in memory that came from malloc. */
#ifdef __SANITIZE_ADDRESS__
#define MAPPED_FROM_BYTES SIZE_MAX
#else
#define MAPPED_FROM_BYTES (64 * KIB)
#endif

/* Stands before each buffer, and keeps mapped ones aligned to a cache line. */
typedef struct {
    size_t bytes; /* with this header */
    uint64_t note;
    char padding[48];
} Header;

static bool affordable(Budget *budget, size_t bytes, size_t held_bytes)
{
    uint64_t room = budget_left(budget) + held_bytes;
    if (room >= sizeof(Header) && bytes <= room - sizeof(Header))
        return true;
    error_set(budget->error, SKERRY_ERROR_MEMORY,
              "a buffer of %zu bytes does not fit in the %" PRIu64
              " left of this rank's budget; allow more memory",
              bytes, room);
    return false;
}

static Header *mapped(void *mapping)
{
    return mapping == MAP_FAILED ? NULL : mapping;
}

static void *charge(Budget *budget, Header *header, size_t bytes, size_t held_bytes)
{
    if (!header) {
        error_set(budget->error, SKERRY_ERROR_MEMORY,
                  "the system refused %zu bytes of memory; lower the memory cap", bytes);
        return NULL;
    }
    if (bytes >= MAPPED_FROM_BYTES)
        madvise(header, bytes, MADV_HUGEPAGE); /* only advice: refusal costs speed alone */
    header->bytes = bytes;
    budget->used_bytes += bytes - held_bytes;
    budget->peak_bytes = max_u64(budget->peak_bytes, budget->used_bytes);
    return header + 1;
}

void *budget_alloc(Budget *budget, size_t bytes)
{
    if (!affordable(budget, bytes, 0))
        return NULL;
    bytes += sizeof(Header);
    Header *header =
        bytes < MAPPED_FROM_BYTES
            ? calloc(1, bytes)
            : mapped(mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    return charge(budget, header, bytes, 0);
}

void *budget_grow(Budget *budget, void *memory, size_t bytes)
{
    if (!memory)
        return budget_alloc(budget, bytes);
    Header *old = (Header *)memory - 1;
    size_t held_bytes = old->bytes;
    if (bytes <= held_bytes - sizeof(Header))
        return memory;
    if (!affordable(budget, bytes, held_bytes))
        return NULL;
    if (held_bytes >= MAPPED_FROM_BYTES) {
        bytes += sizeof(Header);
        return charge(budget, mapped(mremap(old, held_bytes, bytes, MREMAP_MAYMOVE)), bytes,
                      held_bytes);
    }
    budget->used_bytes -= held_bytes;
    void *larger = budget_alloc(budget, bytes);
    budget->used_bytes += held_bytes;
    if (larger) {
        memcpy(larger, memory, held_bytes - sizeof(Header));
        budget_free(budget, memory);
    }
    return larger;
}

void *budget_shrink(Budget *budget, void *memory, size_t bytes)
{
    Header *old = (Header *)memory - 1;
    size_t held_bytes = old->bytes;
    bytes += sizeof(Header);
    if (bytes >= held_bytes)
        return memory;
    if (held_bytes < MAPPED_FROM_BYTES)
        return charge(budget, realloc(old, bytes), bytes, held_bytes);
    if (bytes >= MAPPED_FROM_BYTES)
        return charge(budget, mapped(mremap(old, held_bytes, bytes, 0)), bytes, held_bytes);
    Header *small = malloc(bytes);
    if (small) {
        memcpy(small, old, bytes);
        munmap(old, held_bytes);
    }
    return charge(budget, small, bytes, held_bytes);
}

void budget_free(Budget *budget, void *memory)
{
    if (!memory)
        return;
    Header *header = (Header *)memory - 1;
    budget->used_bytes -= header->bytes;
    if (header->bytes < MAPPED_FROM_BYTES)
        free(header);
    else
        munmap(header, header->bytes);
}

void budget_set_note(void *memory, uint64_t note)
{
    ((Header *)memory - 1)->note = note;
}

uint64_t budget_note(const void *memory)
{
    return ((const Header *)memory - 1)->note;
}
