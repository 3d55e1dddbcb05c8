import time

from pepa.support import progress


def test_the_time_left_leaves_out_the_start_up(monkeypatch):
    clock, said = iter([0, 100, 102, 460]), []
    with monkeypatch.context() as patched, progress.listening(said.append):
        patched.setattr(time, "monotonic", lambda: next(clock))
        count = progress.counter(240, "points")
        for done in (1, 2, 121):
            count(done)
    assert said == [
        "0 of 240 points [------------------------]",
        "1 of 240 points [------------------------]",
        "2 of 240 points [------------------------] about 8 min left",
        "121 of 240 points [############------------] about 6 min left",
    ]
