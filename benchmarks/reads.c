/* skerry-reads: streams FASTQ reads of a random genome, from both strands, in constant memory. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base/hash.h"

static const char USAGE[] = "usage: skerry-reads BYTES COVERAGE ERRORS_PER_BASE > FILE\n";

enum { READ_BASES = 150, RECORD_BYTES = 2 * READ_BASES + 20 };

static uint64_t base_at(uint64_t position)
{
    return hash_mix(hash_mix(position / 32 + 1)) >> position % 32 * 2 & 3;
}

static void print_read(uint64_t number, uint64_t genome_bases, double errors, uint64_t *seed)
{
    uint64_t start = hash_reduce(hash_next(seed), genome_bases - READ_BASES + 1);
    bool reversed = hash_reduce(hash_next(seed), 2);
    char bases[READ_BASES];
    char qualities[READ_BASES];
    for (uint64_t i = 0; i < READ_BASES; i++) {
        uint64_t base = reversed ? 3 - base_at(start + READ_BASES - 1 - i) : base_at(start + i);
        if ((double)hash_next(seed) < errors * 0x1p64)
            base ^= 1 + hash_reduce(hash_next(seed), 3);
        bases[i] = "ACGT"[base];
        qualities[i] = (char)('5' + hash_reduce(hash_next(seed), 20));
    }
    printf("@read%010" PRIu64 "\n%.*s\n+\n%.*s\n", number, READ_BASES, bases, READ_BASES,
           qualities);
}

int main(int argc, char **argv)
{
    double bytes = argc == 4 ? strtod(argv[1], NULL) : 0;
    double coverage = argc == 4 ? strtod(argv[2], NULL) : 0;
    double bases = bytes / RECORD_BYTES * READ_BASES / coverage;
    if (!(bytes < 0x1p60 && bases >= READ_BASES && bases < 0x1p60)) {
        fputs(USAGE, stderr);
        return 2;
    }
    uint64_t seed = UINT64_C(1) << 62;
    double errors = strtod(argv[3], NULL);
    for (uint64_t i = 0; i < (uint64_t)bytes / RECORD_BYTES && !ferror(stdout); i++)
        print_read(i, (uint64_t)bases, errors, &seed);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return 0;
    perror("skerry-reads: cannot write");
    return 1;
}
