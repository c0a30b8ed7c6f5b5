import numpy as np
from docking import settle
from qgis.core import QgsProject
from underground import Rig


def test_the_panel_shows_the_clock_and_hides_its_controls_with_no_raw_record(dock, run, tmp_path):
    clean = Rig(24000, 12.5, 1.0).record(16, ppm=-35, lost=[(0.5, 12)])
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(clean))
    (tmp_path / "readings.csv").write_text(
        "file,hole,station,component,sample_rate,base_frequency,ramp_ms\na.npy,H,10,A,24000,12.5,1\n"
    )
    QgsProject.instance().addMapLayer(run("processsurvey", FOLDER=tmp_path)["OUTPUT"])
    station = dock.holes.station
    station.views.setCurrentWidget(station.reading)
    settle(dock)
    assert station.reading.clock.words == "Clock -35 ppm, 12 lost samples"
    assert station.reading.controls.isVisible()
    station.reading.set_row(None)
    assert not station.reading.controls.isVisible()
