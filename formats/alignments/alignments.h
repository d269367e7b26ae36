/* Makes a stream of SAM, BAM or CRAM yield its reads, as the FASTQ that `samtools fastq` prints.
 * Whatever reads or copies FASTQ thus takes these too.
 *
 * Neighbouring records with one name are a template. Its primary records give at most a first mate,
 * a last one and another read, each as it was sequenced; the names of mates end in /1 and /2. A
 * share has whole templates: those after the one that it starts in, up to the one that the next
 * share starts in.
 *
 * Cost: one pass. Mates that lie apart are brought together in memory, by one rank.
 */
#ifndef SKERRY_FORMATS_ALIGNMENTS_ALIGNMENTS_H
#define SKERRY_FORMATS_ALIGNMENTS_ALIGNMENTS_H

#include "formats/stream/stream.h"

typedef struct {
    const char *reference; /* the FASTA for CRAM; may be NULL */
    bool joins_mates;      /* each read comes next to its mate, whatever the order of the file */
    bool needs_qualities;  /* otherwise they may be made up, which is faster */
} AlignmentOptions;

/* For a stream that was just opened as text. Leaves it alone if it holds something else. */
skerry_status alignments_attach(Stream *stream, AlignmentOptions options);

#endif
