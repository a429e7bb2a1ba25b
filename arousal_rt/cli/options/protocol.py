"""The PROTOCOL argument and the choices beside it, for `session` and `rehearse`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator

from arousal_rt.cli.options.declared import add_options
from arousal_rt.core.documents import Strict
from arousal_rt.core.options import chosen, option, split_pairs

if TYPE_CHECKING:
    from arousal_rt.session.protocol import Protocol


class ProtocolOptions(Strict):
    """What the operator says of one run of a protocol."""

    session: int = option(1, "which of the participant's sessions", "N", ge=1, le=999_999)
    electrodes: Annotated[dict[str, str], BeforeValidator(split_pairs)] | None = option(
        None, "use other electrodes than the protocol's, as in Cz=Pz", "OLD=NEW,..."
    )
    thresholds: Path | None = option(
        None, "keep the thresholds of this person's earlier session", "EARLIER.xdf"
    )
    allocation: Path | None = option(None, "run blinded, with a file from `allocate`", "FILE.json")
    condition: Literal["real", "silent", "yoked", "mix"] | None = option(
        None, "without blinding: for feedback blocks that name none (default real)"
    )
    yoke: Path | None = option(None, "the recording that yoked feedback replays", "EARLIER.xdf")
    seed: int | None = option(None, "of shuffling and surrogates (default: the protocol's, or a random one)")


def add_protocol_options(parser: argparse.ArgumentParser) -> None:
    """PROTOCOL, and the options that `protocol_options` reads."""
    parser.add_argument(
        "protocol", metavar="PROTOCOL", help="a TOML file, or a preset: see `arousal-rt presets`"
    )
    add_options(parser.add_argument_group("protocol"), ProtocolOptions)


def protocol_options(args: argparse.Namespace) -> ProtocolOptions:
    """What `add_protocol_options` collected, with its defaults."""
    return chosen(ProtocolOptions, vars(args))


def protocol_of(args: argparse.Namespace) -> "Protocol":
    """The protocol that the arguments name, at the electrodes that they choose."""
    from arousal_rt.session.protocol import load_protocol

    protocol, electrodes = load_protocol(args.protocol), protocol_options(args).electrodes
    return protocol.with_electrodes(electrodes) if electrodes else protocol
