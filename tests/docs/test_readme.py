import re
from pathlib import Path

import numpy as np


def test_the_first_example_tracks_three_targets(capsys):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    ends = np.sort(names["tracks"]["state"][:, 0])
    np.testing.assert_allclose(ends, [2000, 4000, 6000], atol=80)
    assert capsys.readouterr().out
