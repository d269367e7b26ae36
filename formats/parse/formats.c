#include "formats/parse/formats.h"

static skerry_status read_nothing(Parser *parser)
{
    (void)parser;
    return SKERRY_OK;
}

static const Format EMPTY_FORMAT = {.name = "empty", .title = "no records", .read = read_nothing};

const Layout EMPTY_LAYOUT = {.format = &EMPTY_FORMAT, .any_vertices = true};

const Format *format_at(size_t index)
{
    static const Format *const offered[] = {&EDGE_LIST_FORMAT,
                                            &CSV_FORMAT,
                                            &PAF_FORMAT,
                                            &U64_FORMAT,
                                            &U32_FORMAT,
                                            &KMER_PAIRS_FORMAT,
                                            &KMER_COUNTS_FORMAT,
                                            &READS_FORMAT,
                                            &GFA_FORMAT,
                                            &UNITIGS_FORMAT,
                                            &FASTG_FORMAT,
                                            &LASTGRAPH_FORMAT,
                                            &DOT_FORMAT,
                                            &MATRIX_MARKET_FORMAT,
                                            &DIMACS_FORMAT,
                                            &METIS_FORMAT,
                                            NULL};
    return offered[min_u64(index, sizeof offered / sizeof(const Format *) - 1)];
}

const Format *format_named(const char *name)
{
    static const struct {
        const char *name;
        const Format *format;
    } aliases[] = {{"abc", &EDGE_LIST_FORMAT}, {"blast", &EDGE_LIST_FORMAT},
                   {"fasta", &READS_FORMAT},   {"fastq", &READS_FORMAT},
                   {"bcalm", &UNITIGS_FORMAT}, {"ggcat", &UNITIGS_FORMAT},
                   {"abyss", &DOT_FORMAT},     {"matrix-market", &MATRIX_MARKET_FORMAT}};
    for (size_t i = 0; format_at(i); i++)
        if (strcasecmp(name, format_at(i)->name) == 0)
            return format_at(i);
    for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++)
        if (strcasecmp(name, aliases[i].name) == 0)
            return aliases[i].format;
    return NULL;
}

const Format *format_recognise(const Window *window, const ReadOptions *options)
{
    /* The most particular come first. */
    static const Format *const order[] = {
        &MATRIX_MARKET_FORMAT, &UNITIGS_FORMAT, &FASTG_FORMAT, &KMER_FASTA_FORMAT, &FASTA_FORMAT,
        &FASTQ_FORMAT,         &GFA_FORMAT,     &DOT_FORMAT,   &LASTGRAPH_FORMAT,  &DIMACS_FORMAT,
        &PAF_FORMAT,           &METIS_FORMAT,   NULL};
    for (const Format *const *format = order; *format; format++)
        if ((*format)->recognise(window, options))
            return *format;
    return &EDGE_LIST_FORMAT;
}
