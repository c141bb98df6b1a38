"""Verify, recover, restore, compact and migrate, which work on a store's path."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

import numpy as np

from ._arrays import adopt
from ._convert import Path, c_choice, c_count, c_path, c_string, c_struct
from ._errors import check
from ._names import c_snapshot_name
from ._native import lib
from ._results import (
    CompactResult,
    Fault,
    Loss,
    MigrateResult,
    RecoverResult,
    RestoreResult,
    VerifyResult,
    result_of,
)
from ._times import Moment, c_time
from ._watch import ON_FAULT, ON_LOSS, Progress, Watch


def verify(path: Path, *, at: str | None = None, progress: Progress = None) -> VerifyResult:
    """Checks every checksum and invariant, and changes nothing. It works beside a writer.

    Damage is listed in the result's `faults`. An exception means that no check could be made.
    Of named snapshots it checks the checksums; of the one named `at`, all that its graph says.
    """
    watch, result = Watch(progress), c_struct("pmg_verify_result")
    name = c_string(None if at is None else c_snapshot_name(at))
    options = c_struct("pmg_verify_options", on_fault=ON_FAULT, at=name, progress=watch.progress)
    status = watch.status_of(lib.pmg_verify, c_path(path), options, result)
    if status != lib.PMG_DAMAGED or not watch.told:
        check(status)
    return result_of(VerifyResult, result, faults=watch.told)


def recover(
    path: Path,
    into: Path,
    *,
    drop_doubtful: bool = False,
    memory_bytes: int | None = None,
    progress: Progress = None,
) -> RecoverResult:
    """Saves all that is readable of a damaged store in a new one, and tells what is lost.

    `drop_doubtful` leaves out the values that a lost part may have replaced or deleted.
    """
    watch, result = Watch(progress), c_struct("pmg_recover_result")
    options = c_struct(
        "pmg_recover_options",
        on_fault=ON_FAULT,
        on_loss=ON_LOSS,
        drop_doubtful=drop_doubtful,
        memory_bytes=memory_bytes,
        progress=watch.progress,
    )
    watch.call(lib.pmg_recover, c_path(path), c_path(into), options, result)
    faults = [item for item in watch.told if isinstance(item, Fault)]
    losses = [item for item in watch.told if isinstance(item, Loss)]
    return result_of(RecoverResult, result, faults=faults, losses=losses)


def restore(
    backup: Path,
    into: Path,
    *,
    log_from: Path | None = None,
    until: Moment | None = None,
    memory_bytes: int | None = None,
    progress: Progress = None,
) -> RestoreResult:
    """Makes a new store from a backup, and the later commits in the log of the store `log_from`.

    `until` is the last commit, or a time. LogGapError names the commits that are missing.
    """
    watch, result = Watch(progress), c_struct("pmg_restore_result")
    source = c_string(None if log_from is None else c_path(log_from))
    options = c_struct(
        "pmg_restore_options", log_from=source, memory_bytes=memory_bytes, progress=watch.progress
    )
    if isinstance(until, (datetime, np.datetime64, str)):
        options.limit, options.until_time = lib.PMG_RESTORE_TO_TIME, c_time(until)
    elif until is not None:
        options.limit, options.until_commit = lib.PMG_RESTORE_TO_COMMIT, c_count(until, "until", 64)
    watch.call(lib.pmg_restore, c_path(backup), c_path(into), options, result)
    return result_of(RestoreResult, result)


def compact(
    path: Path,
    *,
    into: Path | None = None,
    at: str | None = None,
    reorder: Literal["degree"] | None = None,
    fill: float | None = None,
    dry_run: bool = False,
    memory_bytes: int | None = None,
    progress: Progress = None,
) -> CompactResult:
    """Rewrites a store tightly: in place, while nothing has it open, or `into` a new one.

    With `dry_run` it only estimates the sizes, and the free disk that it needs. With `at` the new
    store gets the graph of that named snapshot.
    """
    watch, result = Watch(progress), c_struct("pmg_compact_result")
    destination = c_string(None if into is None else c_path(into))
    name = c_string(None if at is None else c_snapshot_name(at))
    options = c_struct(
        "pmg_compact_options",
        at=name,
        into=destination,
        reorder=c_choice(reorder, (None, "degree"), "reorder"),
        want_map=reorder is not None and not dry_run,
        fill=fill,
        dry_run=dry_run,
        memory_bytes=memory_bytes,
        progress=watch.progress,
    )
    try:
        watch.call(lib.pmg_compact, c_path(path), options, result)
    finally:
        old, new = (
            adopt(ids, result.vertices, np.uint32) if options.want_map else None
            for ids in (result.old_ids, result.new_ids)
        )
    return result_of(CompactResult, result, old_ids=old, new_ids=new)


def migrate(
    path: Path, *, memory_bytes: int | None = None, progress: Progress = None
) -> MigrateResult:
    """Brings a store of an earlier release to the newest format, as a writable open would.

    Earlier releases cannot open the result. A failure leaves the old store as it was.
    """
    watch, result = Watch(progress), c_struct("pmg_migrate_result")
    options = c_struct("pmg_migrate_options", memory_bytes=memory_bytes, progress=watch.progress)
    watch.call(lib.pmg_migrate, c_path(path), options, result)
    return result_of(MigrateResult, result)
