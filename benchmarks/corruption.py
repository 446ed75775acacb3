"""Seeded corruptions of real bursts, to count the wrong blocks that get through."""

import random
import sys
from collections import Counter

from gbas.job.ground_side import GroundSide
from gbas.settings.run import Settings
from gbas.settings.scenario import load_world
from gnss.satellites.store import EphemerisStore
from vdb.bits import MalformedError
from vdb.block import decode_blocks
from vdb.burst import decode_burst


def station_bursts():
    world, store, bursts = load_world("tenerife-quiet", duration_s=5), EphemerisStore(), []
    ground = [{"source": "simulated", "ecef_m": at_m} for at_m in world.ground_ecef_m]
    side = GroundSide(Settings(ground=ground, settle_s=0, services=["gast-f", "gast-x", "gast-d"]), store)
    for step in world.steps():
        for ephemeris in step.ephemerides:
            store.add(ephemeris)
        for index, epoch in enumerate(step.ground):
            bursts += [each.burst for frame in side.receive(index, epoch, None) for each in frame]
    return bursts


def corrupted(burst, chance):
    damaged = bytearray(burst)
    match chance.randrange(4):
        case 0:
            for _ in range(chance.randint(1, 12)):
                damaged[chance.randrange(len(damaged))] ^= 1 << chance.randrange(8)
        case 1:
            for at in chance.sample(range(len(damaged)), chance.randint(4, 8)):
                damaged[at] ^= chance.randint(1, 255)
        case 2:
            start, length = chance.randrange(len(damaged)), chance.randint(1, 40)
            damaged[start : start + length] = chance.randbytes(length)
        case _:
            del damaged[chance.randrange(len(damaged))]
    return bytes(damaged)


def outcomes(count, seed=1):
    chance, bursts, found = random.Random(seed), station_bursts(), Counter(wrong=0)
    for _ in range(count):
        burst = chance.choice(bursts)
        try:
            data = decode_burst(corrupted(burst, chance)).data
            decode_blocks(data)
            found["right" if data == decode_burst(burst).data else "wrong"] += 1
        except MalformedError as error:
            found[error.cause] += 1
    return found


if __name__ == "__main__":
    result = outcomes(100_000)
    print(", ".join(f"{name} {count}" for name, count in result.most_common()))
    sys.exit(result["wrong"] > 0)
