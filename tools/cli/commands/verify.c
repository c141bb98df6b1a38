/* The two commands that read a damaged store. */
#include "pmagraph/verify.h"

#include "engine/base/try.h"
#include "tools/cli/command.h"
#include "tools/cli/output.h"
#include "tools/cli/progress.h"

#include <inttypes.h>

static void note_fault(void *context, const pmg_fault *fault) {
    (void)context;
    cli_note("fault: %s", fault->message);
}

static pmg_status verify(const cli_arguments *arguments) {
    const char *path = cli_operand(arguments, 0);
    pmg_verify_options options = {.size = sizeof options,
                                  .on_fault = note_fault,
                                  .progress = cli_progress(),
                                  .at = cli_text(arguments, "at")};
    pmg_verify_result result = {.size = sizeof result};
    pmg_status status = pmg_verify(path, &options, &result);
    if (status == PMG_DAMAGED && result.faults > 0) {
        return pmg_set_error(status, "%s is damaged; faults found: %" PRIu64, path, result.faults);
    }
    TRY(status);
    cli_progress_clear();
    if (result.torn_end) {
        cli_note("the log ends in a half-written commit, which was never acknowledged");
    }
    printf("ok: commit %" PRIu64 "; the checkpoint at commit %" PRIu64 " has %" PRIu64
           " pages, %" PRIu64 " vertices, %" PRIu64 " edges, %" PRIu64 " keys, %" PRIu64
           " properties",
           result.commit, result.checkpoint_commit, result.pages, result.vertices, result.edges,
           result.keys, result.properties);
    if (result.named_snapshots > 0) {
        printf("; named snapshots: %" PRIu64, result.named_snapshots);
    }
    putchar('\n');
    return PMG_OK;
}

static const cli_option verify_options[] = {
    {"at", "NAME", "Check this named snapshot's degrees, counts and indexes too"},
    {0},
};

static const cli_command verify_command = {
    .name = "verify",
    .operands = "STORE",
    .summary = "Check every checksum and invariant",
    .details = "It changes nothing, and works while another process writes. Each fault is reported "
               "with its file and place, and the exit status is then 3.",
    .example = "pmagraph verify friends",
    .options = verify_options,
    .run = verify,
};
CLI_REGISTER(verify_command)

static void print_loss(void *context, const pmg_loss *loss) {
    (void)context;
    cli_progress_clear();
    printf("lost: %s\n", loss->message);
}

static pmg_status recover(const cli_arguments *arguments) {
    const char *into = cli_text(arguments, "into");
    if (!into) {
        return cli_usage_error("--into is missing; the damaged store itself is never changed");
    }
    pmg_recover_options options = {.size = sizeof options,
                                   .on_fault = note_fault,
                                   .on_loss = print_loss,
                                   .drop_doubtful = cli_has(arguments, "drop-doubtful"),
                                   .progress = cli_progress()};
    pmg_recover_result result = {.size = sizeof result};
    TRY(cli_size(arguments, "memory", &options.memory_bytes));
    TRY(pmg_recover(cli_operand(arguments, 0), into, &options, &result));
    cli_progress_clear();
    if (result.root_by_scan) {
        cli_note("the current root was not in its place, so a search of the PMA file found one");
    }
    printf("saved up to commit %" PRIu64 " in %s: %" PRIu64 " vertices, %" PRIu64 " edges, %" PRIu64
           " properties\n",
           result.commit, into, result.vertices, result.edges, result.properties);
    if (result.losses == 0) {
        puts("nothing was lost");
    } else {
        printf("missing from the checkpoint at commit %" PRIu64 ": %" PRIu64 " vertices, %" PRIu64
               " edges, %" PRIu64 " keys, %" PRIu64 " properties",
               result.checkpoint_commit, result.vertices_lost, result.edges_lost, result.keys_lost,
               result.properties_lost);
        if (result.labels_lost > 0) {
            printf(", %" PRIu64 " labels", result.labels_lost);
        }
        putchar('\n');
    }
    return PMG_OK;
}

static const cli_option recover_options[] = {
    {"into", "NEW", "Where to make the new store (required)"},
    {"memory", "SIZE", "Sort on disk past this much memory (default 2G)"},
    {"drop-doubtful", NULL, "Leave out values that a lost part may have replaced or deleted"},
    {0},
};

static const cli_command recover_command = {
    .name = "recover",
    .operands = "STORE",
    .summary = "Salvage a damaged store into a new one",
    .details = "It saves all that is readable, and prints a 'lost:' line for each range of "
               "commits, vertices, edges, types, keys, labels or properties that is not. The exit "
               "status is 0 if "
               "the new store was made, whatever was lost.\n"
               "A crash does not call for this: the next open recovers by itself.",
    .example = "pmagraph recover friends --into friends-saved",
    .options = recover_options,
    .run = recover,
};
CLI_REGISTER(recover_command)
