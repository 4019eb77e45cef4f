import pytest

from melodrive import electrodes


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("P3..", "P3"),
        ("EEG P3-REF", "P3"),
        (" fp1 ", "Fp1"),
        ("FCZ", "FCz"),
        ("EEG T3", "T7"),
        ("RAW_TP10", "TP10"),
        ("P4 (uV)", "P4"),
        ("P3-O1", None),
        ("ECG", None),
    ],
)
def test_site(label, expected):
    assert electrodes.site(label) == expected


@pytest.mark.parametrize(
    ("available", "expected"),
    [
        (["Fp1", "P4", "P3"], ("P3", "P4")),
        (["TP9", "AF7", "AF8", "TP10"], ("TP9", "TP10")),
        (["Cz", "P4", "F8"], ("P4", "Cz")),
        (["a", "b", "c"], ("a", "b")),
        (["P4"], ("P4",)),
    ],
)
def test_alpha_pair(available, expected):
    assert electrodes.alpha_pair(available) == expected
