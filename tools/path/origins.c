#include "tools/path/origins.h"

#include <math.h>

enum { ORIGIN_WORDS = sizeof(Origin) / sizeof(uint64_t) };

/* Most keys that are looked up are absent, and a sparse table says so at the first slot. */
enum { SLOTS_PER_POSITION = 2, LEAST_SLOTS = 4096 };

skerry_status vertex_table_open(VertexTable *table, Budget *budget, size_t positions)
{
    table->slot_count = max_u64(SLOTS_PER_POSITION * positions, LEAST_SLOTS);
    TRY_ALLOC(budget, table->keys, positions);
    TRY_ALLOC(budget, table->slots, table->slot_count);
    return SKERRY_OK;
}

void vertex_table_add(VertexTable *table, uint64_t key, uint32_t position)
{
    size_t slot = hash_reduce(hash_mix(key), table->slot_count);
    while (table->slots[slot])
        slot = slot + 1 < table->slot_count ? slot + 1 : 0;
    table->keys[position] = key;
    table->slots[slot] = position + 1;
}

void vertex_table_free(VertexTable *table, Budget *budget)
{
    budget_free(budget, table->slots);
    budget_free(budget, table->keys);
    *table = (VertexTable){0};
}

skerry_status origins_open(Origins *origins, Workspace *work, GraphRules rules, size_t edges)
{
    *origins = (Origins){work, rules, .edges = edges};
    TRY_ALLOC(work->budget, origins->best, edges);
    for (size_t i = 0; i < edges; i++)
        origins->best[i] = (Origin){GRADE_NONE, NO_PLACE, NAN};
    return vertex_table_open(&origins->vertices, work->budget, edges + 1);
}

skerry_status origins_begin(Origins *origins)
{
    VertexTable *vertices = &origins->vertices;
    TRY(comm_reduce(origins->work->comm, vertices->keys, origins->edges + 1, MPI_BOR));
    for (uint32_t i = 0; i <= origins->edges; i++)
        vertex_table_add(vertices, vertices->keys[i], i);
    return SKERRY_OK;
}

static void offer(Origin *best, Origin origin)
{
    if (pair_less((Pair){origin.grade, origin.place}, (Pair){best->grade, best->place}))
        *best = origin;
}

void origins_offer_edge(Origins *origins, uint32_t a, uint32_t b, Origin origin)
{
    if (max_u64(a, b) != NOT_ON_PATH && max_u64(a, b) - min_u64(a, b) == 1)
        offer(&origins->best[min_u64(a, b)], origin);
}

void origins_offer_vertex(Origins *origins, uint32_t position, Origin origin)
{
    origin.grade = GRADE_OVERLAP;
    if (origins->rules.overlaps && position != NOT_ON_PATH && position > 0)
        offer(&origins->best[position - 1], origin);
}

/* Collective. Finds the least of one word of the origins, among those that still lead. */
static skerry_status keep_least(Origins *origins, size_t word, uint64_t *least, bool *has_lost)
{
    for (size_t i = 0; i < origins->edges; i++) {
        memcpy(&least[i], (char *)&origins->best[i] + word * sizeof *least, sizeof *least);
        least[i] = has_lost[i] ? UINT64_MAX : least[i];
    }
    TRY(comm_reduce(origins->work->comm, least, origins->edges, MPI_MIN));
    for (size_t i = 0; i < origins->edges; i++) {
        char *own = (char *)&origins->best[i] + word * sizeof *least;
        has_lost[i] |= memcmp(own, &least[i], sizeof *least) != 0;
        memcpy(own, &least[i], sizeof *least);
    }
    return SKERRY_OK;
}

skerry_status origins_agree(Origins *origins)
{
    Budget *budget = origins->work->budget;
    uint64_t *least = budget_alloc(budget, origins->edges * (sizeof(uint64_t) + sizeof(bool)));
    skerry_status status = least ? SKERRY_OK : SKERRY_ERROR_MEMORY;
    for (size_t word = 0; word < ORIGIN_WORDS && status == SKERRY_OK; word++)
        status = keep_least(origins, word, least, (bool *)(least + origins->edges));
    budget_free(budget, least);
    return status;
}

void origins_free(Origins *origins)
{
    if (!origins->work)
        return;
    vertex_table_free(&origins->vertices, origins->work->budget);
    budget_free(origins->work->budget, origins->best);
    *origins = (Origins){0};
}
