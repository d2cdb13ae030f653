"""Keeping every segment's blend up to date in the background, the one on the screen first."""

import logging
import threading
import time
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...tasks.figures.measures import incurred_to_date
from ...tasks.fit.stage import SegmentFit, fit
from ...tasks.judgement.stage import Segment
from ...tasks.parts.whole import Whole
from ...tasks.picks.effects import Effect, selection_effects
from ...tasks.runtime.runtime import Runtime
from ...tasks.weigh.stage import Weighting, weigh
from .assessment import Assessment, AssessmentJob, assess
from .pricing import parts_of_whole

logger = logging.getLogger(__name__)
Status = Literal["waiting", "stale", "provisional", "current", "failed"]
_PAUSE = 0.3
"""Seconds without a change before work starts, as clicks come in bursts."""


class Key(NamedTuple):
    """What, beside the data, decides a segment's figures. Reasons do not."""

    fits: tuple[str, ...]
    picks: tuple[str, ...]


def key_of(parts: Mapping[str, Segment]) -> Key:
    return Key(
        tuple(map(_fit_key, parts.values())),
        tuple(
            repr([(p.periods, p.shares, p.pick.ultimate) for p in s.picks]) for s in parts.values()
        ),
    )


def _fit_key(segment: Segment) -> str:
    return repr((segment.triangle.selections, segment.tail.without_reason()))


class Done(NamedTuple):
    key: Key
    assessment: Assessment | None
    weightings: Mapping[str, Weighting]
    pooled: bool
    """Whether its weights are the run's, which are learnt from all segments together."""
    error: str | None = None


