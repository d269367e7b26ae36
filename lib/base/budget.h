/* The one memory budget of a rank. Every buffer is charged to it, and none may pass its limit.
 *
 * Large buffers are mapped and unmapped directly, so that freeing one lowers the resident size at
 * once and the limit bounds RSS whatever malloc does.
 */
#ifndef SKERRY_BASE_BUDGET_H
#define SKERRY_BASE_BUDGET_H

#include "lib/base/error.h"

typedef struct {
    Error *error;
    uint64_t limit_bytes, used_bytes, peak_bytes;
} Budget;

/* Zeroed memory; NULL, with the error set, if the budget or the system has none. */
void *budget_alloc(Budget *budget, size_t bytes);

/* Enlarges a buffer, which may be NULL, and preserves its content. On failure the old buffer
 * stands. */
void *budget_grow(Budget *budget, void *memory, size_t bytes);

/* Gives back all but the first `bytes` of a buffer. On failure the old buffer stands. */
void *budget_shrink(Budget *budget, void *memory, size_t bytes);

/* Accepts NULL. */
void budget_free(Budget *budget, void *memory);

/* A word that the owner of a buffer may store with it. */
void budget_set_note(void *memory, uint64_t note);
uint64_t budget_note(const void *memory);

static inline uint64_t budget_left(const Budget *budget)
{
    return budget->limit_bytes - budget->used_bytes;
}

/* Points `pointer` at `count` new elements, or returns from the calling function. */
#define TRY_ALLOC(budget, pointer, count)                                                          \
    do {                                                                                           \
        (pointer) = budget_alloc(budget, (count) * sizeof(__typeof__(*(pointer))));                \
        if (!(pointer))                                                                            \
            return SKERRY_ERROR_MEMORY;                                                            \
    } while (0)

/* The same for enlarging to `count` elements, of which the new ones are zero. */
#define TRY_GROW(budget, pointer, count)                                                           \
    do {                                                                                           \
        void *grown = budget_grow(budget, pointer, (count) * sizeof(__typeof__(*(pointer))));      \
        if (!grown)                                                                                \
            return SKERRY_ERROR_MEMORY;                                                            \
        (pointer) = grown;                                                                         \
    } while (0)

#endif
