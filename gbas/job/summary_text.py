"""The closing summary, in words."""

import textwrap
from collections.abc import Iterable, Iterator

from gbas.events.kinds import StationStatus
from gbas.job.diagnosis import Diagnosis
from gbas.job.ground_side import RELATIVE
from gbas.job.summary import NOISY_RATIO, ServiceSummary, Summary
from gnss.arcs.drift import drift_text
from receiver.events import Reason, Switch
from vdb.ground.record import Record

ADVICE: dict[Reason, str] = {
    "rover_silent": "the rover stopped sending (silence_s)",
    "time_not_increasing": "the rover's time stood still or went back",
    "no_measurements": "the rover tracked nothing of these constellations (--constellations)",
    "no_ephemeris": "too few satellites had an ephemeris that the ground also used (--nav)",
    "no_station_data": "the ground station had not been heard, or sends nothing for this service",
    "station_unhealthy": "the ground station was out of service: it had no receiver to trust, or was restarting",
    "no_approach": "the selected approach had not been heard (aircraft.channel)",
    "approach_not_usable": "the approach's data say that it must not be used",
    "no_corrections": "the ground had too few corrections: it was settling too (--settle), tracked other "
    "signals, or its monitors withheld them ([station.divergence])",
    "corrections_timeout": "the last corrections were too old: the ground data stopped or had a gap "
    "(aircraft.timeout_s)",
    "no_second_band": "too few satellites were tracked on both bands (--second-band, or --service gast-c)",
    "no_phase": "too few of the satellites in view had a carrier phase on L1/E1 (--profile field)",
    "settling": "too few satellites had been in unbroken lock for long enough (--settle)",
    "divergence": "CCD, DSIGMA or GAST E's last delays left too few satellites: a gradient, or multipath ([gast_d])",
    "too_few_satellites": "too few satellites were in view (--constellations, aircraft.mask_deg)",
    "beyond_dmax": "the aircraft was beyond the range of the corrections (station.dmax_km)",
    "residuals": "the ranges disagreed far beyond the error model, then or shortly before (--profile field)",
    "vpl_above_val": "the vertical protection level was above its alert limit: few satellites, young filters "
    "or inflated sigmas",
    "lpl_above_lal": "the lateral protection level was above its alert limit",
    "late": "the rover's epochs came too long after their time: its link stalled or is too slow (late_s)",
    "station_changed": "another reference point or approach was heard under the station's ID (aircraft.station_id)",
    "time_tags": "the ranges fit another time than their time tags, the rover's or the ground's",
    "noisy": "many signals were far weaker or noisier than the error model, then or shortly before (--profile field)",
}
_ADVICE_BY_NAME = {str(reason): text for reason, text in ADVICE.items()}
_WIDTH = 100
_MOST_NAMED = 8


def summary_text(summary: Summary) -> str:
    lines = ["Stopped before the end of the input."] if summary.stopped else []
    for name, service in summary.services.items():
        lines += _service_lines(name, service, summary.guards)
    lines += [textwrap.fill(f"WARNING: {text}", _WIDTH, subsequent_indent="  ") for text in summary.findings]
    if summary.slow_base_s:
        lines.append(
            f"Slow base: its corrections come every {summary.slow_base_s:g} s; the bounds grow with their age."
        )
    if summary.ground and summary.status and summary.status.station:
        lines += station_lines(summary.status.station, summary.ground)
    return "\n".join(
        [*lines, *_link_lines(summary), *(diagnosis_lines(summary.diagnosis) if summary.diagnosis else ())]
    )


