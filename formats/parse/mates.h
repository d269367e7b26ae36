/* Reads pairs of reads, from two files or from one, and marks the mates for the sink.
 *
 * Two files must be in step. Within one file, neighbours are mates if their names say so, and other
 * reads are alone; only where the names say nothing is every second read a mate. A pair belongs to
 * the share that has its first read, so FASTA or FASTQ can be shared only if no read in it is
 * alone.
 */
#ifndef SKERRY_FORMATS_PARSE_MATES_H
#define SKERRY_FORMATS_PARSE_MATES_H

#include "formats/parse/records.h"

/* As records_for_each, with the sink's marks before the reads. `visit` reads the whole sequence. */
skerry_status mates_for_each(Parser *parser, bool is_fastq, RecordVisitor visit);

#endif
