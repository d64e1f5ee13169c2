"""Where a plot is drawn: on the user's Axes, in a new window, or into the bytes of a file."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from nac_graph.errors import InputError

WIDTH = 5.2  # inches
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # one seed gives one file
_PIXELS = re.compile(rb'(?<=xlink:href="data:image/png;base64,)[^"]+')


@dataclass(frozen=True)
class Chart:
    draw: Callable[[Axes], None]
    size: tuple[float, float] = (WIDTH, 3.7)

    def draw_on(self, ax: Axes | None) -> Axes:
        """Draw on `ax`, or on a new pyplot figure."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=self.size, layout="constrained").add_subplot()
        elif not isinstance(ax, Axes):
            raise InputError(
                f"ax must be one matplotlib Axes, not a {type(ax).__name__}. To write a file, use "
                "plot().figure.savefig(path)."
            )
        self.draw(ax)
        return ax

    def render(self, format: str, dpi: int = 300) -> bytes:
        """The content of a PNG, SVG or PDF file. It needs no display, and text stays editable."""
        content = io.BytesIO()
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": "nac", "pdf.fonttype": 42}):
            figure = Figure(figsize=self.size, layout="constrained")
            self.draw(figure.add_subplot())
            figure.savefig(content, format=format, dpi=dpi, metadata=_NO_DATE.get(format))
        return content.getvalue()

    def address(self, dpi: int) -> str:
        """The plot as a data address. As an image, an SVG can neither run nor fetch anything."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has its own fonts
            content = _PIXELS.sub(_with_a_palette, self.render("svg", dpi))
        return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"


def _with_a_palette(pixels: re.Match[bytes]) -> bytes:
    """The same picture in a third of the bytes."""
    image, content = Image.open(io.BytesIO(base64.b64decode(pixels[0]))), io.BytesIO()
    image.quantize(256).save(content, "png")
    return base64.b64encode(content.getvalue())
