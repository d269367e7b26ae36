#include "lib/forecast/growth.h"

#include <assert.h>
#include <math.h>

enum {
    MANY_VISITS = 8, /* a vertex with this many is as good as certain to be seen */
    FIT_ROUNDS = 2000,
    /* The fit starts with degrees near the one that the single and double visits suggest, and
     * leaves it only as far as the sample gives reason to. Others fall off with this power. */
    START_FALLOFF = 4,
    BISECTIONS = 60
};

static const double DEGREE_STEP = 1.25;

skerry_status visits_open(Visits *visits, Budget *budget, size_t slot_count,
                          uint64_t visit_mentions)
{
    assert(slot_count > 0 && (slot_count & (slot_count - 1)) == 0);
    *visits = (Visits){.budget = budget,
                       .slot_count = slot_count,
                       .highest_hash = UINT64_MAX,
                       .visit_mentions = visit_mentions};
    TRY_ALLOC(budget, visits->slots, slot_count);
    return SKERRY_OK;
}

static VisitSlot *slot_for(const Visits *visits, uint64_t hash)
{
    for (size_t at = hash;; at++) {
        VisitSlot *slot = &visits->slots[at & (visits->slot_count - 1)];
        if (slot->visits == 0 || slot->hash == hash)
            return slot;
    }
}

/* Starting at an empty slot, an entry can only move back into slots that are done. */
static void follow_half(Visits *visits)
{
    size_t start = 0;
    while (visits->slots[start].visits > 0)
        start++;
    visits->highest_hash /= 2;
    visits->count = 0;
    for (size_t i = 0; i < visits->slot_count; i++) {
        VisitSlot *slot = &visits->slots[(start + i) & (visits->slot_count - 1)];
        VisitSlot moved = *slot;
        slot->visits = 0;
        if (moved.visits > 0 && moved.hash <= visits->highest_hash) {
            *slot_for(visits, moved.hash) = moved;
            visits->count++;
        }
    }
}

void visits_follow(Visits *visits, uint64_t hash)
{
    VisitSlot *slot = slot_for(visits, hash);
    uint32_t now = (uint32_t)visits->mentions;
    if (slot->visits > 0 && now - slot->visited_at < visits->visit_mentions)
        return;
    visits->count += slot->visits == 0;
    *slot = (VisitSlot){hash, slot->visits + (slot->visits < MANY_VISITS), now};
    while (visits->count > visits->slot_count / 4 * 3)
        follow_half(visits);
}

void visits_free(Visits *visits)
{
    if (visits->slots)
        budget_free(visits->budget, visits->slots);
    visits->slots = NULL;
}

static double probability_seen(double degree, double share)
{
    return share < 1 ? -expm1(degree * log1p(-share)) : 1;
}

/* The binomial probabilities of 1 to MANY_VISITS visits, for a vertex that has any. */
static void find_probabilities(double degree, double sampled, double probabilities[MANY_VISITS + 1])
{
    double ways = 1;
    double rest = 1;
    for (int k = 1; k < MANY_VISITS; k++) {
        ways *= (degree - k + 1) / k;
        probabilities[k] = k > degree ? 0
                                      : ways * pow(sampled, k) * pow(1 - sampled, degree - k) /
                                            probability_seen(degree, sampled);
        rest -= probabilities[k];
    }
    probabilities[MANY_VISITS] = degree < MANY_VISITS ? 0 : fmax(rest, 0);
}

/* One round of expectation-maximisation: the vertices with k visits are shared among the classes
 * by how likely each is to have made them. */
static void share_out(Growth *growth, const double *seen, double (*probabilities)[MANY_VISITS + 1])
{
    double scale[MANY_VISITS + 1] = {0};
    for (size_t k = 1; k <= MANY_VISITS; k++) {
        double expected = 0;
        for (size_t i = 0; i < growth->classes; i++)
            expected += growth->vertices[i] * probabilities[i][k];
        scale[k] = expected > 0 ? seen[k] / expected : 0;
    }
    for (size_t i = 0; i < growth->classes; i++) {
        double factor = 0;
        for (size_t k = 1; k <= MANY_VISITS; k++)
            factor += probabilities[i][k] * scale[k];
        /* Subnormal numbers would be slow. */
        growth->vertices[i] = fmax(growth->vertices[i] * factor, 0x1p-200);
    }
}

