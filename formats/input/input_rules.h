/* What the heads of all inputs, and the options, say about the graph as a whole. */
#ifndef SKERRY_FORMATS_INPUT_INPUT_RULES_H
#define SKERRY_FORMATS_INPUT_INPUT_RULES_H

#include "formats/file/h5_file.h"
#include "formats/input/input_list.h"
#include "formats/parse/parser.h"

/* What one rank has found out about a file. Ranks combine theirs with a bitwise OR. */
typedef struct {
    uint64_t size;                      /* or SOURCE_IS_PIPE */
    uint64_t names;                     /* in a graph file */
    uint64_t edges, tree_edges;         /* that a result was made from, and that it yields */
    KmerSettings kmer_settings;         /* of either */
    uint64_t header_digest, row_digest; /* of a table's header; of its row, if it has just one */
    Vertices vertices;
    uint16_t width, ends[2]; /* of a table whose columns were guessed; from 1 */
    bool has_words, is_lone_header;
    unsigned uses;
    bool is_known;                 /* only the first pipe is looked at beforehand */
    bool is_graph_file, is_result; /* a result is a graph file too */
    bool is_bounded;               /* the options' bounds apply to what a graph file keeps */
    bool any_vertices, overlaps, has_segments;
} FileInfo;

_Static_assert(sizeof(FileInfo) % sizeof(uint64_t) == 0, "it is reduced as words");

void file_info_from_layout(FileInfo *info, const Layout *layout);

/* What an open graph file or result says about itself. */
skerry_status file_info_from_stored(FileInfo *info, const StoredFile *file,
                                    const ReadOptions *options);

typedef struct {
    GraphRules graph;
    const char *first_name; /* of the file that set the kind of the vertices */
    size_t leading_results; /* the inputs that come before any pair of files */
    bool has_words;         /* some ids are no integers */
    const FileInfo *moved;  /* the first table whose header has moved the ends; or NULL */
} InputRules;

/* Makes an empty file of each part whose one row is the header of the first part that has one. */
void file_infos_drop_lone_headers(FileInfo *infos, size_t count);

/* Local, and the same on every rank. Refuses inputs that do not go together, and options that none
 * of them uses. */
skerry_status input_rules_find(const Input *input, const FileInfo *infos, InputRules *rules,
                               Error *error);

/* Refuses a file that does not follow the rules. The message names no file or line. */
skerry_status input_rules_admit(const Input *input, const InputRules *rules, const FileInfo *info,
                                Error *error);

#endif
