"""Live inputs, one per file. All of their times are on `timing.liblsl.local_clock`."""

from collections.abc import Mapping
from pathlib import Path

from arousal_rt.core.errors import InputError
from arousal_rt.core.ports import Source
from arousal_rt.core.settings import InputSettings
from arousal_rt.sources.parameters import MARKERS, check_parameters
from arousal_rt.timing.liblsl import LIBLSL_PROBLEM, require_liblsl


def open_source(spec: str, settings: InputSettings, connect: Mapping[str, str] | None = None) -> Source:
    """The source that `spec` names: lsl[:NAME], brainflow:BOARD, cortex[:HEADSET], sim[:SEED] or a path.

    `connect` holds the source's own parameters, such as a board's serial port. What can be checked at once
    is checked here; nothing connects until the source is read.
    """
    if settings.extras:
        from arousal_rt.sources.auxiliary import with_auxiliary_streams

        return with_auxiliary_streams(spec, settings, lambda inputs: _open_eeg(spec, inputs, connect))
    return _open_eeg(spec, settings, connect)


def _open_eeg(spec: str, settings: InputSettings, connect: Mapping[str, str] | None) -> Source:
    kind, _, detail = spec.partition(":")
    connect = dict(connect or {})
    markers = [name.strip() for name in connect.pop(MARKERS).split(",")] if MARKERS in connect else None
    if kind == "lsl":
        require_liblsl()
        from arousal_rt.sources.lsl.source import LslSource

        check_parameters(connect, [], kind)
        return LslSource(detail, settings, markers)
    source = _outside_lsl(spec, settings, connect)
    if LIBLSL_PROBLEM and not any(markers or ()):
        return source
    require_liblsl()
    from arousal_rt.sources.lsl.task_markers import WithTaskMarkers

    return WithTaskMarkers(source, markers)


def _outside_lsl(spec: str, settings: InputSettings, connect: Mapping[str, str]) -> Source:
    kind, _, detail = spec.partition(":")
    if kind == "brainflow":
        from arousal_rt.headsets.boards import load_brainflow

        load_brainflow()
        from arousal_rt.sources.brainflow.source import BrainFlowSource

        return BrainFlowSource(detail, settings, connect)
    if kind == "cortex":
        from arousal_rt.sources.cortex.source import CortexSource

        return CortexSource(detail, settings, connect)
    check_parameters(connect, [], spec)
    if kind == "sim":
        from arousal_rt.sources.sim.source import simulate

        return simulate(detail, settings)
    if not Path(spec).exists():
        raise InputError(
            f"{spec} is neither a file nor a source. Check the path, or give lsl, lsl:NAME, brainflow:BOARD, "
            "cortex or sim."
        )
    from arousal_rt.formats import open_recording
    from arousal_rt.sources.file import FileSource

    return FileSource(open_recording(Path(spec), settings))
