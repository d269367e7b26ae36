/* A generated de Bruijn graph as the files that such graphs are built from. */
#ifndef SKERRY_FORMATS_GRAPH_SEQUENCE_EXPORT_H
#define SKERRY_FORMATS_GRAPH_SEQUENCE_EXPORT_H

#include "lib/generate/generator.h"

typedef enum {
    SEQUENCES_FASTA, /* reads, from either strand, that hold each edge once */
    SEQUENCES_FASTQ,
    SEQUENCES_COUNTS /* each edge as a canonical (k + 1)-mer, with its depth */
} SequenceForm;

/* Collective. Fills an existing, empty file. */
skerry_status sequence_export(skerry_job *job, Generator *generator, SequenceForm form,
                              const char *path);

#endif
