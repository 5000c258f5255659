from catcore.pipeline.terminal import Meter


def test_the_rate_leaves_out_waiting_and_the_work_of_an_earlier_run():
    meter = Meter("plan", total=100_000, done=40_000, now=0)
    assert meter.update(40_000, now=500) is None  # jobs wait in a queue
    assert meter.update(41_000, now=600) is None
    assert (
        meter.update(43_000, now=610)
        == "Progress: 43,000 of 100,000 pairs (43%), 200 pairs/s, about 5 min left"
    )
    assert meter.update(43_000, now=620) is None
