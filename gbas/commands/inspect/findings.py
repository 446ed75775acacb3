"""What a recording or a link holds, and which services it can support."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from gnss.observation import AntennaPosition, Epoch, Notice, ReceiverFix, Record
from gnss.satellites.ephemeris import Ephemeris, Message
from gnss.signals import (
    BAND_COUNT,
    BAND_PAIRS,
    BANDS,
    ROWS_OF_SYSTEM,
    SATELLITE_COUNT,
    SATELLITES,
    SIGNAL_NAMES,
    SYSTEMS,
)
from gnss.time import gps_text
from receiver.services import SERVICES
from replay.formats.shared.log import Counts

_EPHEMERIS_HINTS = {
    "ubx": "RXM-SFRBX",
    "sbf": "GPSNav and GALNav",
    "novatel": "RAWEPHEMB and GALINAVEPHEMERISB",
    "greis": "GE and EN",
    "rtcm3": "messages 1019 and 1046",
}
_RAW_HINTS = {
    "ubx": "switch on RXM-RAWX",
    "sbf": "switch on MeasEpoch, and wait until the receiver knows the time",
    "novatel": "log RANGEB or RANGECMPB, and wait until the receiver knows the time",
    "greis": "switch on RT, SI and the range and phase messages",
    "rtcm3": "MSM4 to MSM7 or 1004 are needed",
    "nmea": "NMEA holds only the receiver's own fix",
}
_MOST_STEPS = 1000


class Inspection:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._epochs = self._empty_epochs = self._fixes = 0
        self._span_s: tuple[float, float] | None = None
        self._steps_s: Counter[float] = Counter()
        self._longest_step_s = 0.0
        self._coded = np.zeros((SATELLITE_COUNT, BAND_COUNT), int)
        self._tracked = np.zeros((SATELLITE_COUNT, BAND_COUNT), int)
        self._letters = np.zeros((SATELLITE_COUNT, BAND_COUNT), int)
        """A bit for each tracking letter seen."""
        self._supported: Counter[tuple[str, str]] = Counter()
        self._sets: dict[tuple[Message, str, int, float], bool] = {}
        self._position: AntennaPosition | None = None
        self._fix: ReceiverFix | None = None

    def add(self, record: Record) -> None:
        match record:
            case Epoch() if np.isnan(record.code_m).all():
                self._empty_epochs += 1
            case Epoch():
                self._add_epoch(record)
            case Ephemeris():
                self._sets[record.message, record.satellite, record.iod, record.toe_s] = record.healthy
            case AntennaPosition():
                self._position = self._position or record
            case ReceiverFix():
                self._fix, self._fixes = record, self._fixes + 1
            case Notice():
                self.warnings.append(record.text)

    def _add_epoch(self, epoch: Epoch) -> None:
        if self._span_s:
            step_s = round(epoch.time_s - self._span_s[1], 2)
            self._longest_step_s = max(self._longest_step_s, step_s)
            if step_s in self._steps_s or len(self._steps_s) < _MOST_STEPS:
                self._steps_s[step_s] += 1
        self._span_s = (self._span_s[0] if self._span_s else epoch.time_s, epoch.time_s)
        self._epochs += 1
        tracked = epoch.tracked
        self._coded += np.isfinite(epoch.code_m)
        self._tracked += tracked
        self._letters |= 1 << (epoch.attribute & 31).astype(int)
        self._supported.update(_supported(tracked.tobytes()))

    def summary(self, format_name: str | None, counts: Counts) -> dict[str, Any]:
        """As `gbas inspect --json` prints it."""
        kinds = Counter(message for message, *_ in self._sets)
        toes_s = [toe_s for *_, toe_s in self._sets]
        return {
            "format": format_name,
            "epochs": self._epochs,
            "empty_epochs": self._empty_epochs,
            "first": gps_text(self._span_s[0]) if self._span_s else None,
            "last": gps_text(self._span_s[1]) if self._span_s else None,
            "interval_s": self._steps_s.most_common(1)[0][0] if self._steps_s else None,
            "longest_step_s": self._longest_step_s if self._steps_s else None,
            "satellites": sorted(SATELLITES[row] for row in np.flatnonzero(self._coded.any(axis=1))),
            "bands": list(self._bands()),
            "ephemerides": {message: kinds[message] for message in get_args(Message)},
            "ephemeris_first": gps_text(min(toes_s)) if toes_s else None,
            "ephemeris_last": gps_text(max(toes_s)) if toes_s else None,
            "unhealthy_ephemerides": list(self._sets.values()).count(False),
            "antenna_ecef_m": [round(value_m, 4) for value_m in self._position.ecef_m] if self._position else None,
            "receiver_fixes": self._fixes,
            "last_fix": self._fix and {"time": gps_text(self._fix.time_s), **_without(asdict(self._fix), "time_s")},
            "services": {name: self._service(name) for name in SERVICES},
            **_without(asdict(counts), "epochs", "ephemerides"),
            "warnings": self.warnings,
        }

    def _bands(self) -> Iterator[dict[str, Any]]:
        for system in SYSTEMS:
            rows = ROWS_OF_SYSTEM[system]
            for column in np.flatnonzero(self._coded[rows].any(axis=0)):
                letters = np.bitwise_or.reduce(self._letters[rows, column])
                yield {
                    "system": system,
                    "band": BANDS[column],
                    "signals": [BANDS[column] + chr(64 + bit) for bit in range(1, 27) if letters >> bit & 1],
                    "mean_with_code": round(float(self._coded[rows, column].sum()) / self._epochs, 1),
                    "mean_with_phase": round(float(self._tracked[rows, column].sum()) / self._epochs, 1),
                }

    def _service(self, name: Any) -> dict[str, Any]:
        """The default second band, unless the other one serves twice as many epochs."""
        band = max(BAND_PAIRS, key=lambda pair: self._supported[name, pair] * (2 if pair == "l5" else 1))
        epochs = self._supported[name, band]
        second_band = band if epochs and SERVICES[name].needs_second_band else None
        return {"supported": epochs > 0, "epochs": epochs, "second_band": second_band}


def _without(values: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}


@lru_cache(maxsize=64)
def _supported(tracked_bytes: bytes) -> list[tuple[str, str]]:
    """The services, each with a second band, for which these signals give a position: three plus a clock each."""
    tracked = np.frombuffer(tracked_bytes, bool).reshape(SATELLITE_COUNT, BAND_COUNT)
    found: list[tuple[str, str]] = []
    for pair in BAND_PAIRS.values():
        both = np.take_along_axis(tracked, pair.columns, axis=1)
        for service in SERVICES.values():
            usable = np.logical_and.reduce(both[:, service.bands], axis=1)
            counts = [np.count_nonzero(usable[ROWS_OF_SYSTEM[system]]) for system in service.systems]
            if sum(counts) >= 3 + max(1, sum(map(bool, counts))):
                found.append((service.name, pair.name))
    return found


def observation_lines(epoch: Epoch) -> Iterator[str]:
    """JSON Lines, one to a satellite and band."""
    time, cells = gps_text(epoch.time_s), np.nonzero(np.isfinite(epoch.code_m))
    values = np.column_stack([epoch.code_m[cells], epoch.phase_cycles[cells], epoch.cn0_dbhz[cells]]).round(4)
    for row, column, numbers in zip(*cells, values.tolist(), strict=True):
        code_m, phase_cycles, cn0_dbhz = (number if math.isfinite(number) else None for number in numbers)
        line = {"time": time, "sat": SATELLITES[row], "band": BANDS[column], "pseudorange_m": code_m}
        yield json.dumps(line | {"phase_cycles": phase_cycles, "cn0_dbhz": cn0_dbhz}) + "\n"


def describe(summary: dict[str, Any]) -> str:
    """The summary, for people."""
    rows = [("Format", summary["format"]), *_observation_rows(summary), *_ephemeris_rows(summary)]
    if position := summary["antenna_ecef_m"]:
        rows.append(("Antenna", ",".join(f"{value_m:.4f}" for value_m in position) + " (ECEF, as the source says)"))
    if fix := summary["last_fix"]:
        place = f"{fix['lat_deg']:.7f}, {fix['lon_deg']:.7f}, {fix['height_m']:.2f} m"
        rows.append(("Own fixes", f"{summary['receiver_fixes']}; the last is {place} at {fix['time']}"))
    damage = f"bad records: {summary['bad_frames']}; bytes outside any record: {summary['noise_bytes']}"
    rows.append(("Damage", damage if summary["bad_frames"] or summary["noise_bytes"] else "none"))
    rows += _service_rows(summary) if summary["epochs"] else []
    return "\n".join(f"{label:13}{text}" for label, text in rows)


def _observation_rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["empty_epochs"]:
        yield "Empty epochs", f"{summary['empty_epochs']}, with no GPS or Galileo measurement that we use"
    if not summary["epochs"]:
        hint = _RAW_HINTS.get(summary["format"])
        yield "Epochs", f"none, so no service can run on it: {hint}" if hint else "none"
        return
    yield "Epochs", f"{summary['epochs']}, from {summary['first']} to {summary['last']} GPS time"
    if interval_s := summary["interval_s"]:
        gap = f"; the longest gap is {summary['longest_step_s']:g} s" * (summary["longest_step_s"] > 1.5 * interval_s)
        yield "Interval", f"{interval_s:g} s{gap}"
    yield "Satellites", " ".join(summary["satellites"]) or "none of GPS or Galileo"
    for band in summary["bands"]:
        counts = f"{band['mean_with_code']:g} satellites on average, {band['mean_with_phase']:g} with phase"
        yield SIGNAL_NAMES[band["system"] + band["band"]], f"{' '.join(band['signals'])}: {counts}"


def _ephemeris_rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if not summary["ephemeris_first"]:
        hint = _EPHEMERIS_HINTS.get(summary["format"])
        advice = ": a run needs --nav FILE" + (f", or a source that sends {hint}" if hint else "")
        yield "Ephemerides", "none" + advice * bool(summary["epochs"])
        return
    kinds = ", ".join(f"{count} {message}" for message, count in summary["ephemerides"].items() if count)
    yield "Ephemerides", f"{kinds}; {summary['unhealthy_ephemerides']} of them not fit for use"
    yield "", f"with reference times from {summary['ephemeris_first']} to {summary['ephemeris_last']}"


def _service_rows(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    verdicts: dict[str, list[str]] = {}
    for name, found in summary["services"].items():
        if found["supported"]:
            verdict = f"enough satellites in {100 * found['epochs'] // summary['epochs']} % of the epochs"
            verdict += ", with --second-band l2" * (found["second_band"] == "l2")
        else:
            band = "a second band" if SERVICES[name].needs_second_band else "GPS L1"
            verdict = f"no, too few satellites with code and phase on {band}"
        verdicts.setdefault(verdict, []).append(name)
    for index, (verdict, names) in enumerate(verdicts.items()):
        yield "" if index else "Services", f"{', '.join(names)}: {verdict}"
