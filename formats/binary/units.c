#include "formats/binary/units.h"

#include <assert.h>

Units units_of_share(Parser *parser, uint64_t count)
{
    uint64_t size = parser->lines.stream.source.size;
    Units units = {parser, count, .end = count};
    parser->reads_units = true;
    if (parser->is_shared) {
        units.at = scale_u64(count, min_u64(parser->share_start, size), size);
        units.end = scale_u64(count, min_u64(parser->share_end, size), size);
    }
    if (parser->resume)
        units.at = parser->resume->lines.text_bytes;
    return units;
}

static uint64_t offset_of(const Units *units, uint64_t unit)
{
    uint64_t size = units->parser->lines.stream.source.size;
    return size == SOURCE_IS_PIPE ? 0 : scale_u64(size, unit, max_u64(units->count, 1));
}

skerry_status units_reach(Units *units, uint64_t unit)
{
    assert(units->at <= unit && unit <= units->count);
    Parser *parser = units->parser;
    const Source *source = &parser->lines.stream.source;
    uint64_t offset = offset_of(units, unit);
    uint64_t unseen_bytes = units->by_library ? offset - offset_of(units, units->at) : 0;
    units->at = unit;
    parser_hand_in_rows(parser);
    if (source->advance)
        TRY(source->advance(source->state, offset, unseen_bytes));
    ParserPosition position = {.lines = {.read = {.offset = offset}, .text_bytes = unit},
                               .records = parser->tally.records,
                               .entries = parser->tally.entries,
                               .mates_by_name = parser->mates_by_name};
    return parser->at_position ? parser->at_position(parser->position_state, &position) : SKERRY_OK;
}
