/* skerry-graph: streams graphs of any size whose components are known, in constant memory. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/result/tsv.h"
#include "lib/base/hash.h"

static const char USAGE[] =
    "usage: skerry-graph SHAPE EDGES FORM > FILE\n"
    "\n"
    "  contigs        one path of half the edges, and paths of 100; shuffled, with scattered ids\n"
    "  clusters       near-duplicates: groups of 2 to 12 and one hub; shuffled, with scattered "
    "ids\n"
    "  path           one path; shuffled, with scattered ids\n"
    "  ordered-path   0-1, 1-2, 2-3 and so on\n"
    "  star           one hub; shuffled, with scattered ids\n"
    "  matching       edges that share no vertex; shuffled, with scattered ids\n"
    "  repeated-edge  the same edge every time\n"
    "\n"
    "FORM is text, u64, kmers (31 bases, for --no-canonical), names (20 bytes), urls (62), or\n"
    "weighted: text with random weights from 0.000 to 0.999.\n";

enum { CONTIG_EDGES = 100, CLUSTER_BLOCK = 12, ID_BITS = 62 /* those of a packed 31-mer */ };

typedef Pair (*Shape)(uint64_t index, uint64_t edges);

static uint64_t shuffled(uint64_t index, uint64_t edges)
{
    Permutation order = permutation_make(bit_length(edges | 1), 1);
    do
        index = permutation_apply(order, index);
    while (index >= edges);
    return index;
}

static Pair scattered(uint64_t a, uint64_t b)
{
    Permutation ids = permutation_make(ID_BITS, 2);
    return (Pair){permutation_apply(ids, a), permutation_apply(ids, b)};
}

static Pair contigs(uint64_t index, uint64_t edges)
{
    uint64_t at = shuffled(index, edges);
    if (at >= edges / 2)
        at += 1 + (at - edges / 2) / CONTIG_EDGES;
    return scattered(at, at + 1);
}

/* Each vertex links to some other of its group. The groups of one block in 32 link to the hub. */
static Pair clusters(uint64_t index, uint64_t edges)
{
    static const uint64_t sizes[] = {2, 3, 6, CLUSTER_BLOCK};
    uint64_t at = shuffled(index, edges);
    uint64_t block = hash_mix(at / CLUSTER_BLOCK + 1);
    uint64_t size = sizes[block % 4];
    uint64_t step = 1 + hash_reduce(hash_mix(at), size - 1);
    return scattered(at, block / 4 % 32 ? at - at % size + (at + step) % size : 2 * edges);
}

static Pair path(uint64_t index, uint64_t edges)
{
    uint64_t at = shuffled(index, edges);
    return scattered(at, at + 1);
}

static Pair ordered_path(uint64_t index, uint64_t edges)
{
    (void)edges;
    return (Pair){index, index + 1};
}

static Pair star(uint64_t index, uint64_t edges)
{
    return scattered(0, shuffled(index, edges) + 1);
}

static Pair matching(uint64_t index, uint64_t edges)
{
    uint64_t at = 2 * shuffled(index, edges);
    return scattered(at, at + 1);
}

static Pair repeated_edge(uint64_t index, uint64_t edges)
{
    (void)index;
    (void)edges;
    return scattered(0, 1);
}

static Shape shape_named(const char *name)
{
    static const struct {
        const char *name;
        Shape shape;
    } shapes[] = {{"contigs", contigs},  {"path", path},         {"ordered-path", ordered_path},
                  {"star", star},        {"matching", matching}, {"repeated-edge", repeated_edge},
                  {"clusters", clusters}};
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++)
        if (strcmp(name, shapes[i].name) == 0)
            return shapes[i].shape;
    return NULL;
}

typedef enum { AS_TEXT, AS_U64, AS_KMERS, AS_NAMES, AS_URLS, AS_WEIGHTED, FORM_COUNT } Form;

static Form form_named(const char *name)
{
    static const char *const names[] = {"text", "u64", "kmers", "names", "urls", "weighted"};
    Form form = AS_TEXT;
    while (form < FORM_COUNT && strcmp(name, names[form]) != 0)
        form++;
    return form;
}

static void print_url(uint64_t id, char ending)
{
    printf("https://www.site%03" PRIu64 ".example.org/articles/%016" PRIx64 ".html%c", id % 1000,
           id, ending);
}

static void print_edge(Pair edge, Form form)
{
    char line[TSV_MAX_ROW_BYTES];
    Vertices vertices = {form == AS_KMERS ? VERTICES_KMERS : VERTICES_NUMBERS, ID_BITS / 2, false};
    if (form == AS_NAMES) {
        printf("seq_%016" PRIx64 "\tseq_%016" PRIx64 "\n", edge.key, edge.value);
    } else if (form == AS_URLS) {
        print_url(edge.key, '\t');
        print_url(edge.value, '\n');
    } else if (form == AS_WEIGHTED) {
        printf("%" PRIu64 "\t%" PRIu64 "\t0.%03" PRIu64 "\n", edge.key, edge.value,
               hash_mix(hash_mix(edge.key) + edge.value) % 1000);
    } else if (form == AS_U64) {
        fwrite_unlocked(&edge, sizeof edge, 1, stdout);
    } else {
        fwrite_unlocked(line, 1, (size_t)(tsv_print_row(line, vertices, edge, '\t') - line),
                        stdout);
    }
}

int main(int argc, char **argv)
{
    Shape shape = argc == 4 ? shape_named(argv[1]) : NULL;
    char *end = NULL;
    double size = shape ? strtod(argv[2], &end) : 0;
    Form form = shape ? form_named(argv[3]) : FORM_COUNT;
    if (!(size >= 1 && size <= 0x1p60) || *end || form == FORM_COUNT) {
        fputs(USAGE, stderr);
        return 2;
    }
    uint64_t edges = (uint64_t)size;
    for (uint64_t i = 0; i < edges && !ferror_unlocked(stdout); i++)
        print_edge(shape(i, edges), form);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return 0;
    perror("skerry-graph: cannot write");
    return 1;
}
