#include "tools/sweep/spectrum.h"

#include <float.h>
#include <inttypes.h>
#include <stdlib.h>

#include "formats/graph/graph_weights.h"
#include "formats/table/values.h"
#include "tools/cli/summary.h"

enum { MOST_WEIGHT_BINS = 50 };

#define SIGN_BIT (UINT64_C(1) << 63)

static uint64_t ordered_word(double weight)
{
    uint64_t word = 0;
    memcpy(&word, &weight, sizeof word);
    return word & SIGN_BIT ? ~word : word | SIGN_BIT;
}

static double weight_of_word(uint64_t word)
{
    double weight = 0;
    word = word & SIGN_BIT ? word ^ SIGN_BIT : ~word;
    memcpy(&weight, &word, sizeof weight);
    return weight;
}

/* A k-mer with several counts goes by the greatest. */
static void add(Spectrum *spectrum, Weight weight)
{
    if (weight_is_any(weight) || isnan(weight.low))
        return;
    size_t bin = 0;
    for (size_t left = spectrum->bins; left > 1; left -= left / 2)
        bin += spectrum->starts[bin + left / 2] <= weight.low ? left / 2 : 0;
    spectrum->members[bin]++;
    spectrum->least[bin] = min_u64(spectrum->least[bin], ordered_word(weight.low));
    spectrum->greatest[bin] = max_u64(spectrum->greatest[bin], ordered_word(weight.low));
}

/* Adds the weights of all the edges, or of all the vertices. */
typedef struct {
    skerry_status (*scan)(void *state, Spectrum *spectrum);
    void *state;
} WeightSource;

/* Counts into the first so many bins, whose starts are set. */
static skerry_status fill(Spectrum *spectrum, size_t bins, WeightSource source, uint64_t *total)
{
    spectrum->bins = bins;
    memset(spectrum->members, 0, sizeof spectrum->members);
    memset(spectrum->least, 0xff, sizeof spectrum->least);
    memset(spectrum->greatest, 0, sizeof spectrum->greatest);
    TRY(source.scan(source.state, spectrum));
    *total = 0;
    for (size_t bin = 0; bin < bins; bin++)
        *total += spectrum->members[bin];
    return SKERRY_OK;
}

/* The counts of a dump of edges are those of its edges. */
static skerry_status fill_counts(Spectrum *spectrum, WeightSource source)
{
    uint64_t total = 0;
    for (size_t bin = 0; bin < SPECTRUM_BINS; bin++)
        spectrum->starts[bin] = bin <= EXACT_COUNTS
                                    ? (double)bin
                                    : ldexp(EXACT_COUNTS, (int)(bin - EXACT_COUNTS - 1)) + 1;
    spectrum->of_vertices = true;
    TRY(fill(spectrum, SPECTRUM_BINS, source, &total));
    spectrum->of_vertices = total > 0;
    return total > 0 ? SKERRY_OK : fill(spectrum, SPECTRUM_BINS, source, &total);
}

/* Through its text, so that 0.15 here is the 0.15 of an input. */
static double decimal(double digits, int exponent)
{
    char text[DBL_MAX_10_EXP + 16];
    snprintf(text, sizeof text, "%.0fe%d", digits, exponent);
    return strtod(text, NULL);
}

/* Both return the number of bins. */
static size_t start_evenly(Spectrum *spectrum, double least, double greatest)
{
    double rough = greatest / MOST_WEIGHT_BINS - least / MOST_WEIGHT_BINS;
    if (!(rough >= DBL_MIN))
        return 1;
    int exponent = (int)floor(log10(rough));
    double leading = rough / decimal(1, exponent);
    double factor = leading <= 1 ? 1 : leading <= 2 ? 2 : leading <= 5 ? 5 : 10;
    double first = floor(least / decimal(factor, exponent)) - 1;
    for (size_t bin = 0; bin < MOST_WEIGHT_BINS + 4; bin++)
        spectrum->starts[bin] = decimal((first + (double)bin) * factor, exponent);
    return MOST_WEIGHT_BINS + 4;
}

static size_t start_by_powers(Spectrum *spectrum, double least_positive, double greatest)
{
    int first = (int)floor(log10(least_positive));
    int last = (int)floor(log10(greatest)) + 1;
    int stride = (last - first) / MOST_WEIGHT_BINS + 1;
    size_t bins = 1;
    for (int exponent = first; exponent <= last; exponent += stride)
        spectrum->starts[bins++] = decimal(1, exponent);
    return bins;
}

