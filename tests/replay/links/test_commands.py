import io

import pytest
from pyubx2 import UBXMessage, UBXReader

from gnss.errors import InputError
from replay.links.commands import raw_output_commands


@pytest.mark.parametrize(
    ("band", "signals"), [("l5", ["GPS_L5_ENA", "GAL_E5A_ENA"]), ("l2", ["GPS_L2C_ENA", "GAL_E5B_ENA"])]
)
def test_ublox_commands_are_those_that_pyubx2_builds_by_name(band, signals):
    switches = [
        *(
            [f"{port}OUTPROT_UBX", f"MSGOUT_UBX_RXM_RAWX_{port}", f"MSGOUT_UBX_RXM_SFRBX_{port}"]
            for port in ("UART1", "UART2", "USB")
        ),
        ["SIGNAL_GPS_ENA", "SIGNAL_GPS_L1CA_ENA", "SIGNAL_GAL_ENA", "SIGNAL_GAL_E1_ENA"],
        [f"SIGNAL_{signal}" for signal in signals],
    ]
    settings = [[("CFG_RATE_MEAS", 200)], *([(f"CFG_{name}", 1) for name in names] for names in switches)]
    if band == "l5":
        settings.append([("CFG_SIGNAL_HEALTH_L5", 1)])
    expected = [UBXMessage.config_set(layers=1, transaction=0, cfgData=values).serialize() for values in settings]
    commands = raw_output_commands("ublox", 5, band)
    assert [raw for raw, _ in UBXReader(io.BytesIO(commands), msgmode=1)] == expected
    assert commands == b"".join(expected)


def test_javad_commands_open_and_close_each_epoch_and_ask_for_doubles():
    assert raw_output_commands("javad", 2, "l5").decode().split("\r\n")[1:-1] == [
        "dm",
        "set,/par/raw/msint,500",
        "em,,jps/{RT,RD}:0.5",
        "em,,jps/{SI}:0.5",
        "em,,jps/{SX}:0.5",
        "em,,jps/{RC,R5,PC,P5,DC,D5,EC,E5,FC,F5,TC,ET}:0.5",
        "em,,jps/{GE,EN}",
    ]
    assert b"msint,1000\r\n" in raw_output_commands("javad", 0.2, "l2")
    assert b"{RC,R2,R3,PC," in raw_output_commands("javad", 1, "l2")


@pytest.mark.parametrize("rate_hz", [0, 0.01, 1000, float("nan")])
def test_an_impossible_rate_is_refused(rate_hz):
    with pytest.raises(InputError, match="rate must be"):
        raw_output_commands("ublox", rate_hz, "l5")
