#include "pmagraph/backup.h"

#include "engine/base/try.h"
#include "tools/cli/output.h"
#include "tools/cli/progress.h"
#include "tools/cli/store.h"

#include <inttypes.h>

static void report_update(const pmg_backup_result *result) {
    if (result->guessed) {
        cli_note(
            "release 1 made this backup, so only its contents showed that it was this store's");
    }
    if (result->copied_all) {
        cli_note("everything was copied, because of a compaction or of the format of release 1");
    }
    if (result->written_bytes == 0) {
        printf("up to date at commit %" PRIu64 "\n", result->commit);
        return;
    }
    printf("updated from commit %" PRIu64 " to %" PRIu64 ": %" PRIu64 " vertices, %" PRIu64
           " edges, %s written\n",
           result->previous_commit, result->commit, result->vertices, result->edges,
           cli_bytes(result->written_bytes).text);
}

static pmg_status copy(pmg_store *store, const cli_arguments *arguments) {
    pmg_backup_options options = {sizeof options, cli_progress(), cli_has(arguments, "update"),
                                  cli_text(arguments, "at")};
    pmg_backup_result result = {.size = sizeof result};
    TRY(pmg_backup(store, cli_operand(arguments, 1), &options, &result));
    cli_progress_clear();
    if (result.updated) {
        report_update(&result);
        return PMG_OK;
    }
    printf("copied commit %" PRIu64 ": %" PRIu64 " vertices, %" PRIu64 " edges, %s\n",
           result.commit, result.vertices, result.edges, cli_bytes(result.disk_bytes).text);
    return PMG_OK;
}

static pmg_status backup(const cli_arguments *arguments) {
    pmg_store *store = NULL;
    if (cli_has(arguments, "update") && cli_has(arguments, "at")) {
        return cli_usage_error("--update goes to the latest commit, so it takes no --at");
    }
    TRY(cli_open(cli_operand(arguments, 0), CLI_READ, &store));
    return cli_close(store, copy(store, arguments));
}

static const cli_option options[] = {
    {"update", NULL, "If DEST exists, bring it up to date, copying only what is new"},
    {"at", "NAME", "Copy the commit of this named snapshot, and no names"},
    {0},
};

static const cli_command command = {
    .name = "backup",
    .operands = "STORE DEST",
    .summary = "Copy the latest commit into a new store, or update a backup",
    .details = "Writers go on meanwhile. DEST must not exist, and appears only once it is whole "
               "and synced. It keeps the commit's number, the history's hash and the named "
               "snapshots, so that 'restore' can go on from it.\n"
               "An update is atomic too, and readers of DEST go on. It refuses a DEST that is no "
               "backup of STORE, or has been written to.",
    .example = "pmagraph backup friends friends-monday\n"
               "pmagraph backup friends friends-nightly --update",
    .options = options,
    .run = backup,
};
CLI_REGISTER(command)
