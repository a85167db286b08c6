import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssvep_app.acquisition.journal import STEP, Journal, on_grid
from ssvep_app.acquisition.samples import Samples


def samples(count, offset=0.0):
    times = 85_947 + np.arange(count) / 250
    data = offset + np.random.default_rng(0).normal(0, 20, (3, count))
    return Samples(data, times, np.full(count, -0.25), times + 0.01)


def written(folder, stretch):
    journal = Journal(folder)
    writer = journal.writer(1, 3)
    writer.write(stretch[:7])
    writer.write(stretch[7:])
    writer.close()
    return journal


@pytest.mark.parametrize("offset", [0.0, 70_000.0, -187_500.0])
def test_samples_and_raw_times_read_back_within_half_a_step(offset, tmp_path):
    sent = samples(100, offset)
    read = written(tmp_path, on_grid(sent)).read(1, 3)
    assert np.abs(read.data - sent.data).max() <= STEP / 2
    assert (read.data == on_grid(sent).data).all()
    for name in ("stamps", "corrections", "arrivals"):
        assert (getattr(read, name) == getattr(sent, name)).all()


@given(size=st.integers(0, 720), zeros=st.sampled_from([0, 360]))
def test_a_file_that_is_torn_anywhere_gives_its_whole_rows(size, zeros, tmp_path_factory):
    sent = on_grid(samples(20))
    journal = written(tmp_path_factory.mktemp("journal"), sent)
    path = journal.folder / "stretch-001.bin"
    size -= size % 36 if zeros else 0
    path.write_bytes(path.read_bytes()[:size] + bytes(zeros))
    assert journal.read(1, 3).data.tolist() == sent.data[:, : size // 36].tolist()


@given(cut=st.integers(2, 20))
def test_an_event_that_was_torn_costs_no_other(cut, tmp_path_factory):
    journal = Journal(tmp_path_factory.mktemp("journal"))
    journal.append({"event": "first"})
    journal.append({"event": "torn", "text": "中文"})
    path = journal.folder / "events.jsonl"
    path.write_bytes(path.read_bytes()[:-cut])
    journal.append({"event": "after"})
    assert journal.events() == [{"event": "first"}, {"event": "after"}]


def test_a_stretch_is_never_written_twice(tmp_path):
    from ssvep_app.base.errors import SsvepError

    journal = written(tmp_path, samples(10))
    assert journal.next_stretch() == 2
    with pytest.raises(SsvepError, match="Cannot write the journal"):
        journal.writer(1, 3)
    assert len(journal.read(1, 3)) == 10
