"""The settings of a run: the TOML file, the flags and the Python API all end here."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gbas.base.documents import beside, check, read_toml
from gbas.settings.mqtt import MqttSettings
from gbas.settings.paths import anchored, expanded
from gbas.settings.profiles import FIELD, Profile, with_defaults
from gbas.settings.screening import ScreeningSettings
from gbas.settings.sources import NAV, GroundSource, Location, Name, Source
from gnss.arcs.processing import Processing
from gnss.arcs.slip_search import SlipSettings
from gnss.checked import Checked
from gnss.signals import BAND_PAIRS, SYSTEMS, SecondBand, System
from monitor.gast_d import GastDSettings
from monitor.gradient_settings import GradientSettings
from receiver.events import Switch
from receiver.services import SERVICES, ServiceName
from receiver.settings import AircraftSettings
from replay.links import is_link
from replay.recording import Recording
from vdb.approach import ApproachSettings, channel_of
from vdb.channel import ChannelSettings
from vdb.settings import StationSettings
from vdb.table import MOST_RECEIVERS

MOST_APPROACHES = 16


class Settings(Checked):
    version: Literal[1] = Field(1, description="Of this file's format")
    name: Name = Field("air1", description="The receiver's name in events and topics")

    rover: Source | None = None
    ground: tuple[GroundSource, ...] = Field((), max_length=MOST_RECEIVERS)
    vdb: Location | None = Field(None, repr=False, description="A broadcast from elsewhere, in place of `ground`")
    nav: tuple[Location, ...] = Field((), description="Navigation files, globs, archives or links", repr=False)
    scenario: Location | None = Field(None, description="A built-in name or a file, in place of all sources")
    seed: int | None = Field(None, ge=0, description="Overrides the scenario's")
    replay: Path | None = Field(None, description="A directory made by `record`, in place of its links")
    date: datetime.date | None = Field(None, description="For recordings of which none holds a week number")
    inject: Path | None = Field(None, description="Threats and faults to add")
    inject_live: bool = Field(False, description="Take more of them from the broker's `inject` topic")
    requests: Path | None = Field(None, description="An event log, whose live injections are made again")
    speed: Annotated[float, Field(gt=0)] | Literal["max"] = Field("max", description="Replay pace")
    silence_s: float = Field(2.0, gt=0, description="A link is silent after this long, or three of its steps if longer")
    late_s: float = Field(2.0, gt=0, description="A live epoch that has fallen this far behind is unavailable")
    link_wait_s: float = Field(40.0, gt=0, description="How long a rover file waits for a ground link that is quiet")

    profile: Profile = Field("standard", description="`field` is for a low-cost antenna on a car, drone or desk")
    guards: Switch = Field("on", description="Our own checks; `off` gives the standards' and papers' receivers")
    services: tuple[ServiceName, ...] = Field(("gast-f",), min_length=1, description="They run side by side")
    constellations: tuple[System, ...] | None = Field(None, min_length=1, description="By default each service's own")
    second_band: SecondBand | None = Field(
        None, description="`l5`, or `l2` for GPS L2 and Galileo E5b; by default `l5`, unless it has too few satellites"
    )
    settle_s: float = Field(200.0, ge=0, le=3600, description="Unbroken lock before a satellite is used")
    air_calibration: Path | None = Field(None, description="Measured error curves for the rover")
    ground_calibration: Path | None = Field(None, description="The same for the reference receivers")
    crc_low_octet_first: bool = Field(True, description="The order of the ephemeris CRC on the air")

    out: Location | None = Field(None, description="Events as JSON Lines: a file, or `-`")
    broker: str | None = Field(None, repr=False, description="`mqtt[s]://HOST:PORT`, or `embedded`")
    nmea: Location | None = Field(None, description="The first service's solution: a file, `tcp://` or `serial://`")
    record: Path | None = Field(None, description="A new directory for every link's bytes")

    station: StationSettings = StationSettings()
    approach: tuple[ApproachSettings, ...] = Field((), max_length=MOST_APPROACHES)
    screening: ScreeningSettings | None = Field(None, description="Inflate GAST C's sigmas against a threat model")
    link: ChannelSettings = ChannelSettings()
    aircraft: AircraftSettings = AircraftSettings()
    monitor: GradientSettings = GradientSettings()
    gast_d: GastDSettings = GastDSettings()
    slips: SlipSettings = SlipSettings()
    mqtt: MqttSettings = MqttSettings()

    @model_validator(mode="before")
    @classmethod
    def _completed(cls, table: Any) -> Any:
        table = expanded(table)
        return with_defaults(table, FIELD) if isinstance(table, Mapping) and table.get("profile") == "field" else table

    @field_validator("speed", mode="wrap")
    @classmethod
    def _one_message(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("must be a number above 0, or 'max'") from None

    @field_validator("guards", mode="before")
    @classmethod
    def _true_is_on(cls, value: Any) -> Any:
        return ("on" if value else "off") if isinstance(value, bool) else value

    @field_validator("nav", "services", "constellations", "ground", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | Path | dict) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scenario and (self.rover or self.ground or self.vdb or self.replay or self.nav):
            raise ValueError("a scenario stands in for rover, ground, vdb, nav and replay: leave those out")
        if self.vdb and self.ground:
            raise ValueError("vdb is a broadcast from elsewhere, in place of ground: give only one of them")
        if [*self.sources.values(), *self.nav].count("-") > 1:
            raise ValueError("only one source can be standard input")
        if self.profile == "field" and ({"gast-d", "gast-e"} & {*self.services} or self.screening):
            raise ValueError(
                "gast-d, gast-e and screening rest on the standard's error model: leave out the field profile"
            )
        if len(self.ground) > 1 and any(each.survey for each in self.ground):
            raise ValueError("only a single base can survey itself: several must agree to centimetres")
        selectors = [approach.selector_at(place) for place, approach in enumerate(self.approach)]
        if len(set(selectors)) < len(selectors):
            raise ValueError("two approaches have the same selector")
        channels = [channel_of(self.station.frequency_mhz, selector) for selector in selectors or [0]]
        if self.aircraft.channel and not self.vdb and self.aircraft.channel not in channels:
            raise ValueError(f"aircraft.channel is none of the station's, which are {', '.join(map(str, channels))}")
        return self

    @model_validator(mode="after")
    def _screenable(self) -> Self:
        if self.screening and self.vdb:
            raise ValueError("screening is the ground station's work: with vdb, give it to `gbas ground`")
        if self.screening and any(SERVICES[name].standard and "E" in each for name, each in self.systems.items()):
            raise ValueError("screening covers GPS only, so gast-c and gast-d cannot use Galileo with it")
        return self

    @model_validator(mode="after")
    def _alone(self) -> Self:
        if self.inject_live and (self.requests or self.replay):
            raise ValueError("a replay has its own requests: leave out inject_live")
        if any(each.is_rover for each in self.ground) and not self.own_station:
            raise ValueError("the rover can be its own station only alone: give it as the one ground source")
        return self

    @property
    def own_station(self) -> bool:
        """The rover's epochs serve the station too."""
        return len(self.ground) == 1 and self.ground[0].is_rover

    @property
    def sources(self) -> dict[str, str]:
        """By name: `ground1` to `ground4` or `vdb`, then `rover`."""
        ground = () if self.own_station else self.ground
        named = {f"ground{number}": each.source for number, each in enumerate(ground, start=1)}
        return named | ({"vdb": self.vdb} if self.vdb else {}) | ({"rover": self.rover.source} if self.rover else {})

    @property
    def nav_links(self) -> dict[str, str]:
        """By name: `nav1` and so on."""
        return {f"{NAV}{number}": link for number, link in enumerate(filter(is_link, self.nav), start=1)}

    @property
    def systems(self) -> dict[ServiceName, tuple[System, ...]]:
        """Each service, once, with its constellations."""
        chosen = self.constellations and tuple(system for system in SYSTEMS if system in self.constellations)
        return {name: chosen or SERVICES[name].systems for name in self.services}

    @property
    def processing(self) -> Processing:
        return Processing(BAND_PAIRS[self.second_band or "l5"], self.settle_s, self.slips, self.crc_low_octet_first)


def load_settings(path: str | Path | None = None, /, **overrides: Any) -> Settings:
    """The file's settings, if there is one, with `overrides` on top. Paths in the file start from its own folder."""
    return settings_from(merged(settings_table(path), overrides), str(path or "settings"))


def settings_from(table: Mapping[str, Any], origin: str) -> Settings:
    """A recording brings the settings that it was made with, and the table goes on top of them."""
    if isinstance(replay := table.get("replay"), str | Path):
        recorded = Recording(beside(Path(), str(replay))).extra.get("settings")
        table = merged(recorded if isinstance(recorded, dict) else {}, table)
    return check(Settings, table, origin)


def settings_table(path: str | Path | None) -> dict[str, Any]:
    if path is None:
        return {}
    file = beside(Path(), str(path))
    return anchored(read_toml(file), file.parent)


def merged(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else is replaced."""
    result = dict(table)
    for key, value in overrides.items():
        both_tables = isinstance(value, Mapping) and isinstance(table.get(key), Mapping)
        result[key] = merged(table[key], value) if both_tables else value
    return result
