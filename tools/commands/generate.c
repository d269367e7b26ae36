/* skerry generate: writes a synthetic graph. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "formats/graph/sequence_export.h"
#include "formats/stream/text.h"
#include "lib/generate/recipe.h"
#include "tools/cli/arguments.h"
#include "tools/cli/commands.h"
#include "tools/cli/graph_output.h"

static const char USAGE[] =
    "usage: skerry generate KIND -o OUT [OPTIONS]\n"
    "\n"
    "Writes a synthetic graph, which is the same at any number of ranks. The kinds are:\n"
    "\n"
    "  kronecker --scale S [--edge-factor 16] [--initiator 0.57,0.19,0.19]\n"
    "                     Graph500's graph of 2^S vertices\n"
    "  mesh --dimensions 2|3 --probability P --vertices N\n"
    "                     a torus that has each edge with probability P\n"
    "  ad3 --vertices N   each vertex links to between 0 and 3 others at random\n"
    "  path --vertices N  one path through all vertices\n"
    "  debruijn --vertices N\n"
    "                     the graph of the 31-mers of a simulated microbial community\n"
    "\n"
    "  -o, --output OUT   the file to write\n"
    "  --to FORMAT        graph, edgelist, csv, u64 or mtx; for debruijn also reads, fastq or\n"
    "                     kmer-counts (default: by OUT's ending, else graph)\n"
    "  --seed N           the seed of the random numbers (default: 1)\n"
    "  --order ORDER      the order of ids and edges: natural, or random (default for kronecker)\n";

static const char EXAMPLES[] =
    "  skerry generate kronecker --scale 24 -o kronecker.h5\n"
    "  skerry generate mesh --dimensions 2 --probability 0.4 --vertices 2e6 -o mesh.mtx\n"
    "  skerry generate debruijn --vertices 1e7 --seed 7 -o reads.fq\n";

enum { RECIPE_FLAGS = 8 };

/* The flags as they were given; it starts zeroed. What they may hold depends on the kind. */
typedef struct {
    Argument given[RECIPE_FLAGS];
} RecipeOptions;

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

/* Returns whether the flag is a parameter of some kind of graph. */
static bool recipe_options_take(RecipeOptions *options, Argument argument)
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
static void take_probabilities(Argument argument, Probability *probabilities, size_t count,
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
        probabilities[i] = (Probability)llround(number * CERTAIN);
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
    take_probabilities(initiator, recipe->initiator, 3,
                       "three probabilities whose sum is at most 1, such as 0.57,0.19,0.19");
}

/* With a side below 3, two edges would join the same vertices. */
static void take_mesh(const Argument *given, Recipe *recipe)
{
    static const char *const dimensions[] = {"2", "3", NULL};
    recipe->dimensions = 2 + (unsigned)argument_word(given[DIMENSIONS], dimensions);
    recipe->vertices = take_whole(given[VERTICES], recipe->dimensions == 2 ? 9 : 27, MAX_VERTICES);
    take_probabilities(given[PROBABILITY], &recipe->presence, 1, "a number from 0 to 1");
}

/* `kind` may be NULL. Refuses values out of range, and flags that the kind lacks or needs. */
static skerry_status recipe_options_settle(const RecipeOptions *options, const char *kind,
                                           Recipe *recipe, Error *error)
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

enum { TEXT_BYTES_PER_EDGE = 16 };

static RecipeOptions flags;
static Recipe recipe;
static struct {
    uint64_t vertices, edges;
} made; /* for the summary, as the job need not see the graph */

static bool take_flag(Options *options, Argument argument)
{
    return recipe_options_take(&flags, argument) ||
           graph_output_take_flag(options, argument, TO_KMER_COUNTS);
}

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    Input *words = &options->input;
    *done = false;
    TRY(recipe_options_settle(&flags, words->count ? words->files[0].name : NULL, &recipe, error));
    if (words->count > 1)
        return error_set(
            error, SKERRY_ERROR_ARGUMENT,
            "generate takes one kind and no input, but \"%s\" follows; name the output with -o",
            words->files[1].name);
    words->count = 0;
    TRY(graph_output_choose(options, "generate", TO_KMER_COUNTS, error));
    if (options->output_format > TO_MTX && recipe.kind != KIND_DEBRUIJN)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "%s: only debruijn has reads and k-mers; the formats of the other kinds "
                         "are graph, edgelist, csv, u64 and mtx",
                         options->output);
    options->generated_bytes =
        recipe.vertices * max_u64(recipe.edge_factor, 1) * TEXT_BYTES_PER_EDGE;
    return SKERRY_OK;
}

/* Random k-mers may coincide, so the file's count of those is not taken on trust. */
static skerry_status store_graph(skerry_job *job, Generator *generator, bool renumber)
{
    Builder *builder = NULL;
    GraphRules rules = {
        .vertices = recipe_vertices(&recipe), .renumber = renumber, .kmer_settings.min_count = 1};
    TRY(job_open_graph(job, rules, true, &builder));
    if (recipe.kind != KIND_DEBRUIJN)
        job_edge_store(job)->known_vertices = recipe.vertices;
    generator_edges(generator, "generating", ISOLATED_DECLARED, builder_sink(builder));
    TRY(skerry_agree(job));
    return job_close_graph(job);
}

static skerry_status scan_generated(void *generator, EdgeScan scan)
{
    return generator_edges(generator, scan.phase,
                           scan.with_declared ? ISOLATED_AS_LOOPS : ISOLATED_LEFT_OUT,
                           (GraphSink){scan.consume, scan.consume, .state = scan.state});
}

static skerry_status write_graph(Session *session, Generator *generator)
{
    static const SequenceForm forms[] = {[TO_READS] = SEQUENCES_FASTA,
                                         [TO_FASTQ] = SEQUENCES_FASTQ,
                                         [TO_KMER_COUNTS] = SEQUENCES_COUNTS};
    skerry_job *job = session->job;
    int format = session->options.output_format;
    if (format > TO_MTX)
        return sequence_export(job, generator, forms[format], session->output.partial);
    EdgeSource source = {recipe_vertices(&recipe), recipe.vertices, scan_generated,
                         .state = generator};
    bool renumber = format == TO_MTX && recipe.kind == KIND_DEBRUIJN;
    if (format == TO_GRAPH || renumber) {
        TRY(store_graph(job, generator, renumber));
        source = graph_export_source(job);
        made.vertices = source.vertex_count;
    }
    return graph_output_write(session, source);
}

static skerry_status generate(Session *session)
{
    Generator generator = {.recipe = &recipe, .work = job_workspace(session->job)};
    TRY(output_claim(&session->output, session->job, session->rank,
                     input_names(&session->options.input)));
    made.vertices = recipe.vertices;
    TRY(write_graph(session, &generator));
    made.edges = generator.edges;
    return comm_reduce(generator.work->comm, &made.edges, 1, MPI_SUM);
}

static skerry_status work(Session *session)
{
    generate(session);
    return output_finish(&session->output, session->job);
}

static void print(const Session *session, const Summary *summary)
{
    Summary whole = *summary;
    whole.vertices = recipe_vertices(&recipe);
    whole.job.vertices = made.vertices;
    whole.job.edges = made.edges;
    graph_output_print(session, &whole);
}

int command_generate(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, take_flag, prepare, work, print}, argc, argv);
}
