/* How many distinct vertices a stretch of the input has, estimated from a sample of it.
 *
 * A sample sees the vertices of high degree and misses the others, so their number does not scale
 * with it. What tells is how many vertices it meets once, twice and so on. A mention is one
 * occurrence of a vertex in the input. Mentions that lie close together count as one visit, because
 * in an ordered input a sample has all of those or none. The degrees that explain the visits best
 * then give the vertices of any share of the input.
 *
 * Cost: a hash per mention, and a table of a fixed size. When that fills, it follows only half as
 * many vertices, chosen by their hash.
 */
#ifndef SKERRY_FORECAST_GROWTH_H
#define SKERRY_FORECAST_GROWTH_H

#include "lib/base/budget.h"
#include "lib/base/hash.h"

typedef struct {
    uint64_t hash;
    uint32_t visits, visited_at; /* no visits if the slot is empty */
} VisitSlot;

typedef struct {
    Budget *budget;
    VisitSlot *slots;
    size_t slot_count, count;
    uint64_t highest_hash; /* of the vertices that are followed */
    uint64_t mentions, visit_mentions;
} Visits;

/* `slot_count` is a power of two. A visit lasts for `visit_mentions` mentions of any vertices. */
skerry_status visits_open(Visits *visits, Budget *budget, size_t slot_count,
                          uint64_t visit_mentions);

void visits_follow(Visits *visits, uint64_t hash);

static inline void visits_mention(Visits *visits, uint64_t id)
{
    uint64_t hash = hash_next(&id);
    visits->mentions++;
    if (hash <= visits->highest_hash)
        visits_follow(visits, hash);
}

/* Accepts zeroed or already freed visits. */
void visits_free(Visits *visits);

enum { GROWTH_MAX_CLASSES = 128 };

/* The vertices of the whole input, in classes by how often they are visited. */
typedef struct {
    size_t classes;
    double degrees[GROWTH_MAX_CLASSES], vertices[GROWTH_MAX_CLASSES];
    double least, most; /* vertices that the sample allows for, whatever the degrees */
    double told_degree; /* from this one on, the sample cannot tell the degrees apart */
} Growth;

/* `sampled` is the share of all mentions that the visits have seen. */
void growth_fit(Growth *growth, const Visits *visits, double sampled);

/* For a graph whose vertices all have one degree. */
Growth growth_regular(double vertices, double degree);

/* The distinct vertices in a stretch that is `share` of the input. */
double growth_vertices(const Growth *growth, double share);

/* The share of the input that has this many; 1 if the whole has no more. */
double growth_share(const Growth *growth, double vertices);

/* Drops the vertices whose degree is known to be out of these bounds, and returns the share of the
 * visits that is left. */
double growth_keep(Growth *growth, double least_degree, double most_degree);

#endif
