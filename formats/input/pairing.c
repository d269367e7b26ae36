#include "formats/input/pairing.h"

#include "formats/input/input_report.h"

enum { COMPARED_FILES = 1024 }; /* how far apart two files of mates are still noticed */

static bool needs_mates(const PairingRequest *request)
{
    return request->input->options.link_mates && !request->input->guesses_mates;
}

/* Pipes that cannot be looked at are taken to be like the files before them. */
static bool are_files_of_mates(const PairingRequest *request, size_t index)
{
    const MateFile *file = &request->files[index];
    const MateFile *next = file + 1;
    if (index + 1 == request->end || file->names.opens_with_pair || next->names.opens_with_pair)
        return false;
    if (!file->is_seen)
        return index == request->first || file[-1].side != SIDE_INTERLEAVED;
    if (!next->is_seen)
        return !file->names.has_pairs && (!file->names.by_flags || file->names.first.number);
    return read_names_are_mates(file->names.first, next->names.first);
}

static bool holds_pairs(const PairingRequest *request, size_t index)
{
    const MateFile *file = &request->files[index];
    return file->is_seen ? file->names.has_pairs
                         : index > request->first && file[-1].side == SIDE_INTERLEAVED;
}

/* Returns whether it has found any mates. */
static bool pair_by_names(const PairingRequest *request)
{
    bool found = false;
    for (size_t i = request->first; i < request->end; i++) {
        MateFile *file = &request->files[i];
        if (are_files_of_mates(request, i)) {
            file->side = SIDE_FIRST;
            request->files[++i].side = SIDE_SECOND;
        } else {
            file->side = holds_pairs(request, i) ? SIDE_INTERLEAVED : SIDE_SINGLE;
        }
        found |= file->side != SIDE_SINGLE;
    }
    return found;
}

/* One lane may be named x/1 and x/2, and the next x_1 and x_2. */
static void pair_similar_names(const PairingRequest *request)
{
    MateFile *end = &request->files[request->end];
    for (MateFile *file = &request->files[request->first]; file + 1 < end; file++) {
        if (file[0].side == SIDE_SINGLE && file[1].side == SIDE_SINGLE &&
            read_names_resemble(file[0].names.first, file[1].names.first)) {
            file[0].side = SIDE_FIRST;
            file[1].side = SIDE_SECOND;
        }
    }
}

static bool share_fragments(const NameSample *a, const NameSample *b)
{
    bool share = a->first.fragment == b->first.fragment;
    for (size_t i = 0; i < MIN_HASHES; i++)
        share |= a->min_hashes[i] == b->min_hashes[i];
    return share && a->first.is_standard && b->first.is_standard &&
           (a->first.number == 0 || a->first.number != b->first.number);
}

static skerry_status doubt_single_file(const PairingRequest *request, size_t index, size_t other,
                                       Error *error)
{
    const Input *input = request->input;
    const char *advice =
        request->files[index].names.first.fragment == request->files[other].names.first.fragment
            ? "give each two files of mates one after the other"
            : "the two are out of step, so take out the reads that have lost their mates";
    if (needs_mates(request) && request->files[other].side == SIDE_SINGLE)
        return error_set(error, SKERRY_ERROR_INPUT, "%s: the mates of its reads are in %s; %s",
                         input->files[index].name, input->files[other].name, advice);
    input_report_warn(request->report, index,
                      "its reads are taken to have no mates, but those seem to be in %s; %s",
                      input->files[other].name, advice);
    return SKERRY_OK;
}

static skerry_status check_single_files(const PairingRequest *request, Error *error)
{
    const MateFile *files = request->files;
    for (size_t i = request->first; i < request->end; i++) {
        size_t end = min_u64(request->end, i + COMPARED_FILES);
        size_t other = i - min_u64(i - request->first, COMPARED_FILES);
        if (files[i].side != SIDE_SINGLE || !files[i].names.first.is_standard)
            continue;
        while (other < end &&
               (other == i || !share_fragments(&files[i].names, &files[other].names)))
            other++;
        if (other < end)
            TRY(doubt_single_file(request, i, other, error));
    }
    return SKERRY_OK;
}

static bool has_standard_names(const PairingRequest *request)
{
    bool found = false;
    for (size_t i = request->first; i < request->end; i++)
        found |= request->files[i].names.first.is_standard || request->files[i].names.by_flags;
    return found;
}

static void pair_by_order(const PairingRequest *request, Pairing pairing)
{
    for (size_t i = request->first; i < request->end; i++) {
        Side side = (i - request->first) % 2 == 0 ? SIDE_FIRST : SIDE_SECOND;
        request->files[i].side = pairing == PAIRING_INTERLEAVED ? SIDE_INTERLEAVED : side;
    }
}

/* No names show a pair. */
static skerry_status choose_order(const PairingRequest *request, Pairing *pairing, Error *error)
{
    size_t count = request->end - request->first;
    bool is_standard = has_standard_names(request);
    if (!needs_mates(request)) {
        bool repeats = request->earlier == PAIRING_FILES && count % 2 == 0 && !is_standard;
        *pairing = repeats ? PAIRING_FILES : PAIRING_NAMES;
        return SKERRY_OK;
    }
    *pairing = count > 1 ? PAIRING_FILES : PAIRING_INTERLEAVED;
    if (is_standard)
        return error_set(error, SKERRY_ERROR_INPUT,
                         "%s: by their %s, the first reads have no mates, next to them or in the "
                         "next file; leave out --link-mates, or put mates next to each other, or "
                         "give --interleaved if pairs come later",
                         request->input->files[request->first].name,
                         request->files[request->first].names.by_flags ? "flags" : "names");
    if (count > 1 && count % 2 == 1)
        return error_set(error, SKERRY_ERROR_ARGUMENT,
                         "--link-mates takes files two by two, but there are %zu; if each holds "
                         "both mates, give --interleaved",
                         count);
    return SKERRY_OK;
}

skerry_status pairing_choose(PairingRequest request, Pairing *pairing, Error *error)
{
    const ReadOptions *options = &request.input->options;
    *pairing = PAIRING_INTERLEAVED;
    if (!options->interleaved &&
        (needs_mates(&request) || request.earlier != PAIRING_INTERLEAVED)) {
        bool found = pair_by_names(&request);
        TRY(check_single_files(&request, error));
        *pairing = PAIRING_NAMES;
        if (!found)
            TRY(choose_order(&request, pairing, error));
        else if (needs_mates(&request) || request.earlier != PAIRING_NONE)
            pair_similar_names(&request);
    }
    if (*pairing != PAIRING_NAMES)
        pair_by_order(&request, *pairing);
    return SKERRY_OK;
}

void pairing_log(PairingRequest request)
{
    static const char *const texts[SIDES] = {
        [SIDE_SINGLE] = "its reads are taken to have no mates",
        [SIDE_FIRST] = "its mates are taken to be in the next file",
        [SIDE_INTERLEAVED] = "mates are taken to be interleaved"};
    const Input *input = request.input;
    size_t end = min_u64(request.end, request.first + DESCRIBED_FILES);
    for (size_t i = request.first; i < end && input->log; i++)
        if (request.files[i].names.first.fragment != 0 && texts[request.files[i].side])
            input->log(input->files[i].name, texts[request.files[i].side]);
}
