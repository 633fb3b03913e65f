"""The query that joins each unit's first exposure to its events."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import ibis

from vrsql.events.clock import Clock
from vrsql.events.measure import Measure, selected
from vrsql.pushdown.expressions import as_label, double, every, flag, is_missing, only, orderable
from vrsql.pushdown.hashing import spelled
from vrsql.pushdown.native import native

START, SEVERAL_ARMS, IS_USABLE = "vrsql_start", "vrsql_several_arms", "vrsql_usable"
EXPOSURE_DATE = "exposure_date"
_ID, _AT, _DAY, _ORDER = "vrsql_id", "vrsql_at", "vrsql_day", "vrsql_order"
_MARGIN = 2  # days around the bounds, which are compared with times in any zone


@dataclass(frozen=True)
class Join:
    exposures: ibis.Table
    events: ibis.Table
    unit: str
    variant: str
    exposed_at: str
    event_at: str
    measures: Mapping[str, Measure]
    window: dt.timedelta
    pre_window: dt.timedelta
    clock: Clock

    def carried(self) -> list[str]:
        """The exposure's columns that a unit keeps: those that can be grouped by."""
        kinds = self.exposures.schema().items()
        return [n for n, k in kinds if not (k.is_nested() or k.is_json() or k.is_unknown())]

    def marked_exposures(self) -> ibis.Table:
        """Each exposure with its time, and its order among the unit's usable ones."""
        rows = self.exposures.select(self.carried())
        usable = every(~is_missing(rows[c]) for c in (self.unit, self.variant, self.exposed_at))
        rows = rows.mutate(**{START: self.clock.ticks(rows[self.exposed_at]), IS_USABLE: usable})
        own = [rows[self.unit], rows[IS_USABLE]]
        # The other columns break ties, so that a unit's strata do not change from run to run.
        ties = [rows[name] for name in self.carried() if name not in (self.unit, self.exposed_at)]
        order = ibis.window(group_by=own, order_by=[rows[self.exposed_at], *ties])
        arm, unit = orderable(rows[self.variant]), ibis.window(group_by=own)
        return rows.mutate(
            **{
                _ORDER: ibis.row_number().over(order),
                SEVERAL_ARMS: arm.min().over(unit) != arm.max().over(unit),
            }
        )

    def is_first(self, marked: ibis.Table) -> ibis.Value:
        return marked[IS_USABLE] & (marked[_ORDER] == 0)

    def last_start(self, now: ibis.Value) -> ibis.Value:
        """The latest exposure whose window has closed."""
        return now - self.clock.length(self.window, "window")

    def census(self, now: int) -> ibis.Table:
        """One row: who is left out and why, and when the others were exposed."""
        rows = self.marked_exposures()
        in_one_arm = self.is_first(rows) & ~rows[SEVERAL_ARMS]
        is_closed = rows[START] <= self.last_start(ibis.literal(now, "int64"))
        starts = only(rows[START], in_one_arm & is_closed)
        return rows.aggregate(
            unusable=flag(~rows[IS_USABLE]).sum(),
            several_arms=flag(self.is_first(rows) & rows[SEVERAL_ARMS]).sum(),
            still_open=flag(in_one_arm & ~is_closed).sum(),
            earliest=starts.min(),
            latest=starts.max(),
        )

    def between(self, earliest: int, latest: int) -> ibis.Table:
        """The units exposed in a known span. Constant bounds let every engine skip partitions."""
        dates = self._bounds(earliest, latest)
        return self._units(lambda start: start.between(earliest, latest), *dates)

    def timed_events(self, earliest: int, latest: int) -> ibis.Table:
        """One row, whose `found` is 1 if any event in reach has a time of day, and else 0."""
        times = self._within(*self._bounds(earliest, latest)).select(self.event_at)
        first = times.filter(self.clock.is_past_midnight(times[self.event_at])).limit(1)
        return first.aggregate(found=first.count())

    def _bounds(self, earliest: int, latest: int) -> list[ibis.Value]:
        before, after = (dt.timedelta(days) for days in self._reach())
        first, last = self.clock.date(earliest), self.clock.date(latest)
        return [ibis.literal(max(first, dt.date.min + before) - before), ibis.literal(last + after)]

    def _within(self, first: ibis.Value, last: ibis.Value) -> ibis.Table:
        at = self.events[self.event_at]
        return self.events.filter(at >= _like(first, at), at < _like(last, at))

    def until(self, now: ibis.Value) -> ibis.Table:
        """The units as they are whenever the query runs."""
        times = self.exposures[self.exposed_at]
        before, after = self._reach()
        first, last = (
            native("add days", "date", time.as_scalar().cast("date"), ibis.literal(days))
            for time, days in ((times.min(), -before), (times.max(), after))
        )
        return self._units(lambda start: start <= self.last_start(now), first, last)

    def _reach(self) -> tuple[int, int]:
        before, after = (w / dt.timedelta(1) for w in (self.pre_window, self.window))
        return math.ceil(before) + _MARGIN, math.ceil(after) + _MARGIN

    def _units(
        self, is_wanted: Callable[[ibis.Value], ibis.Value], first: ibis.Value, last: ibis.Value
    ) -> ibis.Table:
        marked = self.marked_exposures()
        units = marked.filter(
            self.is_first(marked), ~marked[SEVERAL_ARMS], is_wanted(marked[START])
        )
        units = units.select(*self.carried(), START)
        events = self._events(first, last)
        joined = units.left_join(events, self._id(units) == events[_ID])

        elapsed = joined[_AT] - joined[START]
        periods = {"": (elapsed >= 0) & (elapsed < self.clock.length(self.window, "window"))}
        if before := self.clock.length(self.pre_window, "pre_window"):
            periods["_pre"] = (elapsed < 0) & (elapsed >= -before)
        totals = {
            name + suffix: _total(measure, joined[f"vrsql_measure_{number}"], joined, period)
            for number, (name, measure) in enumerate(self.measures.items())
            for suffix, period in periods.items()
        }
        units = joined.group_by(self.carried()).aggregate(**totals)
        if EXPOSURE_DATE in (name.lower() for name in units.columns):
            return units
        return units.mutate(
            **{EXPOSURE_DATE: self.clock.local(units[self.exposed_at]).cast("date")}
        )

    def _id(self, table: ibis.Table) -> ibis.Value:
        """Ids of two types are compared as they are spelt."""
        kinds = [rows[self.unit].type() for rows in (self.exposures, self.events)]
        are_alike = all(k.is_numeric() for k in kinds) or type(kinds[0]) is type(kinds[1])
        return table[self.unit] if are_alike else spelled(table[self.unit])

    def _events(self, first: ibis.Value, last: ibis.Value) -> ibis.Table:
        events, at = self.events, self.events[self.event_at]
        columns = {_ID: self._id(events), _AT: self.clock.ticks(at), _DAY: self.clock.day(at)}
        for number, measure in enumerate(self.measures.values()):
            counted = _counted(measure, events)
            columns[f"vrsql_measure_{number}"] = only(counted, selected(measure, events))
        return self._within(first, last).select(**columns)


def _like(date: ibis.Value, column: ibis.Value) -> ibis.Value:
    """The date in the column's type, so that the column itself is compared as it is stored."""
    return date.cast(column.type().copy(nullable=True))


def _counted(measure: Measure, events: ibis.Table) -> ibis.Value:
    """What one event adds, or null."""
    if measure.column is None:
        return ibis.literal(1)
    column = events[measure.column]
    if measure.aggregate in ("sum", "max"):
        return double(column)
    is_number = column.type().is_numeric() or column.type().is_boolean()
    if measure.aggregate == "count" or not is_number:
        return only(ibis.literal(1), ~is_missing(column))
    return only(ibis.literal(1), double(as_label(column)) != 0)


def _total(
    measure: Measure, value: ibis.Value, joined: ibis.Table, period: ibis.Value
) -> ibis.Value:
    if measure.aggregate == "active_days":
        return only(joined[_DAY], period & value.notnull()).nunique()
    value = only(value, period)
    if measure.aggregate == "count":
        return value.count()
    return (value.sum() if measure.aggregate == "sum" else value.max()).fill_null(0)
