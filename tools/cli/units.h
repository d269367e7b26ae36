/* Sizes and times as people write them. */
#ifndef SKERRY_TOOLS_CLI_UNITS_H
#define SKERRY_TOOLS_CLI_UNITS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    char text[32];
} Amount;

/* Reads a positive size such as 65536, 64K, 256MiB or 1.5G. Every unit is a power of 1024. */
bool parse_size(const char *text, uint64_t *bytes);

Amount show_size(uint64_t bytes);
Amount show_seconds(double seconds);

#endif
