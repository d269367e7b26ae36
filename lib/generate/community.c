#include "lib/generate/community.h"

#include <assert.h>
#include <string.h>

#include "lib/graph/kmer.h"

enum {
    K = COMMUNITY_K,
    UNIT_VERTICES = 1024, /* the last unit also takes what is left over */
    MAX_STEP_BASES = 64,  /* between two events */
    /* What a step with the longest event takes, and then the joint to the next unit. */
    RESERVED_VERTICES = MAX_STEP_BASES + 3 * (K + 1),
    /* A genome's depth is 2, 4, and so on up to 256. A step ends in a gap once in `depth` times.
     * With the odds below, half the k-mers are in one component, as in a lake's metagenome. */
    DEPTH_LEVELS = 8,
    ERROR_ODDS = 64, /* against an error, at the lowest level */
    REPEAT_ODDS = 32
};

typedef struct {
    const Recipe *recipe;
    PieceConsumer consume;
    void *state;
    uint64_t unit, random;
    uint64_t vertices_left;
    unsigned depth;
    size_t length;
    uint8_t contig[2 * UNIT_VERTICES + 2 * K];
} UnitBuilder;

uint64_t community_units(const Recipe *recipe)
{
    return max_u64(recipe->vertices / UNIT_VERTICES, 1);
}

uint64_t community_kmer(const uint8_t *bases, unsigned length)
{
    uint64_t word = 0;
    for (unsigned i = 0; i < length; i++)
        word = word << 2 | bases[i];
    return min_u64(word, ~kmer_reverse_word(word) >> (62 - kmer_shape(length).top_shift));
}

static void draw_bases(uint64_t *stream, uint8_t *bases, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        bits = i % KMER_WORD_BASES ? bits >> 2 : hash_next(stream);
        bases[i] = bits & 3;
    }
}

/* The k-mer with which a unit starts and the one before may end, between its two neighbours. */
typedef struct {
    uint8_t bases[K + 2];
} Joint;

static Joint joint_of(const Recipe *recipe, uint64_t unit)
{
    Joint joint;
    uint64_t stream = recipe_stream(recipe, FOR_JOINT, unit);
    draw_bases(&stream, joint.bases, sizeof joint.bases);
    return joint;
}

static void append(UnitBuilder *builder, const uint8_t *bases, size_t count, uint64_t new_vertices)
{
    assert(builder->length + count <= sizeof builder->contig);
    memcpy(builder->contig + builder->length, bases, count);
    builder->length += count;
    builder->vertices_left -= new_vertices;
}

static void extend(UnitBuilder *builder, size_t count)
{
    assert(builder->length + count <= sizeof builder->contig);
    draw_bases(&builder->random, builder->contig + builder->length, count);
    builder->length += count;
    builder->vertices_left -= count;
}

static skerry_status end_contig(UnitBuilder *builder)
{
    assert(builder->length > K);
    Piece piece = {builder->contig, builder->length, builder->depth, builder->unit};
    builder->length = 0;
    return builder->consume(builder->state, piece);
}

static skerry_status add_gap(UnitBuilder *builder)
{
    TRY(end_contig(builder));
    draw_bases(&builder->random, builder->contig, K - 1);
    builder->length = K - 1;
    extend(builder, 2);
    return SKERRY_OK;
}

/* A read has one wrong base. It makes a tip if the read ends soon after, and otherwise a bubble. */
static skerry_status add_error(UnitBuilder *builder)
{
    uint8_t bases[2 * K + 1];
    extend(builder, K + 1);
    memcpy(bases, builder->contig + builder->length - sizeof bases, sizeof bases);
    bases[K] ^= (uint8_t)(1 + draw_below(&builder->random, 3));
    size_t from_error = min_u64(1 + draw_below(&builder->random, 2 * K), K + 1);
    builder->vertices_left -= min_u64(from_error, K);
    return builder->consume(builder->state, (Piece){bases, K + from_error, 1, builder->unit});
}

/* No two units copy the same joint, and a copy has other neighbours: so just one k-mer is shared.
 */
static void add_repeat(UnitBuilder *builder)
{
    Shuffle sources = shuffle_make(builder->recipe, FOR_REPEATS, community_units(builder->recipe));
    Joint copy = joint_of(builder->recipe, shuffle_apply(&sources, builder->unit));
    copy.bases[0] ^= 1;
    copy.bases[K + 1] ^= 1;
    append(builder, copy.bases, K + 2, K + 1);
}

static skerry_status add_events(UnitBuilder *builder, unsigned level)
{
    bool has_repeat = false;
    while (builder->vertices_left >= RESERVED_VERTICES) {
        extend(builder, 1 + draw_below(&builder->random, MAX_STEP_BASES));
        if (draw_below(&builder->random, builder->depth) == 0) {
            TRY(add_gap(builder));
        } else if (draw_below(&builder->random, ERROR_ODDS) < level) {
            TRY(add_error(builder));
        } else if (!has_repeat && draw_below(&builder->random, REPEAT_ODDS) == 0) {
            add_repeat(builder);
            has_repeat = true;
        }
    }
    return SKERRY_OK;
}

skerry_status community_make_unit(const Recipe *recipe, uint64_t unit, PieceConsumer consume,
                                  void *state)
{
    uint64_t units = community_units(recipe);
    uint64_t genome_units = whole_root(units, 2);
    uint64_t genome = recipe_stream(recipe, FOR_GENOME, unit / genome_units);
    unsigned level = 1 + (unsigned)draw_below(&genome, DEPTH_LEVELS);
    bool is_last = unit + 1 == units;
    UnitBuilder builder = {.recipe = recipe,
                           .consume = consume,
                           .state = state,
                           .unit = unit,
                           .random = recipe_stream(recipe, FOR_UNIT, unit),
                           .vertices_left =
                               is_last ? recipe->vertices - unit * UNIT_VERTICES : UNIT_VERTICES,
                           .depth = 1U << level};
    Joint joint = joint_of(recipe, unit);
    append(&builder, joint.bases + 1, K + 1, 2);
    TRY(add_events(&builder, level));
    if (is_last || (unit + 1) % genome_units == 0) {
        extend(&builder, builder.vertices_left);
    } else {
        extend(&builder, builder.vertices_left - K);
        joint = joint_of(recipe, unit + 1);
        append(&builder, joint.bases, K + 1, K);
    }
    return end_contig(&builder);
}
