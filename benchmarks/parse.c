/* skerry-parse: times the reading and parsing of one file on one core, with nothing downstream. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/parse/parser.h"
#include "formats/parse/scan.h"
#include "lib/base/budget.h"
#include "lib/base/machine.h"

typedef struct {
    int descriptor;
    Error error;
    Budget budget;
    uint64_t edges;
    Emitter emitter;
} Bench;

static void *allocate(void *budget, size_t bytes)
{
    return budget_alloc(budget, bytes);
}

static void release(void *budget, void *memory)
{
    budget_free(budget, memory);
}

static skerry_status read_file(void *state, uint64_t offset, void *data, size_t bytes, size_t *got)
{
    Bench *bench = state;
    ssize_t count = pread(bench->descriptor, data, bytes, (off_t)offset);
    *got = (size_t)count;
    return count > 0 ? SKERRY_OK : error_set(&bench->error, SKERRY_ERROR_IO, "cannot read");
}

static skerry_status count_edges(void *bench, const Pair *edges, size_t count)
{
    (void)edges;
    ((Bench *)bench)->edges += count;
    return SKERRY_OK;
}

static skerry_status skip_vertices(void *bench, const Pair *vertices, size_t count)
{
    (void)count;
    return count_edges(bench, vertices, 0);
}

static skerry_status count_key(void *bench, const void *key, size_t length, Step step, bool counted)
{
    (void)key;
    (void)length;
    (void)counted;
    return count_edges(bench, NULL, step == STEP_NEXT);
}

static skerry_status parse(Bench *bench, Parser *parser, Source source)
{
    TRY(parser_open(parser, source));
    bench->emitter.sink = (GraphSink){count_edges, skip_vertices, count_key, .state = bench};
    bench->emitter.rules.vertices = parser->layout.vertices;
    bench->emitter.error = &bench->error;
    parser->emitter = &bench->emitter;
    return parser_read(parser);
}

int main(int argc, char **argv)
{
    static Bench bench;
    struct stat file;
    bench.descriptor = argc == 2 ? open(argv[1], O_RDONLY | O_CLOEXEC) : -1;
    if (bench.descriptor < 0 || fstat(bench.descriptor, &file) != 0) {
        fputs("usage: skerry-parse FILE\n", stderr);
        return 2;
    }
    bench.budget = (Budget){.error = &bench.error, .limit_bytes = UINT64_MAX};
    Host host = {&bench.error, allocate, release, &bench.budget, .block_bytes = HOST_BLOCK_BYTES};
    Parser parser = {.host = &host, .options = &(ReadOptions){0}};
    double start = machine_seconds();
    parse(&bench, &parser, (Source){read_file, &bench, (uint64_t)file.st_size, .name = argv[1]});
    parser_close(&parser);
    if (bench.error.status != SKERRY_OK) {
        fprintf(stderr, "skerry-parse: %s\n", bench.error.message);
        return 1;
    }
    printf("{\"edges\": %" PRIu64 ", \"seconds\": %.4f, \"code\": \"%s\"}\n", bench.edges,
           machine_seconds() - start, best_scans()->name);
    return 0;
}
