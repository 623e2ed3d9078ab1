"""The panels and the command take a patience, and say what a stalled plan is worth."""

import reservelab as rl
from reservelab.cli import main
from tests.support import oracles
from tests.support.panel_users import PanelUser

AREA = oracles.random_area(0, 6, 6)
PROBLEM = rl.MinSet(AREA, AREA.share(0.3), 0.3)


def test_a_panel_stops_on_a_stall_and_refuses_no_patience():
    user = PanelUser(rl.ui.SiteSelectionPanel(PROBLEM))
    user.set("Stop after no gain for (s)", 0)
    assert "above 0" in user.solve()
    user.set("Stop after no gain for (s)", 1e-6)
    assert user.solve().startswith("Gains had stalled after")
    assert user.text("status").endswith(("of the best.", "Little is proved yet."))


def test_the_command_writes_a_stalled_plan(tmp_path, capsys):
    rl.write_marxan(PROBLEM, tmp_path / "project")
    assert main(["solve", str(tmp_path / "project"), "-o", str(tmp_path / "plan.nc"), "--patience", "1e-6"]) == 0
    assert "stalled, " in capsys.readouterr().out
    assert rl.load_plan(tmp_path / "plan.nc").status == "stalled"