class Blends:
    """One thread decides what to work out next, and the runtime's workers do it."""

    def __init__(
        self, segments: Mapping[str, Segment], settings: Settings, runtime: Runtime
    ) -> None:
        self.done: dict[str, Done] = {}
        """By whole segment, as is `keys`."""
        self.keys: dict[str, Key] = {}
        self.version = 0
        self._runtime, self._settings = runtime, settings
        self._segments: Mapping[str, Segment] = {}
        self._fitted: dict[str, tuple[Segment, SegmentFit]] = {}
        self._pooled: Mapping[str, Weighting] | None = None
        self._focus: str | None = None
        self._to_price: tuple[Segment, Settings] | None = None
        self._effects: tuple[object, list[Effect]] = (None, [])
        self._changed, self._closed = 0.0, False
        self._news = threading.Condition()
        wholes = {name: one.whole for name, one in segments.items() if one.whole}
        self._largest_first = sorted(wholes, key=lambda name: -_size(wholes[name]))
        self.update(segments, settings)

    def start(self) -> None:
        threading.Thread(target=self._work, name="blends", daemon=True).start()

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._news.notify()

    def update(self, segments: Mapping[str, Segment], settings: Settings) -> None:
        with self._news:
            for name in self._largest_first:
                parts = parts_of_whole(segments, name)
                if any(one is not self._segments.get(part) for part, one in parts.items()):
                    self.keys[name] = key_of(parts)
            self._segments, self._settings, self._changed = segments, settings, time.monotonic()
            self._to_price = None
            self._news.notify()

    def focus(self, name: str) -> None:
        with self._news:
            self._focus = name
            self._news.notify()

    def effects(self, segment: Segment, settings: Settings) -> list[Effect] | None:
        """What each of its selections is worth. None until the models are fitted without each."""
        with self._news:
            if self._effects[0] == self._effects_key(segment):
                return self._effects[1]
            self._to_price = segment, settings
            self._news.notify()
        return None

    def status(self, name: str) -> Status:
        if (done := self.done.get(name)) is None:
            return "waiting"
        if done.key.fits != self.keys[name].fits:
            return "stale" if done.assessment else "waiting"
        return "failed" if done.error else "current" if done.pooled else "provisional"

    def is_settled(self, name: str) -> bool:
        """Whether its range and loadings are those of today's picks, too."""
        return name in self.done and self.done[name].key == self.keys[name]

    @property
    def fitted(self) -> int:
        return sum(name in self._fitted for name in self.keys)

    def _work(self) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._closed or self._due() or self._to_price)
                if self._closed:
                    return
                if (pause := self._changed + _PAUSE - time.monotonic()) > 0:
                    self._news.wait(pause)
                    continue
            self.step()

    def step(self) -> bool:
        """The next piece of work. False if there is none."""
        with self._news:
            segments, settings, due = self._segments, self._settings, self._due()
            keys, to_price = dict(self.keys), self._to_price
        names = [self._focus] if self._focus in due else due[: 2 * self._runtime.workers.size]
        if to_price and self._focus not in due:
            self._price(*to_price)
        elif names:
            try:
                self._assess({name: keys[name] for name in names}, segments, settings)
            except Exception as error:
                if not self._closed:
                    logger.error(
                        "The blend failed: %s", error, exc_info=logger.isEnabledFor(logging.DEBUG)
                    )
                self.done |= {name: Done(keys[name], None, {}, True, str(error)) for name in names}
        else:
            return False
        self.version += 1
        return True

    def _due(self) -> list[str]:
        """Those that have no fit come first, as all the weights wait for them."""
        everything = len(self._fitted) == len(self._segments)
        due = [
            name
            for name in self.keys
            if not self.is_settled(name) or (everything and not self.done[name].pooled)
        ]
        return sorted(due, key=lambda name: name in self._fitted)

    def _assess(
        self, keys: dict[str, Key], segments: Mapping[str, Segment], settings: Settings
    ) -> None:
        wholes = {name: parts_of_whole(segments, name) for name in keys}
        parts = {part: one for own in wholes.values() for part, one in own.items()}
        stale = {
            name: one
            for name, one in parts.items()
            if name not in self._fitted or _fit_key(self._fitted[name][0]) != _fit_key(one)
        }
        if stale:
            fits = fit(stale, settings, self._runtime)
            self._fitted |= {name: (one, fits[name]) for name, one in stale.items()}
            self._pooled = None
            more = any(name not in self._fitted for name in segments)
            if more and self._focus not in keys and all(one.cached for one in fits.values()):
                return  # The rest may be in the cache too, so the run's own weights are near.
        pooled = len(self._fitted) == len(segments)
        weightings = dict(self._pool(settings)) if pooled else {}
        for own in () if pooled else wholes.values():
            weightings |= self._weigh(own, settings)
        jobs = [
            AssessmentJob(
                own,
                {part: self._fitted[part][1] for part in own},
                {part: weightings[part] for part in own},
                settings,
            )
            for own in wholes.values()
        ]
        names = list(keys)
        for k, assessment in self._runtime.map("blend", assess, jobs, [1.0] * len(jobs)):
            self.done[names[k]] = Done(keys[names[k]], assessment, jobs[k].weightings, pooled)

    def _weigh(self, names: Mapping[str, object], settings: Settings) -> Mapping[str, Weighting]:
        segments = {name: self._fitted[name][0] for name in names}
        return weigh(segments, {name: self._fitted[name][1] for name in names}, settings)

    def _pool(self, settings: Settings) -> Mapping[str, Weighting]:
        """A selection can make a model decline, which moves the weights of other segments."""
        if self._pooled is None:
            self._pooled = now = self._weigh(self._segments, settings)
            for name, done in list(self.done.items()):
                if not all(_same(one, now[part]) for part, one in done.weightings.items()):
                    self.done[name] = done._replace(pooled=False)
        return self._pooled

    def _effects_key(self, segment: Segment) -> object:
        name = segment.triangle.segment
        weights = [
            d.weightings[name].weights for d in [*self.done.values()] if name in d.weightings
        ]
        made = [(choice.number, choice.kind, choice.detail) for choice in segment.choices]
        return name, key_of({name: segment}), made, weights

    def _price(self, segment: Segment, settings: Settings) -> None:
        name, key, effects = segment.triangle.segment, self._effects_key(segment), []
        weightings = next((d.weightings for d in self.done.values() if name in d.weightings), None)
        if weightings and _fit_key(self._fitted[name][0]) == _fit_key(segment):
            fits = {name: self._fitted[name][1]}
            try:
                found = selection_effects(
                    {name: segment}, fits, weightings, settings, self._runtime
                )
                effects = [effect for _, effect in found]
            except Exception as error:
                if not self._closed:
                    logger.error("The selections' effects could not be worked out: %s", error)
        with self._news:
            self._effects, self._to_price = (key, effects), None


def _size(whole: Whole) -> float:
    to_date = np.fmax(whole.triangle.latest_paid, incurred_to_date(whole.triangle)[:-1])
    return whole.exchange.rate * abs(float(np.nansum(to_date)))


def _same(one: Weighting, other: Weighting) -> bool:
    return one.by_origin.keys() == other.by_origin.keys() and all(
        np.array_equal(weights, other.by_origin[model]) for model, weights in one.by_origin.items()
    )
