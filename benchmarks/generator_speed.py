"""Records a second from the generator, on one core."""

from common import best_time

import pqml

records = pqml.make_generator("literature16")
print(f"ten-cycle records at 3200 Hz: {16_000 / best_time(lambda: records.batch(16_000)):,.0f} a second")
circuits = pqml.make_generator("feeder")
print(f"three-phase circuit events:   {400 / best_time(lambda: circuits.batch(400), 3):,.0f} a second")
stream = pqml.make_stream(phases=3, fs=7680, duration=300)
print(
    f"three-phase stream at 7680 Hz: {300 / best_time(lambda: sum(1 for _ in stream.chunks()), 2):,.0f} times real time"
)
