#include "tools/cli/recipe_options.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/stream/text.h"

/* These keep the length of any output within 63 bits. */
enum { MAX_SCALE = 44, MAX_EDGE_FACTOR = 4096 };
#define MAX_VERTICES UINT64_C(1000000000000000)

enum { SCALE, EDGE_FACTOR, INITIATOR, VERTICES, DIMENSIONS, PROBABILITY, ORDER, SEED };
_Static_assert(SEED + 1 == RECIPE_FLAGS, "a flag has no place");

static const char *const FLAGS[RECIPE_FLAGS] = {"--scale",    "--edge-factor", "--initiator",
                                                "--vertices", "--dimensions",  "--probability",
                                                "--order",    "--seed"};

static const char *const KIND_NAMES[] = {"kronecker", "mesh", "ad3", "path", "debruijn", NULL};

/* Sets of flags. */
static const struct {
    unsigned needs, allows;
} KINDS[] = {
    [KIND_KRONECKER] = {1 << SCALE, 1 << EDGE_FACTOR | 1 << INITIATOR | 1 << ORDER | 1 << SEED},
    [KIND_MESH] = {1 << VERTICES | 1 << DIMENSIONS | 1 << PROBABILITY, 1 << ORDER | 1 << SEED},
    [KIND_AD3] = {1 << VERTICES, 1 << ORDER | 1 << SEED},
    [KIND_PATH] = {1 << VERTICES, 1 << ORDER | 1 << SEED},
    [KIND_DEBRUIJN] = {1 << VERTICES, 1 << SEED}};

bool recipe_options_take(RecipeOptions *options, Argument argument)
{
    for (size_t i = 0; i < RECIPE_FLAGS; i++) {
        if (strcmp(argument.flag, FLAGS[i]) == 0) {
            options->given[i] = (Argument){FLAGS[i], argument.value, argument.error};
            return true;
        }
    }
    return false;
}

static skerry_status check_flags(const RecipeOptions *options, GraphKind kind, Error *error)
{
    unsigned valid = KINDS[kind].needs | KINDS[kind].allows;
    char names[128] = "";
    for (size_t i = 0, length = 0; i < RECIPE_FLAGS; i++)
        if (valid >> i & 1)
            length += (size_t)snprintf(names + length, sizeof names - length, "%s%s",
                                       length ? ", " : "", FLAGS[i]);
    for (size_t i = 0; i < RECIPE_FLAGS; i++)
        if (options->given[i].flag && !(valid >> i & 1))
            return error_set(error, SKERRY_ERROR_ARGUMENT, "%s has no %s; its parameters are %s",
                             KIND_NAMES[kind], FLAGS[i], names);
    for (size_t i = 0; i < RECIPE_FLAGS; i++)
        if (!options->given[i].flag && KINDS[kind].needs >> i & 1)
            return error_set(error, SKERRY_ERROR_ARGUMENT, "%s needs %s; its parameters are %s",
                             KIND_NAMES[kind], FLAGS[i], names);
    return SKERRY_OK;
}

/* In digits, or like 1.6e6. */
static uint64_t take_whole(Argument argument, uint64_t least, uint64_t most)
{
    const char *text = argument.value ? argument.value : "";
    uint64_t whole = 0;
    bool is_whole = text_to_count(text_of(text), &whole);
    if (!is_whole) {
        char *end = NULL;
        double number = strtod(text, &end);
        is_whole = end > text && !*end && number >= 0 && number < 0x1p53 && number == floor(number);
        whole = is_whole ? (uint64_t)number : 0;
    }
    if (is_whole && whole >= least && whole <= most)
        return whole;
    char wanted[80];
    snprintf(wanted, sizeof wanted, "a whole number from %" PRIu64 " to %" PRIu64, least, most);
    argument_refuse(argument, wanted);
    return least;
}

/* Probabilities between commas, whose sum is at most 1. */
static void take_safe_points(Argument argument, Probability *safe_points, size_t count,
                             const char *wanted)
{
    const char *at = argument.value ? argument.value : "";
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        char *end = NULL;
        double number = strtod(at, &end);
        sum += number;
        if (end == at || *end != (i + 1 < count ? ',' : '\0') || !(number >= 0) ||
            sum > 1 + 1.0 / CERTAIN) {
            argument_refuse(argument, wanted);
            return;
        }
        safe_points[i] = (Probability)llround(number * CERTAIN);
        at = end + 1;
    }
}

/* Graph500's, unless others are given. */
static void take_kronecker(const Argument *given, Recipe *recipe)
{
    recipe->vertices = UINT64_C(1) << take_whole(given[SCALE], 1, MAX_SCALE);
    recipe->edge_factor =
        given[EDGE_FACTOR].flag ? take_whole(given[EDGE_FACTOR], 1, MAX_EDGE_FACTOR) : 16;
    Argument initiator = given[INITIATOR];
    if (!initiator.flag)
        initiator = (Argument){FLAGS[INITIATOR], "0.57,0.19,0.19", given[SCALE].error};
    take_safe_points(initiator, recipe->initiator, 3,
                     "three probabilities whose sum is at most 1, such as 0.57,0.19,0.19");
}

/* With a side below 3, two edges would join the same vertices. */
static void take_mesh(const Argument *given, Recipe *recipe)
{
    static const char *const dimensions[] = {"2", "3", NULL};
    recipe->dimensions = 2 + (unsigned)argument_word(given[DIMENSIONS], dimensions);
    recipe->vertices = take_whole(given[VERTICES], recipe->dimensions == 2 ? 9 : 27, MAX_VERTICES);
    take_safe_points(given[PROBABILITY], &recipe->presence, 1, "a number from 0 to 1");
}

skerry_status recipe_options_settle(const RecipeOptions *options, const char *kind, Recipe *recipe,
                                    Error *error)
{
    static const char *const orders[] = {"natural", "random", NULL};
    const Argument *given = options->given;
    *recipe =
        (Recipe){.kind = (GraphKind)argument_word((Argument){"generate", kind, error}, KIND_NAMES)};
    TRY(error->status);
    TRY(check_flags(options, recipe->kind, error));
    recipe->seed = given[SEED].flag ? take_whole(given[SEED], 0, UINT64_MAX) : 1;
    recipe->shuffled = given[ORDER].flag ? argument_word(given[ORDER], orders) == 1
                                         : recipe->kind == KIND_KRONECKER;
    if (recipe->kind == KIND_KRONECKER)
        take_kronecker(given, recipe);
    else if (recipe->kind == KIND_MESH)
        take_mesh(given, recipe);
    else
        recipe->vertices =
            take_whole(given[VERTICES], recipe->kind == KIND_PATH ? 1 : 2, MAX_VERTICES);
    return error->status;
}
