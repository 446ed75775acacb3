"""A container's health check. It succeeds if an http:// address answers, or an mqtt[s]:// topic is alive."""

import asyncio
import json
import sys
import urllib.request
from contextlib import aclosing

PATIENCE_S = 35  # Longer than the slowest data's step.


async def hear(url: str) -> None:
    from gbas.mqtt.connection import Broker
    from gbas.mqtt.subscriber import Received, subscribe

    broker = Broker(url)
    async with asyncio.timeout(PATIENCE_S), aclosing(subscribe(broker, broker.topic)) as messages:
        async for message in messages:
            if not isinstance(message, Received):
                if not message.connected:
                    sys.exit(f"{broker}: {message.detail}")
            elif message.topic.endswith("/status") and not json.loads(message.payload)["online"]:
                sys.exit("offline")
            elif not message.retained:  # A retained message may have outlived its sender.
                return


def main(url: str) -> None:
    try:
        if url.startswith("http://"):
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE_S).close()
        else:
            asyncio.run(hear(url))
    except OSError as error:
        sys.exit(str(error) or f"nothing was heard in {PATIENCE_S} s")


if __name__ == "__main__":
    main(sys.argv[1])
