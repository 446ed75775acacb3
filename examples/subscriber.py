"""Print each epoch's verdict: python subscriber.py HOST PORT. When lines stop coming, nothing is available."""

import json
import sys

from paho.mqtt import subscribe


def show(client, userdata, message):
    epoch = json.loads(message.payload)
    verdict = f"{epoch['mode']}, VPL {epoch['vpl_m']:.2f} m" if epoch["available"] else f"no: {epoch['reason']}"
    print(epoch["utc"], epoch["receiver"], epoch["service"], verdict, flush=True)


subscribe.callback(show, "gbas/+/+/epoch", hostname=sys.argv[1], port=int(sys.argv[2]))
