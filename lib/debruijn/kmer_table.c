#include "lib/debruijn/kmer_table.h"

#include <assert.h>

skerry_status kmer_table_open(KmerTable *table, Budget *budget, Vertices vertices, size_t capacity)
{
    assert((capacity & (capacity - 1)) == 0 && capacity < UINT32_MAX / 2);
    *table = (KmerTable){budget, kmer_shape(vertices.k), vertices.canonical, .capacity = capacity};
    TRY_ALLOC(budget, table->words, capacity * table->shape.words);
    TRY_ALLOC(budget, table->counts, capacity);
    TRY_ALLOC(budget, table->marks, capacity);
    TRY_ALLOC(budget, table->slots, 2 * capacity);
    return SKERRY_OK;
}

void kmer_table_clear(KmerTable *table, uint64_t most)
{
    table->count = 0;
    table->slot_bits = bit_length(clamp_u64(2 * most, 1, table->capacity) * 2 - 1);
    memset(table->slots, 0xff, sizeof *table->slots << table->slot_bits);
}

/* The ends of a run are those of its k-mers, unless the other strand stands for them. */
static inline void mark_kmers(KmerTable *table, const Run *run, const uint32_t *indices,
                              size_t count, const bool flipped[2])
{
    if (run->marks & RUN_STARTS_TIED)
        table->marks[indices[0]] |= (uint8_t)(KMER_STARTS_ELSEWHERE << flipped[0]);
    if (run->marks & RUN_ENDS_TIED)
        table->marks[indices[count - 1]] |= (uint8_t)(KMER_ENDS_ELSEWHERE >> flipped[1]);
    uint8_t common = run->marks & (KMER_TRUSTED | KMER_MASKED | KMER_WAS_ALONE);
    for (size_t i = 0; common && i < count; i++)
        table->marks[indices[i]] |= common;
}

/* It works on copies, which the compiler can hold in registers. */
SPECIALISED bool add_run(KmerTable *shared, const Run run, uint64_t copies, uint32_t *indices,
                         unsigned words)
{
    KmerTable table = *shared;
    const KmerShape shape = {table.shape.bases, words, table.shape.top_shift};
    const size_t count = run.length - shape.bases + 1;
    Kmer twin = run_first_twin(&run, shape);
    Kmer kmer = kmer_reverse_complement(&twin, shape);
    bool flipped[2] = {table.canonical && kmer_compare(&twin, &kmer, shape) < 0};
    for (size_t i = 0; i < count; i++) {
        Kmer lesser;
        flipped[1] = table.canonical & (kmer_compare(&twin, &kmer, shape) < 0);
        for (unsigned word = 0; word < words; word++)
            lesser.words[word] = select_u64(flipped[1], twin.words[word], kmer.words[word]);
        uint32_t index = kmer_table_find(&table, &lesser, shape);
        if (index == NO_KMER)
            return false;
        table.counts[index] += copies;
        indices[i] = index;
        uint64_t base = run_base(&run, i + shape.bases);
        kmer_push_back(&kmer, shape, base);
        kmer_push_front(&twin, shape, 3 - base);
    }
    if (run.marks & RUN_CONTINUES)
        table.counts[indices[0]] -= copies;
    mark_kmers(&table, &run, indices, count, flipped);
    shared->count = table.count;
    return true;
}

bool kmer_table_add_run(KmerTable *table, const Run *run, uint64_t copies, uint32_t *indices)
{
    assert(run->length >= table->shape.bases && run->skipped == 0);
    if (table->shape.words == 1)
        return add_run(table, *run, copies, indices, 1);
    if (table->shape.words == 2)
        return add_run(table, *run, copies, indices, 2);
    return add_run(table, *run, copies, indices,
                   (unsigned)clamp_u64(table->shape.words, 1, KMER_MAX_WORDS));
}

void kmer_table_free(KmerTable *table)
{
    budget_free(table->budget, table->words);
    budget_free(table->budget, table->counts);
    budget_free(table->budget, table->marks);
    budget_free(table->budget, table->slots);
    *table = (KmerTable){0};
}
