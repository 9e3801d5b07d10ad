"""The common mode of a drive's carrier, which no row of its table shows."""

from pwmopt.model.drive import Drive, has_modulator

_ZERO_VECTOR = 0.5  # over V0, with all legs on one rail


def carrier_common_mode(drive: Drive | None) -> float | None:
    """The peak over V0, or None where there is no modulator and so no carrier.

    With two levels the carrier has all legs on one rail in each of its periods. With three it
    does so at a low m, which every drive passes when it starts.
    """
    return _ZERO_VECTOR if drive and has_modulator(drive.converter) else None
