/* The interface between the parser and the input formats: the callbacks that a format provides, the
 * parser's state that they work on, and the helpers that they share. doc/inputs.md has the rules of
 * each format. */
#ifndef SKERRY_FORMATS_PARSE_FORMAT_H
#define SKERRY_FORMATS_PARSE_FORMAT_H

#include "formats/parse/emitter.h"
#include "formats/parse/options.h"
#include "formats/stream/findings.h"
#include "formats/stream/lines.h"
#include "formats/stream/read_names.h"
#include "formats/table/layout.h"

/* More than the largest published graphs have, and little enough to be refused as a typing error
 * before it fills a disk. */
#define MAX_DECLARED_VERTICES (UINT64_C(1) << 36)

enum { REMEMBERED_WARNINGS = 4 };

typedef enum { MATRIX_SQUARE, MATRIX_LOWER, MATRIX_LOWER_AND_DIAGONAL, MATRIX_UPPER } MatrixPart;

typedef struct {
    MatrixPart part;
    uint64_t size;              /* 0 if it is not known */
    bool has_count, has_header; /* in the first line */
    bool has_corner;            /* the header has a field above the labels */
    bool has_labels;            /* in front of the rows */
} MatrixShape;

typedef struct {
    const Format *format;
    Vertices vertices;
    bool any_vertices; /* the file goes with every kind: it is empty, or only lists vertices */
    bool overlaps;     /* its k-mers are linked by their overlaps */
    bool whole;        /* it cannot be shared */
    unsigned uses;
    char detail[96]; /* for the log */

    TableLayout table;
    MatrixShape matrix;
    char delimiters[16]; /* between the ids in a list of neighbours */
    bool has_colons;     /* after the first of them */

    /* A head that declares vertices 1..rows, perhaps columns too, and a number of entries. */
    uint64_t rows, columns, entries, head_line;
    uint64_t head_rows; /* that the head has taken, and that count as rows all the same */
    unsigned vertex_weights;
    bool edge_weights;
    bool may_count_twice; /* the head may count each entry once for either end */

    unsigned dump_bases;      /* of each k-mer in a dump */
    uint64_t unwritten_bases; /* at the start of each node of a LastGraph */
    NameSample read_names;
} Layout;

/* Sums over the shares of a file. */
typedef struct {
    uint64_t records, entries; /* to compare with what the head declares */
    /* For the summary: all rows but headers and comments, and those of them that bounds or missing
     * values have dropped. They move to the findings at each position and at the end. */
    uint64_t rows, dropped_rows;
} Tally;

typedef struct {
    uint64_t records;
    /* Bit p, below 4: it is regular if the first record starts p of its lines in. Bit 8 + p: a read
     * would lack its mate if the first pair started p lines in, or p records of FASTA. */
    uint64_t phases;
} Prescan;

enum { RECORD_PHASES = 4, PAIR_PHASES = 8, FIRST_PAIR_PHASE_BIT = 8 };

typedef struct {
    LinesPosition lines,
        mates;                 /* of a binary file: only the read, and its offset as `text_bytes` */
    uint64_t records, entries; /* of the tally */
    uint64_t mates_by_name;
} ParserPosition;

typedef struct Parser Parser;

/* A lone read or a pair. */
typedef struct {
    uint64_t line, mate_line; /* of the headers; the second is 0 for a lone read */
    uint64_t letters;
} Fragment;

/* A record of an assembly graph, or one end of a link. */
typedef struct {
    Text name;
    bool is_reversed; /* it is the segment's other strand */
    double depth;     /* 0 if the file does not say */
} Segment;

/* All calls are optional. */
typedef struct {
    /* For tables, GFA, FASTA and FASTQ. It gets the latest line if that starts a record, before the
     * record emits anything. If `is_read` is false the parser ignores the record, and the callback
     * may take the rest of it. Lines count from the start of the file, so it is not shared. */
    skerry_status (*at_record)(void *state, Parser *parser, Text line, bool is_read);
    skerry_status (*after_fragment)(void *state, const Parser *parser, Fragment fragment);
    void *state;
    /* The owner of the parser calls it once for each file, when the head has been read. */
    skerry_status (*at_head)(void *state, const Parser *parser);
    /* For unitigs and FASTG: each link of a record, and then its sequence, piece by piece. */
    skerry_status (*at_link)(void *state, Segment from, Segment to);
    skerry_status (*at_letters)(void *state, const Parser *parser, Segment segment, Text letters);
    /* For those, GFA and LastGraph. The bases are 0 if the file does not tell them. */
    skerry_status (*after_segment)(void *state, Segment segment, uint64_t bases);
} RecordObserver;

