/* skerry generate: writes a synthetic graph. */
#include "formats/graph/sequence_export.h"
#include "tools/cli/commands.h"
#include "tools/cli/graph_output.h"
#include "tools/cli/recipe_options.h"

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
    "  --seed N           chooses among the graphs of a kind (default: 1)\n"
    "  --order ORDER      of ids and edges: natural, or random (the default for kronecker)\n";

static const char EXAMPLES[] =
    "  skerry generate kronecker --scale 24 -o kronecker.h5\n"
    "  skerry generate mesh --dimensions 2 --probability 0.4 --vertices 2e6 -o mesh.mtx\n"
    "  skerry generate debruijn --vertices 1e7 --seed 7 -o reads.fq\n";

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
static skerry_status keep_graph(skerry_job *job, Generator *generator, bool renumber)
{
    Builder *builder = NULL;
    GraphRules rules = {
        .vertices = recipe_vertices(&recipe), .renumber = renumber, .kmer_settings.min_count = 1};
    TRY(job_open_graph(job, rules, true, &builder));
    if (recipe.kind != KIND_DEBRUIJN)
        job_edge_store(job)->known_vertices = recipe.vertices;
    generator_edges(generator, "generating", LONE_DECLARED, builder_sink(builder));
    TRY(skerry_agree(job));
    return job_close_graph(job);
}

static skerry_status scan_generated(void *generator, EdgeScan scan)
{
    return generator_edges(generator, scan.phase,
                           scan.with_declared ? LONE_AS_LOOPS : LONE_LEFT_OUT,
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
    EdgeSource source = {recipe_vertices(&recipe), recipe.vertices, scan_generated, generator, 0};
    bool renumber = format == TO_MTX && recipe.kind == KIND_DEBRUIJN;
    if (format == TO_GRAPH || renumber) {
        TRY(keep_graph(job, generator, renumber));
        source = graph_export_kept(job);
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
