"""CPU taken to turn 48 kHz samples of 16 lamps into readings at 20 Hz. Exits with 1 at 10 % of a core."""

import sys
import time

import numpy as np

from indoor_loc.devices.photodiode.demodulator import Sampling
from indoor_loc.devices.photodiode.receivers import Receiver
from indoor_loc.luminaire import Luminaire
from indoor_loc.simulation.waveform import Adc

SECONDS = 30
READS_PER_SECOND = 100
LIMIT = 0.10
SPOT = (0.0, 0.0, 3.0)
LEVELS = np.linspace(40, 400, 16)
PLANS = {
    "tones": {f"L{i}": Luminaire(SPOT, frequency=4010.0 + 230 * i) for i in range(16)},
    "ofdm": {
        f"L{i}": Luminaire(SPOT, subcarriers=tuple(4000.0 + 50 * (i + 16 * k) for k in range(4)))
        for i in range(16)
    },
    "slots": {f"L{i}": Luminaire(SPOT, slot=i) for i in range(16)},
}


def measure(lamps: dict[str, Luminaire], form: str) -> tuple[float, float, float]:
    """Share of a core, epochs a second, and RMS error of the levels in counts."""
    adc = Adc(clock_error=2e-4)
    samples = adc.record(lamps, lambda t: np.tile(LEVELS, (len(t), 1)), SECONDS, np.random.default_rng(0))
    counts = samples.astype("<i2")
    data = counts.tobytes() if form == "int16" else "\n".join(map(str, counts.tolist())).encode()
    size = len(data) // (SECONDS * READS_PER_SECOND)

    began = time.process_time()
    receiver = Receiver(form, lamps, Sampling(adc.sample_rate)).parser()
    epochs = [epoch for at in range(0, len(data), size) for epoch in receiver.feed(data[at : at + size])]
    share = (time.process_time() - began) / SECONDS
    errors = np.array([[r.rss for r in epoch.readings if r.luminaire in lamps] for epoch in epochs]) - LEVELS
    return share, len(epochs) / SECONDS, float(np.sqrt(np.mean(errors**2)))


def main() -> int:
    worst = 0.0
    print("plan   format  % of a core  epochs/s  RMS error (counts)")
    for name, lamps in PLANS.items():
        for form in ("int16", "text"):
            share, rate, error = measure(lamps, form)
            print(f"{name:6} {form:6} {100 * share:12.1f} {rate:9.1f} {error:9.2f}")
            worst = max(worst, share)
    return int(worst >= LIMIT)


if __name__ == "__main__":
    sys.exit(main())
