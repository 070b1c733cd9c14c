"""What all the plots do to their axes."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from bandmark.data import Array
from bandmark.views.scale import Scale

# The inches that a tick's label needs along each axis.
_TICK_ROOM = {"x": 0.24, "y": 0.11}


def open_axes(ax: Axes | None, size: tuple[float, float] = (6.0, 4.0)) -> Axes:
    """`ax` or, for None, the axes of a new pyplot figure of this size in inches."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def mark_scale(axis: Axis, scale: Scale) -> None:
    across = isinstance(axis, XAxis)
    inches = axis.axes.bbox.size[0 if across else 1] / axis.figure.dpi
    closest = _TICK_ROOM["x" if across else "y"] / inches
    places, labels = list[float](), []
    for place, label in scale.ticks:
        if not places or place - places[-1] >= closest:
            places.append(place)
            labels.append(label)
    axis.set_ticks(places, labels, fontsize="small")
    axis.set_label_text(scale.title)


def literal(name: str) -> str:
    """A user's name, as text that matplotlib will not read as a formula.

    Ticks are remade as they are drawn and forget `parse_math=False`, so the name is escaped.
    """
    return "".join(each if each.isprintable() else " " for each in name).replace("$", r"\$")


def mark_names(axis: Axis, places: Iterable[float], names: Iterable[str], size: float) -> None:
    axis.set_ticks(list(places), [literal(name) for name in names], fontsize=size)
    axis.set_tick_params(length=0)


def show_lanes(ax: Axes, darkness: Array, *, upright: bool) -> None:
    """(lanes, bins) as rows from 0 or, `upright`, as columns from 1, with positions 0 to 1."""
    lanes, bins = darkness.shape
    start, end = -0.5 / (bins - 1), 1 + 0.5 / (bins - 1)
    extent = (0.5, lanes + 0.5, end, start) if upright else (start, end, lanes - 0.5, -0.5)
    ax.imshow(
        darkness.T if upright else darkness,
        cmap="gray_r",
        vmin=0,
        vmax=1,
        aspect="auto",
        origin="upper",
        extent=extent,
        # Lanes stay sharp, unless there are so many that they must share pixels.
        interpolation="nearest" if lanes <= 500 else "hanning",
        interpolation_stage="data",
    )
    ax.spines[:].set_visible(True)
