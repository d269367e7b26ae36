/* Text edge lists with integer ids: SNAP, KONECT, CSV and TSV. doc/inputs.md has the rules.
 *
 * Plain lines take a fast path that reads eight digits at a time. Whatever it is unsure of goes
 * to the careful reader of edge_line.h, which alone skips or refuses a line.
 */
#ifndef SKERRY_FORMATS_EDGE_TEXT_H
#define SKERRY_FORMATS_EDGE_TEXT_H

#include "shard.h"

skerry_status edge_text_read(Shard *shard);

#endif
