"""Holding a stated sampling rate against a measured one, for files and live sources alike."""

_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048)


def nearest_usual_rate(rate: float) -> float:
    """The nearest of the rates in Hz that amplifiers commonly have."""
    return float(min(_USUAL_RATES, key=lambda usual: abs(usual - rate)))


def true_rate(stated: float, measured: float, tolerance: float = 0.03) -> float | None:
    """The rate to use in the place of `stated`, or None if `measured` is within `tolerance` of it."""
    if max(stated / measured, measured / stated) - 1 <= tolerance:
        return None
    usual = nearest_usual_rate(measured)
    return usual if abs(measured / usual - 1) < 0.015 else float(f"{measured:.4g}")


def rate_mismatch(name: str, stated: float, true: float) -> str:
    """The sentence that tells the user of it."""
    return f"{name} states {stated:g} Hz, but its samples come at {true:g} Hz."
