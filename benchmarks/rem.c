/* skerry-rem: the in-memory union-find that skerry is measured against, on one core.
 *
 * It is Rem's algorithm with splicing, over 32-bit nodes. Dense ids are their own nodes; sparse
 * ones get theirs from a hash table. Every array is in huge pages, and every random access is
 * prefetched. It shares no code with skerry, so it also serves to check labels.
 *
 * Cost: 4 bytes for each dense id; for sparse ones, 18 bytes an edge or more, and 12 a vertex.
 */
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const char USAGE[] =
    "usage: skerry-rem sparse|dense EDGES LABELS\n"
    "\n"
    "EDGES holds pairs of 64-bit ids; dense ones are below 2^32 - 1. LABELS gets a pair for each\n"
    "vertex, in no order: its id, and the smallest id in its component.\n";

enum {
    BLOCK_IDS = 1 << 15, /* a block stays in the second-level cache */
    AHEAD = 32,          /* accesses that are in flight; more gains nothing */
    HUGE_PAGE = 2 << 20
};

/* Nodes count from 1, so that untouched memory stands for none. */
typedef uint32_t Node;

typedef struct __attribute__((packed)) {
    uint64_t id;
    Node node;
} Slot;

typedef struct {
    bool dense;
    Node *parents; /* never above the node itself */
    uint64_t last_node;
    /* For sparse ids: */
    uint64_t *ids;
    Slot *slots;
    uint64_t slot_count;
} Graph;

static _Noreturn void fail(const char *what)
{
    fprintf(stderr, "skerry-rem: %s%s%s\n", what, errno ? ": " : "", errno ? strerror(errno) : "");
    exit(1);
}

