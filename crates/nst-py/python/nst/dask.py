"""A survey that is larger than one machine: a Dask DataFrame or an LSDB catalogue, on any Dask scheduler."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from dask.base import compute
from dask.delayed import Delayed, delayed

from . import _nst
from ._options import Options, resolve
from ._survey import Results
from ._tables import NAME, UNNAMED_INDEX, as_file

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["search"]

# A partition's curves as bytes, and what was read as JSON.
_Piece = tuple[bytes, str | None]


def _read(job: _nst.Job, partition: Any) -> _Piece:
    if len(partition) == 0:
        return b"", None
    with as_file(partition) as path:
        return job.read(path)


def _numbered(partition: Any, before: int) -> Any:
    """The partition, with the ids that its rows would get if they followed `before` others in one table."""
    rows = range(before + 1, before + len(partition) + 1)
    return partition.set_axis([f"{NAME}:{row}" if row > 1 else NAME for row in rows])


def _describe(piece: _Piece) -> tuple[list[tuple[str, str]], str | None]:
    return _nst.names(piece[0]), piece[1]


def _select(piece: _Piece, ids: frozenset[str], keep: bool) -> bytes:
    return _nst.select(piece[0], set(ids), keep)


def _score(job: _nst.Job, pieces: list[bytes], prior: str) -> str:
    return job.score(pieces, prior)


class _Survey:
    """The partitions as lazy pieces, and which of them hold each object."""

    def __init__(self, job: Delayed, partitions: list[Delayed]) -> None:
        self._load(job, partitions)
        if self._ids_are_local():
            starts = accumulate(compute(*map(delayed(len), partitions)), initial=0)
            self._load(job, list(map(delayed(_numbered), partitions, starts)))

    def _ids_are_local(self) -> bool:
        """Whether the objects are rows of nested curves, and each partition numbers its own."""
        ids = {
            columns.split(",")[0] for reading in self.readings for columns in json.loads(reading)["columns"]
        }
        is_repeated = any(len(places) > 1 for places in self.homes.values())
        return "id = file name and row" in ids or (f"id = {UNNAMED_INDEX}" in ids and is_repeated)

    def _load(self, job: Delayed, partitions: list[Delayed]) -> None:
        self.pieces = [delayed(_read)(job, partition) for partition in partitions]
        self.homes: dict[str, list[int]] = defaultdict(list)
        self.names: set[tuple[str, str]] = set()
        self.readings: list[str] = []
        for place, (names, reading) in enumerate(compute(*map(delayed(_describe), self.pieces))):
            self.readings += [reading] if reading else []
            self.names.update(names)
            for id in {id for id, _ in names}:
                self.homes[id].append(place)

    def select(self, place: int, ids: Iterable[str], keep: bool = True) -> Delayed:
        selected: Delayed = delayed(_select)(
            self.pieces[place], delayed(frozenset(ids), traverse=False), keep
        )
        return selected

    def gather(self, ids: Iterable[str]) -> list[bytes]:
        """Brings every row of some objects here."""
        wanted = defaultdict(set)
        for id in ids:
            for place in self.homes[id]:
                wanted[place].add(id)
        return list(compute(*(self.select(place, held) for place, held in wanted.items())))

    def groups(self) -> list[list[Delayed]]:
        """Each partition's whole objects. One that straddles partitions goes to the first of them."""
        moves: dict[int, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
        for id, (first, *others) in self.homes.items():
            for place in others:
                moves[place][first].add(id)
        groups = [
            [self.select(place, set().union(*moves[place].values()), False)]
            for place in range(len(self.pieces))
        ]
        for place, targets in moves.items():
            for first, ids in targets.items():
                groups[first].append(self.select(place, ids))
        return groups


def search(data: Any, **options: Unpack[Options]) -> Results:
    """Does `nst.search` on a Dask DataFrame or an LSDB catalogue, and gives the same table.

    It runs on the current Dask client, or on Dask's local scheduler if there is none. The prior is
    fitted once, each partition is scored by one task, and significance is computed here over all
    the rows. The partitions are read several times; persist them if that is slow. Objects may
    straddle partitions, but if nearly all do, sort or index by id first, which is much cheaper.
    """
    if not hasattr(data, "to_delayed"):
        raise TypeError(f"expected a Dask DataFrame or an LSDB catalogue, not {type(data).__name__}")
    job = resolve(options)
    survey = _Survey(delayed(job, traverse=False), list(data.to_delayed()))
    if not survey.homes:
        raise ValueError("the data hold no light curve that can be used")
    names = list(survey.names)
    job = job.suited(names, survey.gather)
    shared = delayed(job, traverse=False)
    prior = job.prior(names, survey.gather)
    batches = compute(*(delayed(_score)(shared, group, prior) for group in survey.groups()))
    return Results(job.conclude(names, survey.gather, prior, list(batches), survey.readings))
