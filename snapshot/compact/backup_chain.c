#include "snapshot/compact/backup_chain.h"

#include "engine/pma/update.h"
#include "snapshot/compact/backup_mirror.h"
#include "snapshot/compact/compact_copy.h"
#include "snapshot/files/named_change.h"
#include "snapshot/files/named_open.h"
#include "snapshot/files/progress.h"
#include "snapshot/files/sweep.h"
#include "snapshot/store/checkpoint_fill.h"
#include "snapshot/store/named.h"

/* ---- The job ---- */

static uint64_t digest_of(history_point point, const store_root *settings,
                          const named_list *names) {
    uint64_t figures[] = {point.commit, point.history_hash, settings->keep_log_bytes,
                          settings->keep_log_seconds};
    uint64_t digest = checksum64(figures, sizeof figures, 0);
    for (size_t i = 0; i < names->name_count; i++) {
        const char *name = named_list_text(names, i);
        digest += checksum64(name, strlen(name), names->names[i].history_hash);
    }
    return digest;
}

pmg_status backup_digest(const checkpoint *base, uint64_t *digest) {
    named_list *names;
    TRY(named_list_acquire_current(base, &names));
    *digest = digest_of(root_point(&base->root), &base->root, names);
    named_list_release(names);
    return PMG_OK;
}

static pmg_status go_back_to_name(backup_job *job, pmg_store *store, const char *name) {
    backup_job_end(job);
    job->source = NULL;
    job->names = NULL;
    TRY(named_snapshot_take(store, name, &job->source));
    return named_list_create(&job->names);
}

pmg_status backup_job_begin(backup_job *job, pmg_store *store, const char *at, bool is_backup,
                            pmg_progress progress) {
    *job = (backup_job){.memory_bytes = store->options.memory_bytes, .progress = progress};
    TRY(named_snapshot_with_list(store, &job->source, &job->names));
    store_uuid uuid = job->source->base->root.uuid; /* a name's root may have another store's */
    TRY(at ? go_back_to_name(job, store, at) : PMG_OK);
    const version *graph = job->source;
    const store_root *root = &graph->base->root;
    memcpy(job->lineage.earlier, root->lineage.earlier, sizeof root->lineage.earlier);
    lineage_add(&job->lineage, root_point(root));
    job->lineage.rewrites = root->lineage.rewrites;
    if (is_backup) {
        job->lineage.source = uuid;
        job->lineage.copied_from = root_point(root);
        job->lineage.copied_digest =
            digest_of((history_point){graph->commit, graph->history_hash}, root, job->names);
    }
    /* A copy of a commit that the store then lost would be of another history. */
    bool deferred = store_durable_part(store, graph->commit) < graph->commit;
    return deferred ? writer_sync(store_as_writer(store)) : PMG_OK;
}

void backup_job_end(backup_job *job) {
    named_list_release(job->names);
    version_release(job->source);
}

/* ---- One draft ---- */

typedef struct chain {
    backup_job *job;
    checkpoint *committed; /* the old backup, or the nothing of a new generation; borrowed */
    data_files committed_files;
    named_list *committed_names;

    checkpoint *last;     /* what the drafts so far have made */
    checkpoint *mirrored; /* the source's checkpoint that `last` equals, or NULL */
    const char **dropped; /* the names that the next draft drops */
    size_t dropped_count;
} chain;

static draft_budget budget_of(const chain *self) {
    return (draft_budget){self->job->memory_bytes, pmg_threads()};
}

static pmg_status count_new_files(const chain *self, const draft *next) {
    data_files before = {0}, after = {0};
    pmg_status status = checkpoint_list_files(next->base, &before);
    status = status == PMG_OK ? draft_list_files(next, &after) : status;
    for (size_t i = 0; status == PMG_OK && i < after.count; i++) {
        bool is_new = !data_files_have(&before, after.items[i].name);
        self->job->written_bytes += is_new ? after.items[i].bytes : 0;
    }
    data_files_free(&before);
    data_files_free(&after);
    return status;
}

/* Ends a draft whose filling gave `status`, and makes it the last of the chain. `name` may be
 * NULL. */
