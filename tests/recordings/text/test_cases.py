"""Text that is odd, ambiguous or damaged."""

import numpy as np
import pytest

from ssvep_app.base.errors import SsvepError
from ssvep_app.recordings.reader import MissingRateError, read_recording
from ssvep_app.recordings.recording import Gap, Marker


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return read_recording(tmp_path / "a.csv", **options)

    return read


def table(header, row, count=100):
    return "\n".join([header, *(row(at) for at in range(count))]) + "\n"


def wave(at):
    return round(20 * np.sin(at * 1.7), 2)


@pytest.mark.parametrize(
    "text",
    [
        "O1;O2\n1.234,5;-2,5\n3,5;1.000.004\n",
        'O1,O2\n"1,234.5",−2.5\n3.5,"1,000,004"\n',
        "O1\tO2\n1\xa0234,5\t-2,5\n3,5\t1 000 004\n",
        "sep=;\nO1;O2\n1'234.5;-2.5\n+3.5;1.000004E+06\n",
        "# O1 O2\n1234.5 -2.5\n3.5 1000004\n",
        "O1,O2\n1234.5,-2.5\nO1,O2\n3.5,1000004\nEnd of recording\n",
        "O1,O2\n-----,-----\n1234.5,-2.5\n3.5,1000004\n\x1a",
        "O1 [mV],O2_mV\n1.2345,-0.0025\n0.0035,1000.004\n",
        "O1（mV）,O2 （mV）\n1.2345,-0.0025\n0.0035,1000.004\n",
        "O1,O2\n１２３４．５,(2.5)\n3.5,1000004\nTotal,1000001.5\n",
        "O1,O2\nmV,uV\n1.2345,-2.5\n0.0035,1000004\n",
        "Units: mV\nO1,O2\n1.2345,-0.0025\n0.0035,1000.004\n",
        "Name,O1,O2\nAnna,1234.5,-2.5\nAnna,3.5,1000004\n",
    ],
)
def test_other_spellings_give_the_same_numbers(read, text):
    recording = read(text, sfreq=250)
    assert recording.channels == ("O1", "O2")
    np.testing.assert_allclose(recording.data, [[1234.5, 3.5], [-2.5, 1000004]])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",O1", lambda at: f"{at},{wave(at)}"),  # pandas
        ('"O1"', lambda at: f'"{at + 1}",{wave(at)}'),  # R
        ("03.05.2021;250\nN;O1", lambda at: f"{at};{wave(at)}"),
        ("x,O1", lambda at: f"{at / 250},{wave(at)}"),
        (",0", lambda at: f"{at},{wave(at)}"),
        ("", lambda at: f"{at} {wave(at)}"),
        ("", lambda at: f"{wave(at)}".replace(".", ",")),
    ],
)
def test_row_numbers_titles_and_decimal_commas_make_no_channel(read, header, row):
    recording = read(table(header, row), sfreq=250)
    np.testing.assert_allclose(recording.data, [[wave(at) for at in range(100)]])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0.2,1.5,abc", 'Line 52 .* "abc" in column "O2"'),
        ("0.2,1.5", "Line 52 .* 2 cells where the others have 3"),
        ("0.2,1,5,2.5", "Line 52 .* 4 cells"),
        ("0.2,1.5,1.2.3", "Line 52"),
        ("#DIV/0!,1.5,2.5", "Line 52"),
        ("about 0.2,1.5,", "Line 52"),
        ('0.2,"1,234",2.5', "thousands or decimals|Line 52"),
    ],
)
def test_a_damaged_row_is_refused_with_its_line(read, line, message):
    def row(at):
        return line if at == 50 else f"{at / 250},{wave(at)},{wave(at + 1)}"

    with pytest.raises(SsvepError, match=message):
        read(table("time,O1,O2", row))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("12,5\n13,25\n14,75\n", "one number with a decimal comma, or two"),
        ("O1,O2\n1,5,2,25\n3,5,4,75\n", "names 2 columns"),
        ("-0,5,2,25\n3,5,4,75\n", "commas both between cells and as decimal signs"),
        ("O1;O2\n1,234;5\n987;6\n876;7\n765;8\n", "thousands separator"),
        ('O1,O2\n9,"4,500"\n7,"4,499"\n3,"4,512"\n', "thousands separator"),
        ("A,B\n1.5,2.5 uV\n1.5,3.5 uV\n2.5,4.5 uV\n", "Line 2 .* no number"),
        ("O1,O2,Oz\nabout 5,4,x\n3,4,5\n3,4,5\n3,4,5\n", "Line 2 .* no number"),
        ("Recording of Monday\n12,5\n13,25\n", "decimal comma, or two"),
        ("time,O1,O2\n1.5,2.5\n3.5,4.5\n", "names 3 columns"),
        ("time,O1,O2\n0,1.5\n1,3.5,4.5\n2,3.5,4.5\n3,3.5,4.5\n", "Line 2 .* 2 cells"),
        ("O1,O2\n", "no table of numbers"),
        ("Dear colleague,\nhere is the file.\n", "no table of numbers"),
        ("1.5," * 300 + "\n" + "2.5," * 300, "seem to be in rows"),
        ("1.5," * 3000, "claims 300. channels"),
        ("1.5," * 300_000, "longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_ambiguous_or_beyond_the_limits_is_refused(read, text, message):
    with pytest.raises(SsvepError, match=message):
        read(text, sfreq=250)


def test_a_last_line_cut_by_a_crash_is_dropped_with_a_note(read):
    recording = read(
        table("O1,O2,Oz", lambda at: f"{wave(at)},1.5,2.5") + "1.25,-" + "\0" * 99, sfreq=250
    )
    assert recording.data.shape == (3, 100)
    assert "cut short" in recording.notes[0]


def test_missing_samples_keep_their_time_and_are_noted(read):
    rows = table("time,O1,O2", lambda at: f"{at / 250}," + ("," if 40 <= at < 43 else f"{at},1.5"))
    recording = read(rows)
    np.testing.assert_allclose(recording.data[0], np.arange(100))
    assert recording.filled == ((40, 43),)
    assert any("3 in O1" in note for note in recording.notes)


def test_a_clock_that_starts_again_is_a_break(read):
    recording = read(
        table("time,O1", lambda at: f"0 days 00:00:{at % 300 / 250:06.3f},{wave(at)}", 600)
    )
    assert (recording.sfreq, recording.gaps) == (250, (Gap(300, 0),))


def test_a_channel_is_not_taken_for_a_clock_or_a_counter_by_its_drift_or_its_name(read):
    recording = read(
        table("A,I,N", lambda at: f"{3 * at + wave(at) / 99},{wave(at)},{wave(-at)}"), sfreq=250
    )
    assert recording.channels == ("A", "I", "N")


def test_a_jump_in_time_is_a_gap(read):
    recording = read(table("time,O1", lambda at: f"{at / 250 + 2 * (at >= 60):.3f},{wave(at)}"))
    assert (recording.sfreq, recording.gaps) == (250, (Gap(60, 2.0),))


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time", lambda at: at),
        ("time", lambda at: at * 0.5),
        ("time", lambda at: 0),
        ("time", lambda at: 1654037908 + at // 80),
        ("Frequency: 13 Hz\nScreen refresh rate: 60 Hz\nsample", lambda at: at),
    ],
)
def test_a_rate_is_never_guessed(read, header, stamp):
    text = table(f"{header},O1", lambda at: f"{stamp(at)},{wave(at)}")
    with pytest.raises(MissingRateError, match="--sfreq"):
        read(text)
    assert read(text, sfreq=200).sfreq == 200


