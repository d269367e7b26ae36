/* What convert and generate share: the choice of OUT's format, its writing, and the summary. */
#ifndef SKERRY_TOOLS_CLI_GRAPH_OUTPUT_H
#define SKERRY_TOOLS_CLI_GRAPH_OUTPUT_H

#include "formats/graph/graph_export.h"
#include "tools/cli/session.h"

/* A subcommand offers the formats up to some `last`. Those past TO_MTX hold sequences. */
typedef enum {
    BY_ENDING,
    TO_GRAPH,
    TO_EDGELIST,
    TO_CSV,
    TO_U64,
    TO_MTX,
    TO_READS,
    TO_FASTQ,
    TO_KMER_COUNTS,
    TO_GFA /* offered wherever the graph is read from inputs */
} OutputFormat;

/* Takes -o and --to. */
bool graph_output_take_flag(Options *options, Argument argument, OutputFormat last);

/* Checks OUT's name, and settles options->output_format. */
skerry_status graph_output_choose(Options *options, const char *command, OutputFormat last,
                                  Error *error);

const char *graph_output_format_name(OutputFormat format);

/* Collective. Fills the claimed output, in a format up to TO_MTX, and writes OUT.names where
 * vertices have new numbers. A graph file is always made of the job's edge store. */
skerry_status graph_output_write(Session *session, EdgeSource source);

/* Collective. Reads the inputs into the job's edge store; the observer must see that. */
typedef skerry_status (*GraphReader)(void *state, RecordObserver observer);

/* Collective. Claims the output, has the graph read, writes it in any format that convert offers,
 * and puts the output in place. */
skerry_status graph_output_convert(Session *session, GraphReader read, void *state);

void graph_output_print(const Session *session, const Summary *summary);

#endif
