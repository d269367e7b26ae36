/* The sequences of a simulated microbial community, as pieces of its de Bruijn graph.
 *
 * Genomes are random, and differ in depth of coverage. Shallow ones have many gaps; deep ones have
 * many errors, which make tips and bubbles. Repeats of one k-mer tie the genomes together.
 *
 * Each unit is a stretch of a genome with a fixed number of new k-mers, and no edge is in two
 * pieces. So the graph has just the vertices that were asked for, unless random k-mers coincide.
 */
#ifndef SKERRY_GENERATE_COMMUNITY_H
#define SKERRY_GENERATE_COMMUNITY_H

#include "lib/base/error.h"
#include "lib/generate/recipe.h"

enum { COMMUNITY_K = 31 };

/* A path of two k-mers or more. */
typedef struct {
    const uint8_t *bases; /* A, C, G and T are 0 to 3 */
    size_t length;
    unsigned depth; /* how often it was seen: 1 for an error, and otherwise more */
    uint64_t unit;
} Piece;

typedef skerry_status (*PieceConsumer)(void *state, Piece piece);

uint64_t community_units(const Recipe *recipe);

skerry_status community_make_unit(const Recipe *recipe, uint64_t unit, PieceConsumer consume,
                                  void *state);

/* The canonical form of `length` bases, up to 32, as an id. */
uint64_t community_kmer(const uint8_t *bases, unsigned length);

#endif