def test_milliseconds_that_are_inferred_are_noted(read):
    recording = read(table("time,O1", lambda at: f"{4 * at},{wave(at)}"))
    assert recording.sfreq == 250
    assert "read as milliseconds" in recording.notes[0]


@pytest.mark.parametrize(
    "title",
    ["Sampling frequency [Hz]: 1000", "fs=1 kHz", "Частота дискретизации: 1000,0 Гц", "Rate;1000"],
)
def test_the_files_rate_wins_over_the_option_with_a_note(read, title):
    recording = read(table(f"{title}\nO1;O2", lambda at: f"{wave(at)};1.5"), sfreq=250)
    assert recording.sfreq == 1000
    assert "--sfreq 250 is unused" in recording.notes[0]


def test_a_stated_rate_that_the_stamps_contradict_is_noted_and_can_be_settled(read):
    text = table("%Sample Rate = 250 Hz\ntime,O1", lambda at: f"{at / 125},{wave(at)}")
    assert "stamps show 125 Hz" in read(text).notes[0]
    assert read(text, sfreq=125).sfreq == 125


def test_a_label_on_every_row_is_one_marker_for_each_stretch(read):
    labels = ["eyes open"] * 50 + ["13"] * 25 + ["0"] * 25
    recording = read(table("O1 label", lambda at: f"{wave(at)} {labels[at]}"), sfreq=100)
    assert recording.markers == (Marker(0, "eyes open", 0.5), Marker(0.5, "13", 0.25))


def test_an_encoding_that_shows_only_late_in_the_file_is_found(tmp_path):
    text = table("O1;event", lambda at: f"{wave(at)};{'покой' * (at == 2999)}", 3000)
    (tmp_path / "a.csv").write_bytes(text.encode("cp1251"))
    assert read_recording(tmp_path / "a.csv", sfreq=250).markers[0].text == "покой"
