#include "formats/graph/gfa_export.h"

#include "lib/job/batch.h"

#define SOURCES "%s: GFA is written from unitigs, FASTG and k-mers, but "

static skerry_status check_head(void *state, const Parser *parser)
{
    GfaExport *export = state;
    const Layout *layout = &parser->layout;
    export->heads++;
    export->fastg_heads += layout->format == &FASTG_FORMAT;
    if (layout->format == &UNITIGS_FORMAT || layout->format == &FASTG_FORMAT ||
        layout->vertices.kind == VERTICES_KMERS ||
        (layout->any_vertices && layout->format != &GFA_FORMAT))
        return SKERRY_OK;
    return skerry_fail(export->job, SKERRY_ERROR_ARGUMENT, SOURCES "%s is %s; %s",
                       export->request.name, parser->name, layout->format->title,
                       layout->format == &GFA_FORMAT
                           ? "extract copies from GFA, if all its inputs are that"
                           : "let the name end in .h5, .tsv or .csv");
}

skerry_status gfa_export_open(GfaExport **export, skerry_job *job, GfaRequest request,
                              RecordObserver *observer)
{
    Workspace *work = job_workspace(job);
    checkpoint_disable(job_checkpoints(job));
    TRY_ALLOC(work->budget, *export, 1);
    (*export)->job = job;
    (*export)->work = work;
    (*export)->request = request;
    *observer = gfa_segments_observer(*export);
    observer->at_head = check_head;
    return sampled_entries_open(&(*export)->entries, work);
}

skerry_status gfa_export_write(GfaExport *export, size_t inputs, const char *path, bool is_gzip,
                               GfaLinks *links)
{
    Comm *comm = export->work->comm;
    bool has_kmers = job_vertices(export->job).kind == VERTICES_KMERS;
    TRY(comm_reduce(comm, &export->heads, 1, MPI_SUM));
    TRY(comm_reduce(comm, &export->fastg_heads, 1, MPI_SUM));
    if (!has_kmers && export->heads < inputs)
        return skerry_fail(export->job, SKERRY_ERROR_ARGUMENT,
                           SOURCES "a stored graph or result has no sequences; give the unitigs or "
                                   "the FASTG that it was made from",
                           export->request.name);
    TRY(staged_text_open(&export->text, export->job, is_gzip));
    if (comm->rank == 0)
        TRY(staged_text_add(&export->text, text_of("H\tVN:Z:1.0\n")));
    TRY(has_kmers ? gfa_write_kmers(export) : gfa_write_segments(export, path));
    runs_free(&export->runs);
    TRY(staged_text_write(&export->text, path, true));
    *links = export->links;
    TRY(comm_reduce(comm, &links->links, 1, MPI_SUM));
    return comm_reduce(comm, &links->unknown_overlaps, 1, MPI_SUM);
}

void gfa_export_free(GfaExport *export)
{
    if (!export)
        return;
    staged_text_close(&export->text);
    runs_free(&export->runs);
    sampled_entries_free(&export->entries);
    budget_free(export->work->budget, export);
}
