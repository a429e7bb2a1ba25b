"""Goes once the loader takes this from the mapper."""

from arousal_rt.session.mapping.delivery import NO_ARTIFACT

__all__ = ["NO_ARTIFACT"]