/* It must not be moved while it is open. */
struct Parser {
    /* The caller sets these, and zeroes the rest. */
    Host *host;
    const ReadOptions *options;
    bool lists_vertices, masks;
    void (*note)(const char *name, const char *text); /* NULL to stay silent */
    Findings *findings;                               /* NULL to ignore them */
    size_t file_index;                                /* for warnings */

    const char *name;
    ReadOptions declared_options; /* where `options` points if the file declares its layout */
    Lines lines;
    Layout layout;
    const char *origin, *origin_title; /* "bam" and "BAM", if the lines are made of that */
    uint64_t share_start, share_end;
    const Format *opened; /* the binary format that is to be closed */
    void *reader;         /* its own state */
    bool is_shared;
    bool reads_units; /* so the offsets of its reads do not say how far it is */

    /* The caller sets these before parser_read. */
    Emitter *emitter;
    uint64_t records_before; /* by the prescans of the earlier shares */
    Parser *mates;           /* the second file of a pair */
    bool mates_by_name;      /* other inputs show that mates have the same name */
    bool guesses_mates;      /* the user did not ask for pairs */
    /* These are optional, and for parser_prescan too. */
    const ParserPosition *resume;
    skerry_status (*at_position)(void *state, const ParserPosition *position);
    void *position_state;
    RecordObserver observer;

    Tally tally;
    bool met_sign;                           /* a failure is that of a signed id among integers */
    const char *warned[REMEMBERED_WARNINGS]; /* formats, so that a repeat costs next to nothing */
    bool is_second_file, at_second_mate;     /* for the observer */
    bool at_mates;                           /* a failure concerns the second file */
};

/* The start of a file, after its leading comments and blank lines. */
typedef struct {
    Text text;
    bool is_all;
    const char *name;
    Text banner;       /* of Matrix Market, from its second word on; NULL if there is none */
    Text last_comment; /* with its mark */
    bool is_bipartite; /* KONECT says so */
} Window;

/* In an assembly graph, the vertices that a format emits are the records of segments: one for each,
 * or one for each strand. In dot, any mention defines one. */
typedef enum { SEGMENTS_NONE, SEGMENTS_ONCE, SEGMENTS_BY_STRAND, SEGMENTS_IMPLICIT } Segmenting;

struct Format {
    const char *name;  /* for --format */
    const char *title; /* for the log */
    unsigned id_bytes; /* of a format of bare pairs */
    Segmenting segments;
    bool (*recognise)(const Window *window, const ReadOptions *options);
    /* Sets the layout. It may take lines, after which the window is no longer valid. */
    skerry_status (*read_head)(Parser *parser, const Window *window);
    /* A binary format has these in place of the last two. It has no lines, only their stream, which
     * is at its start when `open` sets the layout. A signature counts before anything that the
     * options say of text. `close` is optional, and follows whatever `open` has returned. */
    bool (*has_signature)(Text start);
    const char *ending; /* optional: of the path of a file that is this, however it starts */
    skerry_status (*open)(Parser *parser);
    void (*close)(Parser *parser);
    skerry_status (*read)(Parser *parser);
    skerry_status (*prescan)(Parser *parser, Prescan *prescan);
    /* For a head that declares entries: what they are, if their tally must equal that; or a check.
     */
    const char *entries_title;
    skerry_status (*check)(const Layout *layout, Tally total, Error *error);
};

