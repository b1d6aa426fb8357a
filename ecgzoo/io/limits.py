"""How large a recording may be. A week of 12-lead Holter at 250 Hz is 1.8 billion samples."""

from ecgzoo.errors import EcgzooError

MAX_SAMPLES = 2_000_000_000  # over all leads; our choice, which is 8 GB in memory
MAX_BYTES = 8 * 2**30  # of a file that is read whole; likewise
MAX_CHANNELS = 64  # our choice: more are the samples of a table that lies the other way

# What stays on disk may last a month, with a day to spare, at up to 12 leads of 1,000 Hz.
MAX_DAYS_ON_DISK = 32
MAX_SAMPLES_ON_DISK = MAX_DAYS_ON_DISK * 86_400 * 12 * 1000

# An ECG packs to a tenth of its size at best, so a bomb shows long before MAX_BYTES.
MAX_EXPANSION = 100  # times the packed size
BYTES_ALWAYS_UNPACKED = 2**28  # a flat signal packs better, and this much does no harm

MAX_GAP_RATIO = 20  # missing samples for each that is held; our choice
GAP_SAMPLES_ALWAYS_FILLED = 10_000_000  # whatever that ratio; our choice, which is 40 MB a lead


def check_samples(count: float) -> None:
    """Refuse to hold `count` samples, over all leads, in memory."""
    if count > MAX_SAMPLES:
        raise EcgzooError(
            f"{count:,.0f} samples are over the limit of {MAX_SAMPLES:,}; split the recording"
        )


def check_on_disk(count: int, seconds: float) -> None:
    """Refuse `count` samples, over all leads, that last so long and would be read in pieces."""
    if seconds > MAX_DAYS_ON_DISK * 86_400:
        raise EcgzooError(
            f"{seconds / 86_400:,.1f} days are over the limit of {MAX_DAYS_ON_DISK}; "
            "split the recording"
        )
    if count > MAX_SAMPLES_ON_DISK:
        raise EcgzooError(
            f"{count:,} samples are over the limit of {MAX_SAMPLES_ON_DISK:,}; split the recording"
        )


def check_bytes(size: int, packed: int | None = None) -> None:
    """Refuse a file of `size` bytes, which came from `packed` bytes if it was compressed."""
    if size > MAX_BYTES:
        raise EcgzooError(f"over the size limit of {MAX_BYTES / 2**30:g} GiB; split the recording")
    if packed is not None and size > max(BYTES_ALWAYS_UNPACKED, MAX_EXPANSION * packed):
        raise EcgzooError(
            f"unpacks to over the limit of {MAX_EXPANSION} times its size, which no ECG does; "
            "check the file, and pass it uncompressed"
        )


def longest_with_gaps(samples: int) -> int:
    """The most samples, gaps included, to make of so many. More would mean a wrong clock."""
    return max(MAX_GAP_RATIO * samples, GAP_SAMPLES_ALWAYS_FILLED)
