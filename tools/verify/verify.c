/* skerry verify: checks a result against its inputs, and says what is wrong with it. */
#include <inttypes.h>
#include <stdio.h>

#include "tools/cli/commands.h"
#include "tools/cli/json_text.h"
#include "tools/cli/session.h"
#include "tools/verify/result_check.h"

static const char USAGE[] =
    "usage: skerry verify RESULT INPUT... [OPTIONS]\n"
    "\n"
    "Checks a result, HDF5 or text, without the algorithms that made it: that it has the vertices\n"
    "of the graph, that no edge joins two labels, that each label is its smallest vertex, and\n"
    "that no label covers two components. If not, it shows a counter-example and exits with 1.\n"
    "Give the inputs and the input options that the run had.\n"
    "\n";

static const char EXAMPLES[] = "  skerry verify result.h5 edges.txt --memory 256M\n"
                               "  skerry verify labels.tsv reads.fq.gz -k 31 --min-count 2\n";

/* In a sentence, $N is the verdict's word N. The first `shown` words are the counter-example. */
static const struct {
    const char *check;
    size_t shown;
    const char *sentence;
} VIOLATIONS[] = {
    [VIOLATION_NONE] = {NULL, 0, NULL},
    [VIOLATION_OTHER_VERTICES] =
        {"vertices", 0, "it has $0, but the graph has $1; give the options that the run had"},
    [VIOLATION_MISSING_ROW] = {"vertices", 1, "$0 is a vertex of the graph, but has no row"},
    [VIOLATION_EXTRA_ROW] = {"vertices", 1, "$0 has a row, but is no vertex of the graph"},
    [VIOLATION_REPEATED_ROW] = {"vertices", 1, "$0 has more than one row"},
    [VIOLATION_CROSSING_EDGE] = {"edges", 2,
                                 "an edge joins $0 and $1, but their labels are $2 and $3"},
    [VIOLATION_UNKNOWN_LABEL] = {"labels", 2,
                                 "$0 has the label $1, which is no vertex of the graph"},
    [VIOLATION_FOREIGN_LABEL] =
        {"labels", 2, "$0 has the label $1, which lies in another component, labelled $2"},
    [VIOLATION_GREATER_LABEL] = {"labels", 2, "$0 has the label $1, but is smaller than that"},
    [VIOLATION_SHARED_LABEL] = {"components", 2,
                                "$0 and $1 have the label $2, but are not connected"},
    [VIOLATION_UNSORTED_ROWS] = {"tables", 2, "the rows do not rise: $0 comes after $1"},
    [VIOLATION_UNSORTED_SIZES] = {"tables", 2, "/components does not rise: $0 comes after $1"},
    [VIOLATION_MISSING_SIZE] = {"tables", 1, "/components lacks the label $0"},
    [VIOLATION_EXTRA_SIZE] = {"tables", 1, "/components lists $0, which is no label"},
    [VIOLATION_WRONG_SIZE] = {"tables", 1, "/components gives the label $0 a size of $1, not $2"},
    [VIOLATION_WRONG_COPY] = {"tables", 0, "/vertex and /label differ from /names at id $0"},
    [VIOLATION_WRONG_ATTRIBUTE] = {"tables", 0, "the attribute $0 is $1, but the rows make it $2"}};

static Verdict verdict;

static skerry_status prepare(Options *options, Error *error, bool *done)
{
    *done = false;
    options->input.keep = true;
    return options_put_result_first(options, "verify", error);
}

static skerry_status work(Session *session)
{
    Input graph = session->options.input;
    const InputName *result = graph.files++;
    graph.count--;
    TRY(result_look_at(session->job, result));
    TRY(input_read(session->job, &graph, &session->report));
    TRY(result_check(session->job, result, &verdict));
    session->found_wrong = verdict.counter_example != VIOLATION_NONE;
    return SKERRY_OK;
}

static void print_violation(const char *name, Vertices vertices)
{
    fprintf(stderr, "skerry: %s is wrong: ", name);
    for (const char *at = VIOLATIONS[verdict.counter_example].sentence; *at; at++) {
        if (*at != '$') {
            fputc(*at, stderr);
            continue;
        }
        size_t word = (size_t)(*++at - '0');
        bool quoted = vertices.kind == VERTICES_NAMES && word < verdict.vertex_count;
        fprintf(stderr, quoted ? "\"%s\"" : "%s", verdict.words[word]);
    }
    fputc('\n', stderr);
}

static void print_json_verdict(void)
{
    json_put_key("correct");
    fputs(verdict.counter_example == VIOLATION_NONE ? "true" : "false", stdout);
    if (verdict.counter_example == VIOLATION_NONE)
        return;
    json_put_text("failed_check", VIOLATIONS[verdict.counter_example].check);
    json_put_key("counter_example");
    putchar('[');
    for (size_t i = 0; i < VIOLATIONS[verdict.counter_example].shown; i++) {
        fputs(i > 0 ? ", " : "", stdout);
        json_print_text(verdict.words[i]);
    }
    putchar(']');
}

static void print(const Session *session, const Summary *summary)
{
    const char *name = session->options.input.files[0].name;
    bool json = session->options.json;
    if (verdict.has_edge_count && verdict.edge_count != summary->job.edges)
        fprintf(stderr, "skerry: %s: made from %" PRIu64 " edges; these inputs have %" PRIu64 "\n",
                name, verdict.edge_count, summary->job.edges);
    if (verdict.counter_example != VIOLATION_NONE)
        print_violation(name, summary->vertices);

    if (json)
        print_json_verdict();
    else if (verdict.counter_example == VIOLATION_NONE)
        puts("result       correct");
    else
        printf("result       wrong (%s)\n", VIOLATIONS[verdict.counter_example].check);
    summary_print_graph(summary->vertices, summary->job.vertices, summary->job.edges, json);
    if (verdict.counter_example == VIOLATION_NONE)
        summary_print_components(verdict.components, verdict.largest, json);
    summary_print_cost(summary, json);
}

int command_verify(int argc, char **argv)
{
    return session_run(&(Subcommand){USAGE, EXAMPLES, NULL, prepare, work, print}, argc, argv);
}