extern const Format EDGE_LIST_FORMAT, CSV_FORMAT, PAF_FORMAT, KMER_PAIRS_FORMAT, KMER_COUNTS_FORMAT,
    KMER_LIST_FORMAT, KMER_FASTA_FORMAT, READS_FORMAT, FASTA_FORMAT, FASTQ_FORMAT, GFA_FORMAT,
    UNITIGS_FORMAT, FASTG_FORMAT, LASTGRAPH_FORMAT, DOT_FORMAT, MATRIX_MARKET_FORMAT, DIMACS_FORMAT,
    METIS_FORMAT, U64_FORMAT, U32_FORMAT, VERTEX_LIST_FORMAT, FASTA_NAMES_FORMAT, ADJACENCY_FORMAT,
    SIF_FORMAT, DENSE_MATRIX_FORMAT;

extern const Format KMC_FORMAT, GRAPH500_FORMAT, NPY_FORMAT, PARQUET_FORMAT;

/* Of a file without records, which goes with any other. */
extern const Layout EMPTY_LAYOUT;

static inline bool parser_can_share(const Parser *parser)
{
    return stream_can_split(&parser->lines.stream) && !parser->layout.whole &&
           !parser->observer.at_record;
}

/* For formats whose records are not lines: call it between records, while lines.has_new_block is
 * set. */
skerry_status parser_report_position(void *parser);

static inline skerry_status parser_meet_record(Parser *parser, Text line, bool is_read)
{
    const RecordObserver *observer = &parser->observer;
    return observer->at_record && line.at
               ? observer->at_record(observer->state, parser, line, is_read)
               : SKERRY_OK;
}

static inline skerry_status parser_end_fragment(const Parser *parser, Fragment fragment)
{
    const RecordObserver *observer = &parser->observer;
    return observer->after_fragment ? observer->after_fragment(observer->state, parser, fragment)
                                    : SKERRY_OK;
}

static inline skerry_status parser_meet_link(const Parser *parser, Segment from, Segment to)
{
    const RecordObserver *observer = &parser->observer;
    return observer->at_link ? observer->at_link(observer->state, from, to) : SKERRY_OK;
}

static inline skerry_status parser_end_segment(const Parser *parser, Segment segment,
                                               uint64_t bases)
{
    const RecordObserver *observer = &parser->observer;
    return observer->after_segment ? observer->after_segment(observer->state, segment, bases)
                                   : SKERRY_OK;
}

/* For formats. Fails the reading at the latest line. */
skerry_status parser_refuse(const Parser *parser, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Says what was done, where there is no doubt that it is right. */
void parser_note(const Parser *parser, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Says that the graph may not be the one that was meant, and what settles it. Call it from a head
 * or for any row, however often: of the calls with one format, the first in the inputs stands. */
void parser_warn(Parser *parser, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Moves the tally's rows to the findings. */
void parser_hand_in_rows(Parser *parser);

/* Sets the kind of the vertices by the first two ids, which may be the same, and by --ids. */
void parser_choose_ids(Parser *parser, Text first, Text second);

/* Reads a number from a head, and refuses a count of vertices beyond the limit. */
skerry_status parser_count(const Parser *parser, Text word, const char *what, uint64_t *count);
skerry_status parser_vertex_count(const Parser *parser, Text word, uint64_t *count);

/* Reads the number of a vertex that a head has declared. */
skerry_status parser_index(const Parser *parser, Text word, uint64_t most, uint64_t *index);

/* For dumps of k-mers: sets the layout by their length, and passes one on if its count lies within
 * the bounds. 32 readable bytes must follow it. */
skerry_status kmer_counts_choose_k(Parser *parser, size_t bases);
skerry_status kmer_counts_take(Parser *parser, Text kmer, uint64_t count);

/* Takes the next word off a line as a weight, if weights are only shown. It is NaN if they are not,
 * or if the word is no number. */
skerry_status parser_shown_weight(Parser *parser, Text *line, double *weight);

/* Takes the next line that is not blank off a window's text; line.at is NULL if there is none. */
Text window_take_row(Text *rest);

/* Whether a file's name has an ending such as ".mtx", before that of any compression. */
bool name_has_ending(const char *name, const char *ending);
bool name_says_compressed(const char *name);

/* Refuse files that are known to be something else, by their first bytes and by their first row. */
skerry_status refuse_foreign_start(Parser *parser, Text start);
skerry_status refuse_foreign_rows(const Parser *parser, const Window *window);

#endif
