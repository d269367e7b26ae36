/* The header of NumPy's .npy, versions 1 to 3: a Python dictionary that describes one array. */
#ifndef SKERRY_FORMATS_BINARY_NPY_HEADER_H
#define SKERRY_FORMATS_BINARY_NPY_HEADER_H

#include "formats/parse/format.h"

typedef struct {
    uint64_t start; /* of the data */
    size_t value_bytes;
    bool is_signed, is_big_endian, is_fortran;
    size_t dimensions;
    uint64_t shape[2]; /* the first two */
    Excerpt shape_text;
} NpyHeader;

bool npy_has_signature(Text start);

/* Reads the parser's stream up to the data. Refuses an array of anything but integers. */
skerry_status npy_read_header(Parser *parser, NpyHeader *header);

#endif
