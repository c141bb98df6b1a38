"""Snapshots."""

from __future__ import annotations

from typing import Any

from . import _interop
from ._algorithms import Algorithms
from ._batch import Batch, lend
from ._convert import Path, Vertex, c_path, c_string, c_struct, c_text
from ._handle import held
from ._native import lib
from ._results import ExportResult, result_of
from ._watch import NOTES, Progress, Watch


class Snapshot(Algorithms):
    """The whole graph at one commit, from Store.snapshot(). It never changes, threads may share it,
    and it stays valid after its store is closed."""

    @held
    def what_if(self, batch: Batch) -> Snapshot:
        """A new snapshot that is this one with the batch applied. The store is untouched."""

        def apply(place: Any) -> int:
            lend(batch, lambda changes: lib.pmg_snapshot_apply(self._pointer, changes, place))
            return int(lib.PMG_OK)

        return Snapshot(apply)

    @held
    def export(
        self,
        path: Path,
        *,
        format: str = "edges",
        vertices: Path | None = None,
        raw: bool = False,
        around: Vertex | None = None,
        hops: int | None = None,
        progress: Progress = None,
    ) -> ExportResult:
        """Writes the graph to a file, or only the part within `hops` of the vertex `around`.

        `vertices` is the path for a table of the vertices and their properties.
        """
        texts = {
            "format": c_string(c_text(format, "format")),
            "vertices": c_string(None if vertices is None else c_path(vertices)),
            "around": c_string(
                None if around is None else c_text(str(self.name(around)), "around")
            ),
        }
        watch, result = Watch(progress), c_struct("pmg_export_result")
        options = c_struct(
            "pmg_export_options",
            raw=raw,
            hops=hops,
            progress=watch.progress,
            notes=NOTES,
            **texts,
        )
        watch.call(lib.pmg_export, self._pointer, c_path(path), options, result)
        return result_of(ExportResult, result, notes=watch.told)

    @held
    def to_scipy(self) -> Any:
        """The weights as a scipy.sparse.csr_array whose rows and columns are ids."""
        return _interop.to_scipy(self)

    @held
    def to_networkx(self) -> Any:
        """A networkx.Graph or DiGraph of names, with properties and `weight` as attributes."""
        return _interop.to_networkx(self)

    @held
    def to_pandas(self) -> Any:
        """A pandas.DataFrame of the edges: `source`, `target`, `weight` and their properties."""
        return _interop.to_pandas(self)
