/* Decides which inputs hold the mates of which, for every command that reads pairs.
 *
 * Names decide wherever they can. Two neighbouring files whose first reads are named as mates go
 * together, and any other file stands alone, with pairs and lone reads as its names say. Only if no
 * names show a pair, and none follow a standard, are files or reads taken two by two.
 */
#ifndef SKERRY_FORMATS_INPUT_PAIRING_H
#define SKERRY_FORMATS_INPUT_PAIRING_H

#include "formats/input/input_list.h"
#include "formats/stream/read_names.h"

/* Reads in one file, the two files of mates, and files that hold both. */
typedef enum { SIDE_SINGLE, SIDE_FIRST, SIDE_SECOND, SIDE_INTERLEAVED, SIDES } Side;

/* Ranks combine theirs with a bitwise OR. */
typedef struct {
    NameSample names;
    uint32_t is_seen; /* a pipe, but for the first, is not looked at beforehand */
    uint32_t side;
} MateFile;

_Static_assert(sizeof(MateFile) % sizeof(uint64_t) == 0, "it is reduced as words");

typedef struct {
    const Input *input;
    InputReport *report;
    MateFile *files;   /* one for each input */
    size_t first, end; /* the inputs that may be reads */
    /* For a command that keeps mates together unasked, in place of --link-mates: how the run paired
     * them, if it did. */
    Pairing earlier;
} PairingRequest;

/* Local. Sets the side of each file. With --link-mates, it refuses inputs that have no mates. */
skerry_status pairing_choose(PairingRequest request, Pairing *pairing, Error *error);

/* Says in the log what the first few files of reads were taken for. */
void pairing_log(PairingRequest request);

#endif
