#include "tools/extract/partition.h"

#include "tools/extract/extract_state.h"

enum { FRAGMENT_WIDTH = 2, LABELS_AT_ONCE = 512 };

typedef struct {
    Extraction extraction;
    /* (vertex, unit) and then the unit's details. A vertex packs the file and the place of the
     * fragment in it, so that vertices are dense, and in the order of the units. */
    SampledStream fragments;
    uint64_t vertex; /* of the fragment that is being read */
    CheckpointSection section;
    Sorter sorted;
} Partition;

static skerry_status begin_fragment(void *state, Parser *parser, Text line, bool is_read)
{
    (void)line, (void)is_read;
    Partition *partition = state;
    if (parser->masks || parser->is_second_file || parser->at_second_mate)
        return SKERRY_OK;
    if (parser->lines.number >> LINE_BITS)
        return parser_refuse(parser, "partition takes at most 2^%d lines a file; split it",
                             LINE_BITS);
    partition->vertex = unit_id(parser->file_index, 0) + parser->tally.records++;
    return job_number_reads(partition->extraction.job, partition->vertex);
}

static skerry_status end_fragment(void *state, const Parser *parser, Fragment fragment)
{
    Partition *partition = state;
    Pair record[FRAGMENT_WIDTH] = {{partition->vertex, unit_id(parser->file_index, fragment.line)},
                                   details_of(fragment)};
    return sampled_stream_add(&partition->fragments, record, 1);
}

static skerry_status take_head(void *partition, const Parser *parser)
{
    return extract_take_head(&((Partition *)partition)->extraction, parser);
}

static skerry_status choose_sides(void *partition)
{
    return extract_choose_sides(&((Partition *)partition)->extraction);
}

static skerry_status serialise_fragments(Serialiser *serialiser, void *state)
{
    Partition *partition = state;
    return sampled_stream_serialise(serialiser, &partition->fragments, partition->extraction.work,
                                    FRAGMENT_WIDTH);
}

static skerry_status find_components(Partition *partition, const Input *given)
{
    Extraction *extraction = &partition->extraction;
    Input input = *given;
    input.joins_reads = true;
    input.guesses_mates = !input.options.link_mates;
    input.options.link_mates = !extraction->selection.unpaired;
    input.observer =
        (RecordObserver){begin_fragment, end_fragment, partition, .at_head = take_head};
    input.after_heads = choose_sides;
    partition->section = (CheckpointSection){"fragments", serialise_fragments, .state = partition};
    TRY(sampled_stream_open(&partition->fragments, extraction->work, FRAGMENT_WIDTH));
    TRY(checkpoint_enter(extraction->work->checkpoints, &partition->section));
    TRY(input_read(extraction->job, &input, extraction->report));
    return skerry_run(extraction->job);
}

/* Each fragment's label is its only vote. */
static skerry_status collect_votes(Extraction *extraction)
{
    uint64_t vertices[LABELS_AT_ONCE];
    uint64_t labels[LABELS_AT_ONCE];
    Batch votes = {into_sampled_stream, .state = &extraction->votes};
    TRY(sampled_stream_open(&extraction->votes, extraction->work, 1));
    for (size_t count = 1; count > 0;) {
        TRY(skerry_read_labels(extraction->job, vertices, labels, LABELS_AT_ONCE, &count));
        for (size_t i = 0; i < count; i++)
            TRY(batch_add(&votes, vertices[i], labels[i]));
        TRY(progress_poll(extraction->work->progress));
    }
    return batch_flush(&votes);
}

/* A fragment weighs its bases, and one more so that none is weightless. */
static skerry_status list_units(void *state, const Pair *records, size_t count)
{
    Extraction *extraction = state;
    for (const Pair *at = records; at < records + count * FRAGMENT_WIDTH; at += FRAGMENT_WIDTH) {
        TRY(spill_write(&extraction->units, &(Pair){at->value, at[1].value + 1}, 1));
        TRY(spill_write(&extraction->details, at + 1, 1));
    }
    return SKERRY_OK;
}

static skerry_status order_fragments(Partition *partition)
{
    Extraction *extraction = &partition->extraction;
    progress_begin(extraction->work->progress, "placing", 2 * partition->fragments.spill.count + 1);
    TRY(sampled_stream_sort(
        &partition->fragments, extraction->work,
        (SortOptions){.width = FRAGMENT_WIDTH, .key_starts = extraction->unit_starts},
        &partition->sorted));
    TRY(sorter_drain(&partition->sorted, list_units, extraction));
    sorter_free(&partition->sorted);
    return SKERRY_OK;
}

static skerry_status run_steps(Partition *partition, const Input *input, const Output *output)
{
    Extraction *extraction = &partition->extraction;
    const ReadOptions *options = &input->options;
    extraction->partitions = extraction->files.places_all = true;
    extraction->result.vertices = (Vertices){VERTICES_KMERS, options->k, !options->both_strands};
    extraction->input.log = NULL; /* input_read describes the inputs */
    TRY(extract_measure_inputs(extraction));
    TRY(files_claim(&extraction->files, output, input));
    TRY(find_components(partition, input));

    checkpoint_disable(extraction->work->checkpoints);
    TRY(collect_votes(extraction));
    job_drop_labels(extraction->job);
    TRY(extraction_divide_memory(extraction, false));
    TRY(order_fragments(partition));
    return extraction_write(extraction);
}

skerry_status partition(skerry_job *job, const Input *input, Selection selection,
                        const Output *output, InputReport *report, Extracted *extracted)
{
    Partition state = {.vertex = 0};
    extraction_open(&state.extraction, job, input, selection, report, extracted);
    run_steps(&state, input, output);
    checkpoint_leave(job_checkpoints(job), &state.section);
    skerry_status status = extraction_close(&state.extraction);
    sorter_free(&state.sorted);
    sampled_stream_free(&state.fragments);
    return status;
}
