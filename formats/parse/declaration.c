/* The comment with which skerry convert declares an edge list that would otherwise be misread. It
 * stands for the flags that leave nothing to be guessed. */
#include "formats/parse/parser.h"

enum { OF_INTEGERS, OF_NAMES, OF_KMERS, OF_STRANDED_KMERS, KINDS };

#define DECLARATIONS(vertices)                                                                     \
    {                                                                                              \
        "# skerry: pairs of " vertices ", separated by tabs\n",                                    \
            "# skerry: pairs of " vertices ", separated by commas\n"                               \
    }

static const char *const LINES[KINDS][2] = {DECLARATIONS("integers"), DECLARATIONS("names"),
                                            DECLARATIONS("k-mers"),
                                            DECLARATIONS("stranded k-mers")};

const char *edge_list_declaration(Vertices vertices, char separator)
{
    size_t kind = vertices.kind == VERTICES_NUMBERS ? OF_INTEGERS : OF_NAMES;
    if (vertices.kind == VERTICES_KMERS)
        kind = vertices.canonical ? OF_KMERS : OF_STRANDED_KMERS;
    return LINES[kind][separator == ','];
}

static void follow(ReadOptions *options, size_t kind, char separator)
{
    TableOptions *table = &options->table;
    bool of_kmers = kind >= OF_KMERS && table->ids == IDS_AUTO;
    if (!options->format)
        options->format = of_kmers ? &KMER_PAIRS_FORMAT : &EDGE_LIST_FORMAT;
    if (table->ids == IDS_AUTO && !of_kmers)
        table->ids = kind == OF_INTEGERS ? IDS_NUMBERS : IDS_NAMES;
    options->both_strands |= kind == OF_STRANDED_KMERS;
    table->header = HEADER_ABSENT;
    table->columns[0] = text_of("1");
    table->columns[1] = text_of("2");
    table->separator = separator;
    table->missing = table->missing ? table->missing : "";
}

void parser_heed_declaration(Parser *parser, Text comment)
{
    for (size_t i = 0; i < 2 * (size_t)KINDS && !parser->lists_vertices; i++) {
        Text line = text_of(LINES[i / 2][i % 2]);
        if (!text_equal(comment, (Text){line.at, line.end - 1}))
            continue;
        parser->declared_options = *parser->options;
        parser->options = &parser->declared_options;
        follow(&parser->declared_options, i / 2, i % 2 ? ',' : '\t');
    }
}
