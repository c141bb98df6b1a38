"""Stores."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any
from uuid import UUID

from . import _igraph, _interop, _pandas
from ._arrow_import import import_tables, inputs_of, warn_of_merges
from ._batch import Batch, lend
from ._convert import Path, c_count, c_path, c_string, c_struct, c_wait, open_stream
from ._edge_rows import WEIGHT, Duplicates, Roles
from ._errors import NotFoundError, check
from ._follow import Follower, Log, wait_for_commit
from ._handle import Handle, held
from ._indexes import IndexName
from ._names import NamedSnapshot, c_snapshot_name, create_named, list_named
from ._native import ffi, lib
from ._records import Index
from ._results import ApplyResult, BackupResult, CommitResult, ImportResult, StoreInfo, result_of
from ._snapshot import Snapshot
from ._times import Moment, Time, c_age, c_time, is_time
from ._transaction import Transaction
from ._watch import Progress, Watch


class Store(Handle):
    """An open store, from pmagraph.open(). Threads may share it."""

    _kind = "store"
    _path = ""  # as it was given to open()

    def _summary(self) -> str:
        info = c_struct("pmg_store_info")
        check(lib.pmg_store_get_info(self._pointer, info))
        role = "read-only" if info.read_only else "shared" if info.shared else "writing"
        return f"{self._path!r} at commit {info.commit}, {role}"

    @held
    def info(self) -> StoreInfo:
        """The state of the files and of this handle. The graph's counts are in a snapshot's."""
        info = c_struct("pmg_store_info")
        check(lib.pmg_store_get_info(self._pointer, info))
        return result_of(StoreInfo, info, uuid=UUID(bytes=bytes(info.uuid)))

    @held
    def snapshot(self, at: str | None = None) -> Snapshot:
        """The graph at the latest commit, or as it was at the named snapshot `at`."""
        if at is None:
            return Snapshot(lib.pmg_snapshot_take, self._pointer)
        return Snapshot(lib.pmg_snapshot_take_at, self._pointer, c_snapshot_name(at))

    @held
    def create_snapshot(self, name: str) -> NamedSnapshot:
        """Keeps the latest commit under a name, until that is dropped. It copies no data."""
        return create_named(self._pointer, name)

    @held
    def drop_snapshot(self, name: str) -> None:
        """Drops a name. Snapshots at it stay valid, and its space returns when they have ended."""
        check(lib.pmg_named_snapshot_drop(self._pointer, c_snapshot_name(name)))

    @held
    def snapshots(self) -> list[NamedSnapshot]:
        """The named snapshots, the oldest first."""
        return list_named(self._pointer)

    @contextmanager
    def batch(self, *, deferred: bool = False, if_at: int | None = None) -> Iterator[Batch]:
        """For `with`: a batch that commit() gets on leaving, and that an exception drops."""
        self._hold()
        with Batch() as batch:
            yield batch
            batch.result = self.commit(batch, deferred=deferred, if_at=if_at)

    @held
    def commit(
        self, batch: Batch, *, deferred: bool = False, if_at: int | None = None
    ) -> CommitResult:
        """Applies the batch whole or not at all, and returns once it is durable.

        `deferred` returns sooner; sync() then waits. With `if_at`, it raises ConflictError unless
        the store is at that commit.
        """
        watch, result = Watch(), c_struct("pmg_commit_result")
        options = c_struct(
            "pmg_commit_options",
            deferred=deferred,
            conditional=if_at is not None,
            if_at=if_at,
            progress=watch.progress,
        )
        commit = functools.partial(watch.status_of, lib.pmg_commit, self._pointer)
        lend(batch, lambda changes: commit(changes, options, result))
        return result_of(CommitResult, result)

    @held
    def transaction(self, *, wait: float | None = None, deferred: bool = False) -> Transaction:
        """Waits for the turn, and begins a transaction; other writers wait until it ends.

        It raises BusyError after `wait` seconds, by default those of open(). `deferred` is as
        in commit().
        """
        watch = Watch()
        options = c_struct(
            "pmg_transaction_options",
            wait_ms=c_wait(wait, "wait"),
            progress=watch.progress,
            deferred=deferred,
        )
        return Transaction(
            self._hold(), watch.status_of, lib.pmg_transaction_begin, self._pointer, options
        )

    @held
    def wait_for_commit(self, after: int, timeout: float | None = None) -> int | None:
        """Waits until a commit later than `after` is durable, whichever process makes it, and
        returns the number of the newest. After `timeout` seconds it returns None."""
        return wait_for_commit(self._pointer, after, timeout)

    @held
    def follow(self, since: Moment | None = None) -> Follower:
        """The commits after `since`, which is a commit or a time, with their changes. By default
        they are those that are yet to come."""
        info = self.info()
        last = info.commit if since is None else self._commit_of(since, "since")
        if last > info.commit:
            raise NotFoundError(f"there is no commit {last}: the store is at {info.commit}")
        return Follower(self._pointer, last)

    @held
    def create_index(
        self,
        name: str,
        *,
        label: str | None = None,
        unique: bool = False,
        type: str | None = None,
        progress: Progress = None,
    ) -> None:
        """Commits and builds an index on a property of all vertices, or of those with `label`.

        With `unique`, a commit that gives two of them equal values raises NotUniqueError. With
        `type` it is an edge index, which orders each vertex's edges of that type by the property.
        """
        index, watch = IndexName(name, label, type, unique), Watch(progress)
        report = ffi.new("pmg_progress *", watch.progress or ())
        watch.call(lib.pmg_index_create, self._pointer, index.struct, report)

    def drop_index(self, name: str, *, label: str | None = None, type: str | None = None) -> None:
        """Commits the dropping of an index. If it is absent, nothing changes."""
        with self.batch() as batch:
            batch.drop_index(name, label=label, type=type)

    def indexes(self) -> list[Index]:
        """The indexes at the latest commit."""
        with self.snapshot() as graph:
            return graph.indexes()

    @held
    def sync(self) -> None:
        """Waits until every commit so far is durable."""
        check(lib.pmg_sync(self._pointer))

    @held
    def checkpoint(self) -> None:
        """Folds every commit so far into the PMA file."""
        check(lib.pmg_checkpoint(self._pointer))

    @held
    def set_keep_log(self, size_bytes: int) -> None:
        """Stores how much log is kept beyond checkpoints, for write_changes()."""
        check(lib.pmg_set_keep_log(self._pointer, c_count(size_bytes, "size_bytes", 64)))

    @held
    def set_keep_log_age(self, age: timedelta | float) -> None:
        """Stores for how long the log is kept, or for how many seconds. If a size is set too, the
        log goes once it is past either."""
        check(lib.pmg_set_keep_log_age(self._pointer, c_age(age)))

    @held
    def commit_at(self, time: Time) -> int:
        """The last commit at or before that time, or 0. LogGapError if the log cannot tell."""
        commit = ffi.new("uint64_t *")
        check(lib.pmg_commit_at_time(self._pointer, c_time(time), commit))
        return int(commit[0])

    def _commit_of(self, moment: Any, what: str) -> int:
        return self.commit_at(moment) if is_time(moment) else c_count(moment, what, 64)

    @held
    def backup(
        self, into: Path, *, update: bool = False, at: str | None = None, progress: Progress = None
    ) -> BackupResult:
        """Copies the latest durable commit into a new store, while writers go on.

        With `update`, a backup that is there already gets only what it lacks. ForeignError if it is
        no backup of this store, and DivergedError if it has been written to. With `at`, it copies
        the commit of that named snapshot instead, and no names.
        """
        watch, result = Watch(progress), c_struct("pmg_backup_result")
        name = c_string(None if at is None else c_snapshot_name(at))
        options = c_struct("pmg_backup_options", update=update, at=name, progress=watch.progress)
        watch.call(lib.pmg_backup, self._pointer, c_path(into), options, result)
        return result_of(BackupResult, result)

    @held
    def apply_changes(self, file: Path | int, *, progress: Progress = None) -> ApplyResult:
        """Commits a change stream from a path or a descriptor. After an error, the commits before
        the one that failed stay."""
        name = c_string(f"descriptor {file}".encode() if isinstance(file, int) else c_path(file))
        watch, result = Watch(progress), c_struct("pmg_apply_result")
        options = c_struct("pmg_apply_options", name=name, progress=watch.progress)
        with open_stream(file, "rb") as stream:
            watch.call(lib.pmg_changes_apply, self._pointer, stream.fileno(), options, result)
        return result_of(ApplyResult, result)

    @held
    def write_changes(
        self,
        file: Path | int,
        *,
        since: Moment = 0,
        until: Moment | None = None,
        times: bool = False,
    ) -> int:
        """Writes the durable commits after `since`, up to `until`, as a change stream to a path or
        a descriptor. Returns the number of the last, which is the next call's `since`.

        Either end is a commit or a time. With `times` the stream has each commit's time.
        """
        written, last = self._commit_of(since, "since"), self.info().commit
        if written > last:
            raise NotFoundError(f"there is no commit {written}: the store is at {last}")
        last = last if until is None else min(last, self._commit_of(until, "until"))
        write = lib.pmg_changes_write_timed if times else lib.pmg_changes_write
        entry = c_struct("pmg_log_entry")
        with Log(lib.pmg_log_open, self._pointer, written) as log:

            def advance() -> bool:
                status = lib.pmg_log_next(log._pointer, entry) if written < last else lib.PMG_DONE
                check(lib.PMG_OK if status == lib.PMG_DONE else status)
                return bool(status == lib.PMG_OK)

            more = advance()  # a gap is found before the file is touched
            with open_stream(file, "wb") as stream:
                while more:
                    check(write(stream.fileno(), entry))
                    written = entry.commit
                    more = advance()
        return written

    @held
    def from_scipy(self, matrix: Any) -> CommitResult:
        """Commits a vertex for each row of a square sparse matrix, and an edge for each entry."""
        return _interop.from_scipy(self, matrix)

    @held
    def from_networkx(
        self,
        graph: Any,
        *,
        weight: str | None = WEIGHT,
        type: str | None = None,
        serial: str | None = None,
        labels: str | None = None,
        key: str | None = None,
    ) -> CommitResult:
        """Commits a NetworkX graph. The arguments name the attributes that are an edge's weight,
        type and serial, and a vertex's labels. Other attributes are properties.

        With the serial "next", every edge is a new one. Without `serial`, a multigraph's keys are
        the serials where they can be, and else its edges are numbered from 0 for each pair and
        type. `key` adds each edge's key to its attributes, under that name.
        """
        return _interop.from_networkx(self, graph, Roles(weight, type, serial), labels, key)

    @held
    def from_igraph(
        self,
        graph: Any,
        *,
        name: str | None = "name",
        weight: str | None = WEIGHT,
        type: str | None = None,
        serial: str | None = None,
        labels: str | None = None,
    ) -> CommitResult:
        """Commits an igraph.Graph, with the arguments of from_networkx(). A vertex is named by the
        attribute `name`, or if the graph lacks that by its index."""
        return _igraph.from_igraph(self, graph, name, Roles(weight, type, serial), labels)

    @held
    def from_pandas(
        self,
        edges: Any,
        *,
        source: str = "source",
        target: str = "target",
        weight: str | None = WEIGHT,
        type: str | None = None,
        serial: str | None = None,
        duplicates: Duplicates = "last",
    ) -> CommitResult:
        """Commits a DataFrame's rows as edges. The arguments name columns, and the further columns
        are properties. By default the weight is the column "weight", or 1 if there is none.

        Rows of one edge are merged as `duplicates` says, with a ConversionWarning. With "keep", or
        the serial "next", every row is a new edge.
        """
        roles = Roles(weight, type, serial)
        return _pandas.from_pandas(self, edges, (source, target), roles, duplicates)

    @held
    def from_arrow(
        self,
        edges: Any = None,
        vertices: Any = None,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        key: str | int | None = None,
        weight: str | int | None = WEIGHT,
        type: str | int | None = None,
        serial: str | int | None = None,
        labels: str | int | None = None,
        duplicates: Duplicates = "last",
        round: bool = False,
        dry_run: bool = False,
        memory_bytes: int | None = None,
        progress: Progress = None,
    ) -> ImportResult:
        """Adds Arrow tables of edges and of vertices as one commit, as import_files() does.

        Each is a table or frame of pyarrow, pandas, Polars or DuckDB, a list of them, or a dict of
        them by their edges' type or their vertices' label. The ends, the key and the weight are
        found by their names, unless the arguments name them; weight=None takes none. The further
        columns are properties. `duplicates` is as in from_pandas().

        A value that cannot be held exactly raises an error with its column and row, and nothing is
        committed. With `round`, decimals, weights and times are rounded instead. With `dry_run`
        nothing is changed, and the result's `files` show how each table would be read.
        """
        weights = None if weight is WEIGHT else "none" if weight is None else weight
        columns = {"source": source, "target": target, "key": key, "weight": weights}
        result = import_tables(
            lib.pmg_import_arrow_into,
            self._pointer,
            inputs_of(vertices, True) + inputs_of(edges, False),
            columns | {"type": type, "serial": serial, "labels": labels},
            duplicates=duplicates,
            round=round,
            dry_run=dry_run,
            memory_bytes=memory_bytes,
            progress=progress,
        )
        return warn_of_merges(result)


def open(
    path: Path,
    *,
    create: bool = False,
    exclusive: bool = False,
    read_only: bool = False,
    shared: bool = False,
    wait: float | None = None,
    undirected: bool = False,
    numbered: bool = False,
    no_in_edges: bool = False,
    no_background: bool = False,
    no_close_checkpoint: bool = False,
    memory_bytes: int | None = None,
    progress: Progress = None,
) -> Store:
    """Opens the store in a directory, recovering it after a crash.

    `create` makes the store if it is missing, and with `exclusive` only then. `undirected`,
    `numbered` and `no_in_edges` are the kind of a new store; one that exists keeps its own. Any
    number of `read_only` handles may be open beside the writers. A writable open migrates a store
    of an earlier release, and reports that to `progress`.

    Any number of `shared` handles, in any processes, write in turn. `wait` is how many seconds to
    wait for the turn before BusyError: by default 5 for a shared handle, and none for the open of
    an ordinary writer.
    """
    watch = Watch(progress)
    options = c_struct(
        "pmg_open_options",
        create=create,
        exclusive=exclusive,
        read_only=read_only,
        shared=shared,
        wait_ms=c_wait(wait, "wait"),
        undirected=undirected,
        numbered=numbered,
        no_in_edges=no_in_edges,
        no_background=no_background,
        no_close_checkpoint=no_close_checkpoint,
        memory_bytes=memory_bytes,
        progress=watch.progress,
    )
    store = Store(watch.status_of, lib.pmg_open, c_path(path), options)
    store._path = os.fsdecode(path)
    return store
