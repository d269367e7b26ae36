#include "lib/contract/hoard.h"

#include <string.h>

enum { HEADER_BYTES = 128 }; /* a block's own, and the budget's */

struct HoardBlock {
    HoardBlock *next;
    size_t start, end;
    Pair edges[];
};

static size_t block_edges(const Hoard *hoard)
{
    return (hoard->block_bytes - HEADER_BYTES) / sizeof(Pair);
}

size_t hoard_bytes_for(const Hoard *hoard, uint64_t count)
{
    return divide_up(count, block_edges(hoard)) * hoard->block_bytes;
}

size_t hoard_room(const Hoard *hoard)
{
    return hoard->last ? block_edges(hoard) - hoard->last->end : 0;
}

static skerry_status add_block(Hoard *hoard)
{
    HoardBlock *block =
        budget_alloc(hoard->budget, sizeof *block + block_edges(hoard) * sizeof(Pair));
    if (!block)
        return SKERRY_ERROR_MEMORY;
    *(hoard->last ? &hoard->last->next : &hoard->first) = block;
    hoard->last = block;
    hoard->bytes += hoard->block_bytes;
    return SKERRY_OK;
}

skerry_status hoard_add(void *hoard, const Pair *edges, size_t count)
{
    Hoard *to = hoard;
    while (count > 0) {
        if (hoard_room(to) == 0)
            TRY(add_block(to));
        size_t taken = min_u64(count, hoard_room(to));
        memcpy(to->last->edges + to->last->end, edges, taken * sizeof(Pair));
        to->last->end += taken;
        to->count += taken;
        edges += taken;
        count -= taken;
    }
    return SKERRY_OK;
}

static Block edges_of(const HoardBlock *block)
{
    return (Block){block->edges + block->start, block->end - block->start};
}

Block hoard_front(const Hoard *hoard)
{
    return hoard->first ? edges_of(hoard->first) : (Block){0};
}

void hoard_drop(Hoard *hoard, size_t count)
{
    HoardBlock *block = hoard->first;
    block->start += count;
    hoard->count -= count;
    if (block->start < block->end)
        return;
    hoard->first = block->next;
    if (!hoard->first)
        hoard->last = NULL;
    hoard->bytes -= hoard->block_bytes;
    budget_free(hoard->budget, block);
}

skerry_status hoard_scan(const Hoard *hoard, Consumer consume, void *state)
{
    for (const HoardBlock *block = hoard->first; block; block = block->next)
        TRY(consume(state, edges_of(block).records, edges_of(block).count));
    return SKERRY_OK;
}

void hoard_free(Hoard *hoard)
{
    while (hoard->first)
        hoard_drop(hoard, hoard_front(hoard).count);
}
