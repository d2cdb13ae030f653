"""Not fitting anything twice: what the cache holds of one segment, and adding to it.

It has one entry for a segment's fits, and one for the past forecasts from each cut of its data.
Each entry is by the key of a model with its options. A cut's entry goes by the cut's own content,
so it serves any later triangle that has the same history.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...models import Declined, Model
from ..runtime.cache import Cache
from ..runtime.keys import content_key
from ..runtime.shelf import Shelf, merged, pack, unpack
from .fitting import FitBasis, ModelFit, fit_models
from .record import PastForecasts, cuts_of

_ENTRY = "entry"


class FitJob(NamedTuple):
    basis: FitBasis
    models: tuple[Model, ...]
    past: Mapping[int, Mapping[str, PastForecasts]] | None = None
    """By steps back, for each cut whose forecasts are to be cached: its entry so far, if any."""


class Fitted(NamedTuple):
    """What a worker adds to the cache's entries, packed."""

    fits: bytes
    past: dict[int, bytes]


def fit_packed(job: FitJob) -> Fitted:
    """It runs on a worker."""
    keys = model_keys(job.models)
    cached = {steps: own.get(_ENTRY, {}) for steps, own in (job.past or {}).items()}
    past = {
        steps: {name: own[key] for name, key in keys.items() if key in own}
        for steps, own in cached.items()
    }
    fits = {
        key: one if isinstance(one, Declined) else pack(one)
        for key, one in zip(keys.values(), fit_models(job.basis, job.models, past), strict=True)
    }
    new = {
        steps: {keys[name]: one for name, one in own.items() if keys[name] not in cached[steps]}
        for steps, own in past.items()
    }
    return Fitted(pack(fits), {steps: pack(own) for steps, own in new.items() if own})


class Reuse:
    """One job's outcomes: at first those from the cache, and then also those that are added."""

    def __init__(self, job: FitJob, keys: Mapping[str, str], cache: Cache, shelf: Shelf) -> None:
        """`keys` are from `model_keys`."""
        self.fitted: Mapping[str, ModelFit] = {}
        self.declined: dict[str, Declined] = {}
        self._job, self._keys, self._cache, self._shelf = job, keys, cache, shelf
        self._key = content_key(job.basis)
        self._cut_keys: dict[int, str] = {}
        self._unwritten: list[Fitted] = []
        if entry := cache.get(self._key):
            self._shelve(entry)

    def rest(self) -> FitJob:
        """The models that are still to fit, with their past forecasts so far as they are known."""
        basis = self._job.basis
        models = self._due()
        if models and basis.diagonals and self._cache.is_on:
            cuts = cuts_of(basis.triangle, basis.diagonals)
            self._cut_keys = {k: content_key("past", cut, basis.seed) for k, cut in cuts.items()}
        entries = {steps: self._cache.get(key) for steps, key in self._cut_keys.items()}
        past = {k: self._shelf.hold({_ENTRY: one} if one else {}) for k, one in entries.items()}
        return FitJob(basis, models, past)

    def add(self, fitted: Fitted) -> None:
        """A large segment comes in parts, and its entries are written after the last."""
        self._shelve(fitted.fits)
        self._unwritten.append(fitted)
        if not self._due():
            new, self._unwritten = self._unwritten, []
            self._cache.extend(self._key, [one.fits for one in new])
            for steps, key in self._cut_keys.items():
                self._cache.extend(key, [one.past[steps] for one in new if steps in one.past])

    def _due(self) -> tuple[Model, ...]:
        known = {*self.fitted, *self.declined}
        return tuple(model for model in self._job.models if model.name not in known)

    def _shelve(self, entry: bytes) -> None:
        found: dict[str, bytes | Declined] = unpack(entry)
        for name, key in self._keys.items():
            if isinstance(one := found.get(key), Declined):
                self.declined[name] = one
            elif one:
                held = self._shelf.hold({name: one}, f"{self._key} {key}")
                self.fitted = merged(self.fitted, held)


def model_keys(models: Sequence[Model]) -> dict[str, str]:
    """By name, the key of each with its options."""
    return {model.name: content_key(model.name, model) for model in models}
