/* What a subcommand prints on stdout when it has succeeded: aligned text, or one JSON object. */
#ifndef SKERRY_TOOLS_CLI_SUMMARY_H
#define SKERRY_TOOLS_CLI_SUMMARY_H

#include <stdio.h>

#include "formats/file/h5_file.h"

typedef struct {
    skerry_summary job;
    Vertices vertices;
    const char *route;
    int ranks;
    double seconds;
    bool resumed;
    uint64_t checkpoints;
    double checkpoint_seconds;
} Summary;

/* Each opens the object, if it has not been. A text must need no escapes; NULL gives null. */
void json_put_key(const char *key); /* the caller prints the value */
void json_put_count(const char *key, uint64_t count);
void json_put_text(const char *key, const char *text);
void json_end(void);

/* These print any text as a JSON string, to stdout or a stream. JSON must be UTF-8, so an invalid
 * byte XX becomes the lone surrogate \udcXX, which Python's surrogateescape turns back. */
void json_print_text(const char *text);
void json_write_text(FILE *stream, const char *text);

void summary_print_count(const char *key, uint64_t count, bool json);

/* What the vertices are, and how many vertices and edges there are. */
void summary_print_graph(Vertices vertices, uint64_t vertex_count, uint64_t edges, bool json);

void summary_print_components(uint64_t components, uint64_t largest, bool json);

/* The rows of the inputs and the warnings about them; or only the warnings. */
void summary_print_reading(const ReadingRecord *reading, bool json);
void summary_print_warnings(const ReadingRecord *reading, bool json);

/* The figures that only some algorithms have. */
void summary_print_route(const skerry_summary *job, const skerry_options *options, bool json);

void summary_print_checkpoints(const Summary *summary, bool json);

/* The job's use of scratch, memory and time. */
void summary_print_cost(const Summary *summary, bool json);

#endif