/* Only the pages that are touched take memory. */
static void *reserve(uint64_t bytes)
{
    void *memory = mmap(NULL, bytes + HUGE_PAGE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        fail("no memory");
    madvise(memory, bytes + HUGE_PAGE, MADV_HUGEPAGE);
    return memory;
}

static Slot *home_of(const Graph *graph, uint64_t id)
{
    __extension__ typedef unsigned __int128 Product;
    uint64_t hash = (id ^ id >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
    return graph->slots + (uint64_t)((Product)hash * graph->slot_count >> 64);
}

static Slot *slot_of(const Graph *graph, uint64_t id)
{
    Slot *slot = home_of(graph, id);
    while (slot->node && slot->id != id)
        if (++slot == graph->slots + graph->slot_count)
            slot = graph->slots;
    return slot;
}

static void prefetch_slot(const Graph *graph, uint64_t id)
{
    const Slot *home = home_of(graph, id);
    __builtin_prefetch(home, 1);
    __builtin_prefetch((const char *)home + 64, 1);
}

static void drop_table(Graph *graph)
{
    if (graph->slots)
        munmap(graph->slots, graph->slot_count * sizeof(Slot) + HUGE_PAGE);
    graph->slots = NULL;
}

static void make_table(Graph *graph, uint64_t slot_count)
{
    drop_table(graph);
    graph->slot_count = slot_count;
    graph->slots = reserve(slot_count * sizeof(Slot));
    for (uint64_t node = 1; node <= graph->last_node; node++) {
        prefetch_slot(graph, graph->ids[node + AHEAD]);
        *slot_of(graph, graph->ids[node]) = (Slot){graph->ids[node], (Node)node};
    }
}

static void number_sparse(Graph *graph, const uint64_t *ids, Node *nodes, size_t count)
{
    if (graph->last_node + count >= UINT32_MAX)
        fail("too many vertices");
    if (graph->last_node + count > graph->slot_count / 4 * 3)
        make_table(graph, 2 * graph->slot_count);
    for (size_t i = 0; i < count; i++) {
        prefetch_slot(graph, ids[i + AHEAD]);
        Slot *slot = slot_of(graph, ids[i]);
        if (!slot->node) {
            *slot = (Slot){ids[i], (Node)++graph->last_node};
            graph->ids[graph->last_node] = ids[i];
        }
        nodes[i] = slot->node;
    }
}

static void number_dense(Graph *graph, const uint64_t *ids, Node *nodes, size_t count)
{
    uint64_t greatest = 0;
    for (size_t i = 0; i < count; i++) {
        greatest = ids[i] > greatest ? ids[i] : greatest;
        nodes[i] = (Node)(ids[i] + 1);
    }
    if (greatest >= UINT32_MAX)
        fail("an id is not dense");
    if (greatest >= graph->last_node)
        graph->last_node = greatest + 1;
}

static void unite(Node *parents, Node a, Node b)
{
    Node above_a = parents[a] = parents[a] ? parents[a] : a;
    Node above_b = parents[b] = parents[b] ? parents[b] : b;
    while (above_a != above_b) {
        if (above_a > above_b) {
            parents[a] = above_b;
            if (a == above_a)
                return;
            above_a = parents[a = above_a];
        } else {
            parents[b] = above_a;
            if (b == above_b)
                return;
            above_b = parents[b = above_b];
        }
    }
}

static void unite_all(const Graph *graph, const Node *nodes, size_t count)
{
    Node *parents = graph->parents;
    for (size_t i = 0; i < count; i += 2) {
        for (size_t end = 0; end < 2; end++) {
            __builtin_prefetch(&parents[nodes[i + 2 * AHEAD + end]], 1);
            __builtin_prefetch(&parents[parents[nodes[i + AHEAD + end]]], 1);
        }
        unite(parents, nodes[i], nodes[i + 1]);
    }
}

static void read_edges(Graph *graph, const char *path)
{
    static uint64_t ids[BLOCK_IDS + AHEAD];
    static Node nodes[BLOCK_IDS + 2 * AHEAD];
    FILE *file = fopen(path, "rb");
    struct stat about;
    if (!file || fstat(fileno(file), &about) != 0)
        fail(path);
    errno = 0;
    if (about.st_size % 16 != 0)
        fail("the edges end in the middle of a pair");
    graph->parents = reserve((UINT64_C(1) << 32) * sizeof(Node));
    if (!graph->dense) { /* for as many vertices as edges, the table need not grow */
        graph->ids = reserve((UINT64_C(1) << 32) * sizeof(uint64_t));
        uint64_t edges = (uint64_t)about.st_size / 16;
        make_table(graph, edges * 3 / 2 + 4 * BLOCK_IDS);
    }
    for (size_t count = 0; (count = 2 * fread(ids, 16, BLOCK_IDS / 2, file)) > 0;) {
        (graph->dense ? number_dense : number_sparse)(graph, ids, nodes, count);
        unite_all(graph, nodes, count);
    }
    if (ferror(file))
        fail(path);
    fclose(file);
}

/* A parent comes before its child, so one pass points every node at its root. */
static void flatten(const Graph *graph, uint64_t *least)
{
    Node *parents = graph->parents;
    for (uint64_t node = 1; node <= graph->last_node; node++) {
        __builtin_prefetch(&parents[parents[node + 2 * AHEAD]]);
        Node root = parents[node] = parents[parents[node]];
        if (!least)
            continue;
        __builtin_prefetch(&least[parents[parents[node + AHEAD]]], 1);
        if (root == node || graph->ids[node] < least[root])
            least[root] = graph->ids[node];
    }
}

static void write_labels(const Graph *graph, const uint64_t *least, const char *path)
{
    static uint64_t rows[BLOCK_IDS];
    FILE *file = fopen(path, "wb");
    if (!file)
        fail(path);
    size_t count = 0;
    for (uint64_t node = 1; node <= graph->last_node; node++) {
        Node root = graph->parents[node];
        if (least)
            __builtin_prefetch(&least[graph->parents[node + AHEAD]]);
        rows[count] = least ? graph->ids[node] : node - 1;
        rows[count + 1] = least ? least[root] : (uint64_t)root - 1;
        count += root ? 2 : 0;
        if (count == BLOCK_IDS || node == graph->last_node) {
            if (fwrite(rows, sizeof *rows, count, file) != count)
                fail(path);
            count = 0;
        }
    }
    if (fflush(file) != 0 || fsync(fileno(file)) != 0 || fclose(file) != 0)
        fail(path);
}

int main(int argc, char **argv)
{
    if (argc != 4 || (strcmp(argv[1], "sparse") != 0 && strcmp(argv[1], "dense") != 0)) {
        fputs(USAGE, stderr);
        return 2;
    }
    Graph graph = {.dense = strcmp(argv[1], "dense") == 0};
    read_edges(&graph, argv[2]);
    drop_table(&graph);
    uint64_t *least = graph.dense ? NULL : reserve((graph.last_node + 1) * sizeof *least);
    flatten(&graph, least);
    write_labels(&graph, least, argv[3]);
    return 0;
}
