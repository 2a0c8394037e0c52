"""An ASTERIX file needs no format, in Python or on the command line."""

import io

import numpy as np
import pytest
from support.asterix import block, record, steady

import hlmb
from hlmb._fit.survey import survey


def test_read_log_takes_radars_heights_and_gaps_in_doppler():
    blocks = steady(sic=2, level=100, doppler=50) + steady(sic=1, start=1000.5)
    log = hlmb.read_log(io.BytesIO(b"".join(blocks)))
    assert np.bincount(log.sensors).tolist() == [18, 18]
    assert np.unique(log.measurements[:, 1]) == pytest.approx(np.radians([-180, -45, 45]))
    assert log.heights[log.sensors == 1] == pytest.approx(3048)
    assert np.isnan(log.measurements[:, 2]).tolist() == (log.sensors == 0).tolist()


def test_the_survey_keeps_a_combined_radars_secondary_plots(tmp_path):
    path = tmp_path / "plots.ast"
    path.write_bytes(b"".join(steady(power=-70, level=100)) + block(record(1023.9, 50, 351)))
    with pytest.warns(UserWarning, match="no primary echo.*add --column amplitude=power_dbm"):
        found, log = survey(path, {})
    assert (len(log.times), log.amplitudes) == (19, None)
    assert found.settings["bearings"] == "compass"
    assert list(found.guesses) == ["columns.target_height"]