def diagnosis_lines(diagnosis: Diagnosis) -> Iterator[str]:
    yield from diagnosis.lines()
    if advice := diagnosis.advice or _ADVICE_BY_NAME.get(diagnosis.reason or ""):
        yield textwrap.fill(f"Most likely, {advice}", _WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _service_lines(name: str, service: ServiceSummary, guards: Switch) -> Iterator[str]:
    share = f" ({100 * service.available / service.epochs:.1f} %)" if service.epochs else ""
    yield f"{name}: available in {service.available} of {service.epochs} epochs{share}"
    times = (f"{mode} {_duration(seconds)}" for mode, seconds in service.mode_s.items() if seconds or mode != "ifree")
    yield _row("time in mode", ", ".join(times))
    if name in ("gast-f", "gast-x", "gast-e"):
        who = ", ".join(f"{satellite} ({count})" for satellite, count in service.excluded.most_common())
        yield _row("exclusions", f"in {service.excluding_epochs} epochs: {who}" if who else "none")
        yield _row("Ifree switches", str(service.switches or "none"))
    if service.fallbacks:
        yield _row("fell back", ", ".join(f"{cause} ({count})" for cause, count in service.fallbacks.most_common()))
    yield _row("guards", _guards_text(service, guards))
    for reason, count in service.reasons.most_common():
        yield _row("unavailable", f"{count} x {reason}: {_ADVICE_BY_NAME[reason]}")
    if service.beyond_model:
        yield _row(
            "WARNING",
            f"residuals were above {NOISY_RATIO} times the error model in {service.noisy_epochs} of "
            f"{service.tested_epochs} epochs, so these protection levels may not bound the errors. Use --profile "
            "field, or measure this antenna's curves with `gbas calibrate`.",
        )


def _guards_text(service: ServiceSummary, guards: Switch) -> str:
    if guards == "off" and not (service.lost_to_guards or service.guarded):
        return "off: this is the standards' or the paper's receiver, which ordinary faults can mislead"
    who = _most(f"{name} {status} ({count})" for (name, status), count in service.guarded.most_common())
    return f"{guards}; they cost {service.lost_to_guards} epochs" + (f", and took out {who}" if who else "")


def station_lines(status: StationStatus, record: Record) -> Iterator[str]:
    yield "Ground station" + (
        f": restarted {status.restarts} x on a newly announced position" if status.restarts else ""
    )
    for antenna, out, details in zip(status.antennas, record.out, record.details, strict=True):
        offset = "its position could not be checked"
        if antenna.offset_m is not None:
            bands = "one band" if antenna.bands == 1 else "two bands"
            offset = (
                f"{antenna.offset_m:.1f} m from the position of its own fixes ({bands}; limit {antenna.limit_m:.1f} m)"
            )
        yield _row(antenna.name, offset)
        yield from (_row("", f"NOT USED in {count} frames: {details[state]}") for state, count in out.most_common())
    if status.relative:
        yield _row("WARNING", RELATIVE)
    for index, rate_m_s in record.drifts_m_s.items():
        yield _row("WARNING", f"ground{index + 1}: {drift_text(rate_m_s)}")
    if record.withheld:
        counts = record.withheld.most_common()
        yield _row("withheld", _most(f"{name} {cause} ({count})" for (name, cause), count in counts))


def _most(items: Iterable[str]) -> str:
    found = list(items)
    return ", ".join(found[:_MOST_NAMED]) + (
        f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    )


def _link_lines(summary: Summary) -> Iterator[str]:
    if not summary.status or not (link := summary.status.vdb):
        return
    yield f"VDB: {link.bursts} bursts heard" + (f", {link.mended} mended" if link.mended else "")
    if summary.slot_loads_pct:
        yield _row("slot load", ", ".join(f"{name} {pct:.0f} %" for name, pct in summary.slot_loads_pct.items()))
    if link.dropped:
        yield _row("dropped", ", ".join(f"{cause} ({count})" for cause, count in link.dropped.items()))
    if summary.crowded_frames:
        yield _row("crowded", f"{summary.crowded_frames} frames had no room for the lowest satellites")
    for source in summary.status.sources:
        if source.bad_frames or source.noise_bytes:
            yield f"{source.name}: {source.bad_frames} damaged records, {source.noise_bytes} bytes of noise"
    if summary.status.dropped_events:
        yield f"{summary.status.dropped_events} events were not delivered"


def _row(label: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=f"  {label:<16}", subsequent_indent=" " * 18, break_on_hyphens=False
    )


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