static pmg_status add_link(chain *self, draft *next, pmg_status status, const char *name) {
    named_change naming = {
        .dropped = self->dropped, .dropped_count = self->dropped_count, .added = name};
    checkpoint *made = NULL;
    next->is_provisional = true;
    next->naming = name || self->dropped_count > 0 ? &naming : NULL;
    next->root.lineage = self->job->lineage;
    next->root.checkpoint +=
        slot_page_of(next->root.checkpoint) == slot_page_of(self->committed->root.checkpoint);
    status = status == PMG_OK ? count_new_files(self, next) : status;
    status = status == PMG_OK ? draft_commit(next) : status;
    if (status == PMG_OK) {
        status = checkpoint_of_root(self->last->files, &next->root, NULL, &made);
    }
    draft_end(next);
    named_change_end(&naming);
    TRY(status);
    checkpoint_release(self->last);
    self->last = made;
    self->dropped_count = 0;
    return PMG_OK;
}

static pmg_status add_mirror(chain *self, checkpoint *source, const char *name) {
    mirror_job job = {source, self->mirrored, &self->job->progress, &self->committed_files,
                      self->committed_names};
    draft next;
    pmg_status status = draft_begin(&next, self->last, source->root.id_bound, budget_of(self));
    next.root.checkpoint = max_of(next.root.checkpoint, source->root.checkpoint);
    TRY(add_link(self, &next, status == PMG_OK ? draft_mirror(&next, &job) : status, name));
    checkpoint_release(self->mirrored);
    self->mirrored = checkpoint_retain(source);
    return PMG_OK;
}

/* `graph` stands on the last of the chain. The source's own layers and the steps of its merges are
 * left alone, since a later update would have to copy again what they replaced. */
static pmg_status add_seal(chain *self, const version *graph) {
    seal_options options = {.kept = self->job->source->base->sealed.count, .keeps_tiers = true};
    options.kept = min_of(options.kept, self->last->sealed.count);
    draft next;
    /* Updates can fill a backup's list of layers, and that backup may then be used as a store. */
    pmg_status status = self->last->sealed.count < MAX_SEALED
                            ? checkpoint_seal_draft(&next, graph, budget_of(self), options)
                            : checkpoint_fill_draft(&next, graph, budget_of(self), NULL);
    return add_link(self, &next, status, NULL);
}

/* ---- The chain ---- */

static bool has_same_name(const named_list *list, const named_list *other, size_t position) {
    const named_root *wanted = &other->names[position];
    size_t found = named_list_find(list, named_list_text(other, position));
    return found < list->name_count && list->names[found].commit == wanted->commit &&
           list->names[found].history_hash == wanted->history_hash;
}

/* Gives the position of the first of the source's names that the backup lacks. All later ones are
 * made anew too, since a list must be in the order of its checkpoints. */
static pmg_status plan_names(chain *self, size_t *first_new) {
    const named_list *ours = self->committed_names, *theirs = self->job->names;
    *first_new = 0;
    while (*first_new < theirs->name_count && has_same_name(ours, theirs, *first_new)) {
        ++*first_new;
    }
    self->dropped = os_alloc(ours->name_count, sizeof *self->dropped);
    TRY(self->dropped ? PMG_OK : PMG_NO_MEMORY);
    for (size_t i = 0; i < ours->name_count; i++) {
        const char *name = named_list_text(ours, i);
        if (named_list_find(theirs, name) >= *first_new) {
            self->dropped[self->dropped_count++] = name;
        }
    }
    return PMG_OK;
}

static pmg_status add_whole_source(chain *self, size_t first_new) {
    const backup_job *job = self->job;
    checkpoint *base = job->source->base;
    for (size_t i = first_new; i < job->names->name_count; i++) {
        checkpoint *named;
        TRY(named_checkpoint_open(base, &job->names->names[i], &named));
        pmg_status status = add_mirror(self, named, named_list_text(job->names, i));
        checkpoint_release(named);
        TRY(status);
    }
    TRY(add_mirror(self, base, NULL));
    if (job->source->commit == base->root.commit) {
        return PMG_OK;
    }
    version *moved;
    TRY(version_rebase(job->source, self->last, &moved));
    pmg_status status = add_seal(self, moved);
    version_release(moved);
    return status;
}

/* Whether all that is new lies in the source's log, and the backup has room for it. */
static bool only_log_is_new(const chain *self, const version *own) {
    const backup_job *job = self->job;
    const store_root *ours = &own->base->root, *theirs = &job->source->base->root;
    return uuids_equal(&ours->lineage.source, &theirs->uuid) &&
           ours->lineage.rewrites == theirs->lineage.rewrites &&
           history_points_equal(ours->lineage.copied_from, root_point(theirs)) &&
           ours->keep_log_bytes == theirs->keep_log_bytes &&
           ours->keep_log_seconds == theirs->keep_log_seconds &&
           own->commit < job->source->commit && ours->sealed.count < MAX_SEALED;
}

