#include "tools/cli/input_options.h"

#include <limits.h>
#include <math.h>

#include "formats/parse/parser.h"

const char INPUT_USAGE[] =
    "Inputs are recognised by their content, may be compressed, and may be pipes or - (stdin).\n"
    "  --input-list FILE  further inputs, a path a line\n"
    "  --format NAME      edgelist, csv, paf, u64, u32, kmer-pairs, kmer-counts, reads, gfa,\n"
    "                     unitigs, fastg, lastgraph, dot, mtx, dimacs or metis\n"
    "  --ids KIND         numbers or names (default: numbers if the first edge has integers)\n"
    "  --header, --no-header\n"
    "                     whether a table's first row names its columns\n"
    "  --columns A,B      the columns with the two ends, by number or name (default: 1,2)\n"
    "  --min-weight W, --max-weight W\n"
    "                     keep only the edges whose weight lies within these bounds\n"
    "  --weight-column C  the column with the weight (default: \"weight\", or the third of three)\n"
    "  --vertices FILE    further vertices, one a line, which need have no edge\n"
    "  -k K               the length of the k-mers in reads, up to 255\n"
    "  --links RULE       link k-mers that are adjacent in reads (the default), or all that "
    "overlap\n"
    "  --min-count N      drop k-mers that were seen fewer than N times\n"
    "  --no-canonical     keep a k-mer and its reverse complement apart\n"
    "  --link-mates       link the two reads of a pair, given as two files or interleaved\n"
    "  --interleaved      every file holds both mates, whatever the reads are named\n";

ReadOptions input_options_default(void)
{
    return (ReadOptions){.min_weight = -INFINITY, .max_weight = INFINITY};
}

bool input_options_switch(ReadOptions *options, const char *flag)
{
    if (strcmp(flag, "--header") == 0)
        options->header = HEADER_PRESENT;
    else if (strcmp(flag, "--no-header") == 0)
        options->header = HEADER_ABSENT;
    else if (strcmp(flag, "--no-canonical") == 0)
        options->both_strands = true;
    else if (strcmp(flag, "--link-mates") == 0)
        options->link_mates = true;
    else if (strcmp(flag, "--interleaved") == 0)
        options->interleaved = true;
    else
        return false;
    return true;
}

static const char *format_name(int choice)
{
    const Format *format = choice ? format_at((size_t)choice - 1) : NULL;
    return format ? format->name : choice ? NULL : "auto";
}

static const Format *take_format(Argument argument)
{
    const Format *format = argument.value ? format_named(argument.value) : NULL;
    if (!format)
        argument_choice(argument, format_name);
    return format;
}

static bool is_column(Text choice)
{
    uint64_t number = 0;
    return !text_is_empty(choice) && !text_has(choice, ',') &&
           !(text_to_count(choice, &number) && number == 0);
}

static void take_columns(ReadOptions *options, Argument argument)
{
    static const char wanted[] = "two columns such as 1,6 or source,target";
    Text second = text_of(argument_text(argument, wanted));
    options->columns[0] = text_take_until(&second, ',');
    options->columns[1] = second;
    if (!is_column(options->columns[0]) || !is_column(second))
        argument_refuse(argument, wanted);
}

static void take_weight_column(ReadOptions *options, Argument argument)
{
    static const char wanted[] = "a column's number, from 1, or its name";
    options->weight_column = text_of(argument_text(argument, wanted));
    if (!is_column(options->weight_column))
        argument_refuse(argument, wanted);
}

bool input_options_take(ReadOptions *options, Argument argument)
{
    static const char *const ids[] = {"auto", "numbers", "names", NULL};
    static const char *const links[] = {"reads", "overlap", NULL};
    const char *flag = argument.flag;
    bool is_minimum = strcmp(flag, "--min-weight") == 0;
    if (is_minimum || strcmp(flag, "--max-weight") == 0) {
        *(is_minimum ? &options->min_weight : &options->max_weight) = argument_number(argument);
        options->weighs = true;
    } else if (strcmp(flag, "--format") == 0)
        options->format = take_format(argument);
    else if (strcmp(flag, "--ids") == 0)
        options->ids = (IdsChoice)argument_word(argument, ids);
    else if (strcmp(flag, "--columns") == 0)
        take_columns(options, argument);
    else if (strcmp(flag, "--weight-column") == 0)
        take_weight_column(options, argument);
    else if (strcmp(flag, "-k") == 0)
        options->k = argument_count(argument, 1, KMER_MAX_BASES);
    else if (strcmp(flag, "--links") == 0)
        options->links = (LinksChoice)(LINKS_READS + argument_word(argument, links));
    else if (strcmp(flag, "--min-count") == 0)
        options->min_count = argument_count(argument, 0, UINT_MAX);
    else
        return false;
    return true;
}

skerry_status input_options_check(const ReadOptions *options, Error *error)
{
    const char *complaint = NULL;
    if (options->weight_column.at && !options->weighs)
        complaint = "--weight-column needs --min-weight or --max-weight";
    else if (options->min_weight > options->max_weight)
        complaint = "--min-weight is above --max-weight, so no edge would be left";
    else if (options->interleaved && !options->link_mates)
        complaint = "--interleaved needs --link-mates";
    return complaint ? error_set(error, SKERRY_ERROR_ARGUMENT, "%s", complaint) : SKERRY_OK;
}
