#include "graphs.h"

#include "testing.h"

enum { GRID_WIDTH = 20 };

static Pair make_edge(Shape shape, uint64_t i, uint64_t count, uint64_t *seed)
{
    uint64_t a = hash_next(seed);
    uint64_t b = hash_next(seed);
    switch (shape) {
    case FALLING_PATH:
        return (Pair){count - i, count - i - 1};
    case STAR:
        return (Pair){0, i + 1};
    case LATE_STARS:
        return (Pair){i, count + a % 3};
    case REPEATED_EDGES:
        return a % 16 ? (Pair){5, 3} : (Pair){b % count, b % count + 1};
    case MATCHING:
        return (Pair){2 * i, 2 * i + 1};
    case LOOPS:
        return (Pair){a % count, b % 8 ? a % count : b % count};
    case SPARSE:
        return (Pair){a % (2 * count), b % (2 * count)};
    case DENSE:
        return (Pair){a % (count / 8 + 1), b % (count / 8 + 1)};
    case TREE:
        return (Pair){i + 1, a % (i + 1)};
    case GRID:
        return (Pair){i, i + (a % 2 ? 1 : GRID_WIDTH)};
    default:
        return (Pair){i, i + 1};
    }
}

static uint64_t id_of(IdKind ids, uint64_t vertex, uint64_t seed)
{
    if (ids == IDS_EXTREME)
        return vertex % 2 ? UINT64_MAX - vertex / 2 : vertex / 2;
    return ids == IDS_SCATTERED ? hash_mix(vertex + hash_mix(seed)) : vertex;
}

static void shuffle(Pair *pairs, size_t count, uint64_t *seed)
{
    for (size_t i = count; i > 1; i--) {
        size_t other = random_below(seed, i);
        Pair last = pairs[i - 1];
        pairs[i - 1] = pairs[other];
        pairs[other] = last;
    }
}

Pair *make_graph(Shape shape, IdKind ids, size_t count, uint64_t seed)
{
    uint64_t random = hash_mix(seed);
    Pair *edges = must_allocate(count, sizeof(Pair));
    for (size_t i = 0; i < count; i++) {
        Pair edge = make_edge(shape, i, count, &random);
        if (shape == RANDOM_PATH) /* the vertices are in random order, as well as the edges */
            edge = (Pair){permutation_apply(permutation_make(24, seed), edge.key),
                          permutation_apply(permutation_make(24, seed), edge.value)};
        edges[i] = (Pair){id_of(ids, edge.key, seed), id_of(ids, edge.value, seed)};
    }
    if (shape != RISING_PATH && shape != FALLING_PATH && shape != GRID)
        shuffle(edges, count, &random);
    return edges;
}
