"""The least concave function above a set of points."""

from outbid.market.money import Floats


def concave_envelope(xs: Floats, ys: Floats) -> list[int]:
    """The indices of its corners, for points in order of rising x."""
    x, y = xs.tolist(), ys.tolist()
    corners: list[int] = []
    for k in range(len(x)):
        while len(corners) > 1:
            a, b = corners[-2:]
            if (y[b] - y[a]) * (x[k] - x[a]) > (y[k] - y[a]) * (x[b] - x[a]):
                break
            corners.pop()
        corners.append(k)
    return corners