/* Gives PMG_DONE, with nothing written, if a writer has retired that log meanwhile. */
static pmg_status add_new_commits(chain *self, version *own) {
    const version *source = self->job->source;
    const generation *files = source->base->files;
    log_tip tip = {.graph = version_retain(own), .checkpoint = own->base->root.checkpoint};
    pmg_status status = wal_reader_open(files->folder, &files->uuid, own->commit, &tip.log);
    status = status == PMG_OK ? tip_catch_up(&tip, source->commit) : status;
    if (status == PMG_OK) {
        status = add_seal(self, tip.graph);
    } else if (status == PMG_DAMAGED) {
        status = PMG_DONE;
    }
    tip_forget(&tip);
    return status;
}

static pmg_status store_names(chain *self, bool has_dropped) {
    named_list *list;
    if (self->last->root.names == self->committed->root.names) {
        return PMG_OK;
    }
    TRY(named_list_acquire_current(self->last, &list));
    self->job->written_bytes += named_list_file_bytes(list);
    pmg_status status =
        named_list_store(self->last->files, list, has_dropped || self->committed->root.names == 0);
    named_list_release(list);
    return status;
}

static pmg_status write_chain(chain *self, version *own) {
    size_t first_new;
    TRY(checkpoint_list_files(self->committed, &self->committed_files));
    TRY(named_list_acquire_current(self->committed, &self->committed_names));
    TRY(plan_names(self, &first_new));
    bool drops = self->dropped_count > 0;
    pmg_status status = PMG_DONE;
    if (own && first_new == self->job->names->name_count && only_log_is_new(self, own)) {
        status = add_new_commits(self, own);
    }
    TRY(status == PMG_DONE ? add_whole_source(self, first_new) : status);
    ASSERT(self->last->root.commit == self->job->source->commit);
    TRY(store_names(self, drops));
    return progress_report(&self->job->progress, "syncing", 0, 0);
}

/* `own` is NULL for a new generation. Gives the number of the checkpoint that it has committed. */
static pmg_status run_chain(backup_job *job, checkpoint *committed, version *own,
                            uint64_t *number) {
    generation *files = committed->files;
    chain self = {.job = job, .committed = committed, .last = checkpoint_retain(committed)};
    uint64_t pages_before = files->pages->pages_written, length = 0;
    bool may_be_current = false;
    failure first = {0};
    failure_note(&first, os_length(files->pages->file, &length));
    failure_note(&first, failure_seen(&first) ? PMG_OK : write_chain(&self, own));
    if (!failure_seen(&first)) {
        failure_note(&first, root_commit(files, &self.last->root, &may_be_current));
    }
    if (!own && !failure_seen(&first)) {
        (void)sweep_folder(self.last); /* an old backup is swept by its next writable open */
    }
    *number = self.last->root.checkpoint;
    job->written_bytes += (files->pages->pages_written - pages_before) * PAGE_BYTES;
    checkpoint_release(self.last);
    checkpoint_release(self.mirrored);
    named_list_release(self.committed_names);
    data_files_free(&self.committed_files);
    os_free((void *)self.dropped);
    if (!may_be_current && length > 0) {
        (void)sweep_folder(committed);
        (void)os_truncate(files->pages->file, length);
    }
    return failure_raise(&first);
}

pmg_status backup_write_over(backup_job *job, version *own) {
    uint64_t number;
    return run_chain(job, own->base, own, &number);
}

/* The catalog of format 1 has no volumes to copy, so such a store is written anew. */
static pmg_status fill_from_format_1(backup_job *job, checkpoint *nothing) {
    graph_copy copy = {.source = job->source,
                       .density = DENSITY_REBUILT,
                       .memory_bytes = job->memory_bytes,
                       .progress = job->progress,
                       .lineage = &job->lineage};
    TRY(copy_fill(&copy, nothing));
    job->written_bytes = root_live_bytes(&copy.written) + copy.written_catalog_bytes;
    return PMG_OK;
}

pmg_status backup_fill(void *context, checkpoint *nothing) {
    backup_job *job = context;
    if (job->source->base->old_catalog) {
        return fill_from_format_1(job, nothing);
    }
    uint64_t number;
    TRY(run_chain(job, nothing, NULL, &number));
    return wal_create(nothing->files->folder, &nothing->files->uuid, job->source->commit + 1,
                      number);
}
