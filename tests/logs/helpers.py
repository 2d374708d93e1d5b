import numpy as np

NAN = float("nan")


def holds(log, seconds, columns):
    """Check a log's times, unless None, and the named columns' values."""
    if seconds is not None:
        assert log.attrs["timed"]
        np.testing.assert_allclose(log.index, seconds, rtol=0, atol=1e-6)
    for name, values in columns.items():
        np.testing.assert_array_equal(log[name], values)


def warned(log, *words):
    return any(all(word in text for word in words) for text in log.attrs["warnings"])
