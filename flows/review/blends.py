"""Keeping every segment's blend up to date in the background, the one on the screen first."""

import logging
import threading
import time
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from ...data_contracts.settings import Settings
from ...tasks.close.roll_forward import Review
from ...tasks.fit.stage import Fits, fit, refit, what_decides
from ...tasks.runtime.runtime import Runtime
from ...tasks.segments.part import Part
from ...tasks.segments.segment import Segment, Segments
from ...tasks.value.effects import Effects, effects_of
from ...tasks.value.measures import incurred_to_date
from ...tasks.value.result import ValueJob
from ...tasks.weigh.stage import weigh
from ...tasks.weigh.weighting import Weighting, Weightings, among
from .assessment import WATCHED, Assessment, AssessmentJob, assess
from .last_time import LastTime, rows_for

logger = logging.getLogger(__name__)
Status = Literal["waiting", "stale", "current", "failed"]
_PAUSE = 0.3
"""Seconds without a change before work starts, as clicks come in bursts."""


class Key(NamedTuple):
    """What, beside the data, decides a segment's figures. Reasons do not."""

    fits: tuple[str, ...]
    picks: tuple[str, ...]


def key_of(segment: Segment) -> Key:
    def picks(part: Part) -> str:
        """By origin, however they are set out in tables; apart, those that overrule a review."""
        found = {}
        for one in part.picks:
            since = bool(segment.held and segment.held.is_overruled_by(one.pick))
            what = one.shares, one.pick.ultimate
            found |= {(since, i): (what, period) for period in one.periods for i in period}
        return repr(sorted(found.items()))

    parts = segment.parts
    return Key(tuple(repr(what_decides(part)) for part in parts), tuple(map(picks, parts)))


class Done(NamedTuple):
    key: Key
    assessment: Assessment | None
    fits: Fits
    weightings: Weightings
    """Both by part."""
    error: str | None = None


class Blends:
    """One thread decides what to work out next, and the runtime's workers do it."""

    def __init__(
        self,
        segments: Segments,
        settings: Settings,
        runtime: Runtime,
        last_time: LastTime,
        review: Review | None,
    ) -> None:
        self.done: dict[str, Done] = {}
        """By segment, as is `keys`."""
        self.keys: dict[str, Key] = {}
        self.version = 0
        self._runtime, self._settings = runtime, settings
        self._last_time, self._of_review = last_time, review.tables if review else {}
        self._segments: Segments = {}
        self._fitted: dict[str, tuple[Segment, Fits]] = {}
        self._loaded: tuple[Fits, Fits] = ({}, {})
        self._learnt: dict[str, Weighting] = {}
        self._focus: str | None = None
        self._to_price: tuple[Segment, Settings] | None = None
        self._effects: tuple[object, Effects | None] = (None, None)
        self._changed, self._closed = 0.0, False
        self._news = threading.Condition()
        self._largest_first = sorted(segments, key=lambda name: -_size(segments[name]))
        self.update(segments, settings)

    def start(self) -> None:
        threading.Thread(target=self._work, name="blends", daemon=True).start()

    def close(self) -> None:
        with self._news:
            self._closed = True
            self._news.notify()

    def update(self, segments: Segments, settings: Settings) -> None:
        with self._news:
            for name in self._largest_first:
                if segments[name] is not self._segments.get(name):
                    self.keys[name] = key_of(segments[name])
            self._segments, self._settings, self._changed = segments, settings, time.monotonic()
            self._to_price = None
            self._news.notify()

    def focus(self, name: str) -> None:
        with self._news:
            self._focus = name
            self._news.notify()

    def fits(self, name: str, done: Done | None) -> Fits:
        """Those of the segment on the screen stay in memory, as each click values it again."""
        if done is None or name != self._focus:
            return done.fits if done else {}
        if (loaded := self._loaded)[0] is not done.fits:
            own = {part: one.in_memory() for part, one in done.fits.items()}
            loaded = self._loaded = done.fits, own
        return loaded[1]

    def effects(self, segment: Segment, settings: Settings) -> Effects | None:
        """What each judgement is worth. None until the models are fitted without each selection."""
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
        return "failed" if done.error else "current"

    def is_settled(self, name: str) -> bool:
        """Whether its range is that of today's picks, too."""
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
                self.done |= {name: Done(keys[name], None, {}, {}, str(error)) for name in names}
        else:
            return False
        self.version += 1
        return True

    def _due(self) -> list[str]:
        return [name for name in self.keys if not self.is_settled(name)]

    def _assess(self, keys: dict[str, Key], segments: Segments, settings: Settings) -> None:
        if new := {name: segments[name] for name in keys if name not in self._fitted}:
            fits = fit(new, settings, self._runtime)
            self._fitted |= {
                n: (one, {p.name: fits[p.name] for p in one.parts}) for n, one in new.items()
            }
            self._learnt |= weigh(new, fits, settings)  # No selection changes what is learnt.
        cases = [(self._fitted[name][0], segments[name]) for name in keys]
        refits = refit(cases, self._fits(keys), settings, self._runtime, "fit")
        self._fitted |= {n: (segments[n], own) for n, own in zip(keys, refits, strict=True)}
        jobs = []
        limits = settings.model_copy(update={"selections": (), "picks": ()})
        for name, fits in zip(keys, refits, strict=True):
            own = {
                part.name: among(self._learnt[part.name], part, fits[part.name], settings.blend)
                for part in segments[name].parts
            }
            job = ValueJob.of(segments[name], fits, own, settings)
            earlier = self._last_time.of_parts(WATCHED, own), rows_for(self._of_review, own)
            jobs.append(AssessmentJob(job, own, limits, *earlier))
        names = list(keys)
        for k, assessment in self._runtime.map("blend", assess, jobs, [1.0] * len(jobs)):
            done = Done(keys[names[k]], assessment, refits[k], jobs[k].weightings)
            self.fits(names[k], done)  # Now, and not during the next click.
            self.done[names[k]] = done

    def _fits(self, names: Iterable[str]) -> Fits:
        return {part: one for name in names for part, one in self._fitted[name][1].items()}

    def _effects_key(self, segment: Segment) -> object:
        made = [(c.number, c.kind, c.detail) for part in segment.parts for c in part.choices]
        picks = [(p.number, p.periods, p.detail) for part in segment.parts for p in part.picks]
        return segment.name, key_of(segment), made, picks, segment.name in self.done

    def _price(self, segment: Segment, settings: Settings) -> None:
        name, key, effects = segment.name, self._effects_key(segment), Effects([], {})
        if (done := self.done.get(name)) and done.key.fits == key_of(segment).fits:
            try:
                found = effects_of(
                    {name: segment}, done.fits, done.weightings, settings, self._runtime
                )
                effects = found[name]
            except Exception as error:
                if not self._closed:
                    logger.error("The selections' effects could not be worked out: %s", error)
        with self._news:
            self._effects, self._to_price = (key, effects), None


def _size(segment: Segment) -> float:
    to_date = np.fmax(segment.data.latest_paid, incurred_to_date(segment.data)[:-1])
    return segment.exchange.rate * abs(float(np.nansum(to_date)))
