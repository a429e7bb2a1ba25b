import numpy as np

from arousal_rt.core.settings import InputSettings
from arousal_rt.formats.columns.overrides import overridden
from tests.formats import making
from tests.formats.making import marks, opened


def test_options_act_on_a_settled_recording_as_they_do_on_a_file(tmp_path):
    path, options = making.emotivpro_csv(tmp_path), {"channels": ("af4", "T7"), "unit": "mV", "rate": 256}
    late, direct = overridden(opened(path), InputSettings(**options)), opened(path, **options)
    assert late.info == direct.info
    assert [time for time, _, _ in marks(late)] == [time for time, _, _ in marks(direct)] == [0.25]
    for mine, theirs in zip(late.chunks(), direct.chunks(), strict=True):
        for field in ("times", "samples", "contact", "missing"):
            np.testing.assert_array_equal(getattr(mine, field), getattr(theirs, field))