/* The first scan finds the range of the finite weights, and the least above zero. */
static skerry_status fill_weights(Spectrum *spectrum, WeightSource source)
{
    enum { FINITE = 1, POSITIVE, INFINITE, SURVEY_BINS };
    const double survey[SURVEY_BINS] = {-INFINITY, -DBL_MAX, DBL_TRUE_MIN, INFINITY};
    uint64_t total = 0;
    spectrum->of_vertices = false;
    memcpy(spectrum->starts, survey, sizeof survey);
    TRY(fill(spectrum, SURVEY_BINS, source, &total));
    double least = weight_of_word(min_u64(spectrum->least[FINITE], spectrum->least[POSITIVE]));
    double least_positive = weight_of_word(spectrum->least[POSITIVE]);
    double greatest =
        weight_of_word(max_u64(spectrum->greatest[FINITE], spectrum->greatest[POSITIVE]));

    TRY(fill(spectrum, start_evenly(spectrum, least, greatest), source, &total));
    size_t first = 0;
    while (first + 1 < spectrum->bins && spectrum->members[first] == 0)
        first++;
    if (!(least >= 0 && greatest / least_positive >= 1000) || spectrum->members[first] <= total / 2)
        return SKERRY_OK;
    return fill(spectrum, start_by_powers(spectrum, least_positive, greatest), source, &total);
}

static skerry_status find(Spectrum *spectrum, Keeps keeps, WeightSource source)
{
    spectrum->keeps = keeps;
    return keeps == KEEPS_COUNTS ? fill_counts(spectrum, source) : fill_weights(spectrum, source);
}

static skerry_status add_pairs(void *spectrum, const Pair *weights, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add(spectrum, weight_of_pair(weights[i]));
    return SKERRY_OK;
}

static skerry_status scan_job(void *job, Spectrum *spectrum)
{
    Workspace *work = job_workspace(job);
    Weights *weights = &job_edge_store(job)->weights;
    TRY(edge_store_scan(spectrum->of_vertices ? &weights->vertices : &weights->edges, work,
                        add_pairs, spectrum));
    TRY(comm_reduce(work->comm, spectrum->members, spectrum->bins, MPI_SUM));
    TRY(comm_reduce(work->comm, spectrum->least, spectrum->bins, MPI_MIN));
    return comm_reduce(work->comm, spectrum->greatest, spectrum->bins, MPI_MAX);
}

skerry_status spectrum_of_job(Spectrum *spectrum, skerry_job *job)
{
    return find(spectrum, job_edge_store(job)->weights.keeps, (WeightSource){scan_job, job});
}

static skerry_status scan_file(void *file, Spectrum *spectrum)
{
    static GraphWeights weights; /* both are too large for a small stack */
    static ChunkScratch scratch;
    skerry_status status = graph_weights_open(
        &weights, file, spectrum->of_vertices ? GRAPH_DECLARED : GRAPH_EDGES, &scratch);
    for (uint64_t row = 0; status == SKERRY_OK && row < weights.rows; row++) {
        Weight weight = ANY_WEIGHT;
        status = graph_weights_get(&weights, row, &weight);
        add(spectrum, weight);
    }
    graph_weights_close(&weights);
    return status;
}

skerry_status spectrum_of_file(Spectrum *spectrum, const StoredFile *file)
{
    return find(spectrum, file->kept.keeps, (WeightSource){scan_file, (void *)file});
}

/* JSON has no word for infinity, but its readers take a number that overflows for it. */
static WeightText show(uint64_t word, bool json)
{
    double weight = weight_of_word(word);
    if (json && isinf(weight))
        return weight > 0 ? (WeightText){"1e999"} : (WeightText){"-1e999"};
    return weight_print(weight);
}

void spectrum_print(const Spectrum *spectrum, bool json)
{
    const char *members = spectrum->of_vertices ? "vertices" : "edges";
    const char *separator = "";
    if (json) {
        json_put_text("spectrum_of", members);
        json_put_key("spectrum");
        putchar('[');
    } else {
        printf("\n%-44s %14s\n", spectrum->keeps == KEEPS_COUNTS ? "count" : "weight", members);
    }
    for (size_t bin = 0; bin < spectrum->bins; bin++) {
        if (spectrum->members[bin] == 0)
            continue;
        WeightText least = show(spectrum->least[bin], json);
        WeightText greatest = show(spectrum->greatest[bin], json);
        char range[2 * sizeof least + sizeof " to "];
        snprintf(range, sizeof range, "%s to %s", least.text, greatest.text);
        if (json)
            printf("%s[%s, %s, %" PRIu64 "]", separator, least.text, greatest.text,
                   spectrum->members[bin]);
        else
            printf("%-44s %14" PRIu64 "\n",
                   spectrum->least[bin] == spectrum->greatest[bin] ? least.text : range,
                   spectrum->members[bin]);
        separator = ", ";
    }
    fputs(json ? "]" : "", stdout);
}