/* The mean degree of the vertices that were visited once. The unseen ones have no more on average,
 * which is Chao's lower bound, and no less than one. */
static double degree_of_singles(double once, double twice, double sampled)
{
    return 1 + 2 * twice / fmax(once, 1) * (1 - sampled) / sampled;
}

static double followed_one_in(const Visits *visits)
{
    return 0x1p64 / (double)visits->highest_hash;
}

static void set_bounds(Growth *growth, const Visits *visits, const double *seen, double sampled)
{
    double one_in = followed_one_in(visits);
    double all = 0;
    for (size_t k = 1; k <= MANY_VISITS; k++)
        all += seen[k];
    double most_unseen = seen[1] * (1 - sampled) / sampled;
    /* A count is noisy, and two mentions may have fallen into one visit by chance. */
    double merged = fmin(2 * (double)visits->visit_mentions / (double)visits->mentions, 0.5);
    double most_twice = (seen[2] + 2 * sqrt(seen[2]) + 2) / (1 - merged) / (1 - merged);
    growth->least = one_in * (all + most_unseen / degree_of_singles(seen[1], most_twice, sampled));
    growth->most = one_in * (all + most_unseen);
}

void growth_fit(Growth *growth, const Visits *visits, double sampled)
{
    *growth = (Growth){0};
    if (visits->count == 0)
        return;
    double seen[MANY_VISITS + 1] = {0};
    for (size_t i = 0; i < visits->slot_count; i++)
        seen[visits->slots[i].visits]++;

    double probabilities[GROWTH_MAX_CLASSES][MANY_VISITS + 1] = {{0}};
    double likely = degree_of_singles(seen[1], seen[2], sampled);
    double degree = 1;
    while (growth->classes < GROWTH_MAX_CLASSES && degree * sampled <= 4 * MANY_VISITS) {
        size_t i = growth->classes++;
        growth->degrees[i] = degree;
        growth->vertices[i] = pow(fmin(degree / likely, likely / degree), START_FALLOFF);
        find_probabilities(degree, sampled, probabilities[i]);
        degree = fmax(degree + 1, floor(degree * DEGREE_STEP));
    }
    for (int round = 0; round < FIT_ROUNDS; round++)
        share_out(growth, seen, probabilities);

    for (size_t i = 0; i < growth->classes; i++)
        growth->vertices[i] *=
            followed_one_in(visits) / probability_seen(growth->degrees[i], sampled);
    growth->told_degree = MANY_VISITS / sampled;
    set_bounds(growth, visits, seen, sampled);
}

Growth growth_regular(double vertices, double degree)
{
    return (Growth){1, {degree}, {vertices}, vertices, vertices, INFINITY};
}

double growth_vertices(const Growth *growth, double share)
{
    double vertices = 0;
    for (size_t i = 0; i < growth->classes; i++)
        vertices += growth->vertices[i] * probability_seen(growth->degrees[i], share);
    return vertices;
}

double growth_share(const Growth *growth, double vertices)
{
    double low = 0;
    double high = 1;
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (low + high) / 2;
        *(growth_vertices(growth, middle) <= vertices ? &low : &high) = middle;
    }
    return high;
}

double growth_keep(Growth *growth, double least_degree, double most_degree)
{
    bool is_exact = growth->least >= growth->most;
    bool sees_most = most_degree < growth->told_degree;
    double all = 0;
    double kept = 0;
    double certain = 0;
    for (size_t i = 0; i < growth->classes; i++) {
        double degree = growth->degrees[i];
        all += growth->vertices[i] * degree;
        /* The last class stands for every higher degree too. */
        if ((degree < least_degree && i + 1 < growth->classes) ||
            (degree > most_degree && sees_most))
            growth->vertices[i] = 0;
        kept += growth->vertices[i] * degree;
        certain += degree < growth->told_degree || isinf(most_degree) ? growth->vertices[i] : 0;
    }
    /* Where the sample leaves the total open, it bounds the vertices that are left only from above.
     */
    growth->least = is_exact ? certain : 0;
    growth->most =
        is_exact ? growth_vertices(growth, 1) : fmin(growth->most, all / fmax(least_degree, 1));
    return all > 0 ? kept / all : 1;
}
