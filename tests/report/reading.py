"""What a reader would find in a page or a figure."""

import base64
from html.parser import HTMLParser
from itertools import combinations
from xml.etree import ElementTree

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Bbox


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, tag, attribute):
        return [attrs[attribute] for name, attrs in self.tags if name == tag and attribute in attrs]

    @property
    def images(self):
        return [ElementTree.fromstring(base64.b64decode(src.split(",")[1])) for src in self.values("img", "src")]


class _Recorder(RendererAgg):
    """Keeps the place of each piece of text that is really drawn."""

    def __init__(self, figure):
        super().__init__(*figure.bbox.size, figure.dpi)
        self.boxes = []

    def draw_text(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        width, height, descent = self.get_text_width_height_descent(text, prop, ismath)
        corner = (x - height + descent, self.height - y) if angle else (x, self.height - y - descent)
        self.boxes.append((text, Bbox.from_bounds(*corner, *((height, width) if angle else (width, height)))))


def faults(figure):
    """Text that overlaps other text or leaves the figure, and axes with nothing in them."""
    recorder = _Recorder(figure)
    figure.draw(recorder)
    boxes = [(text, box.padded(-0.5)) for text, box in recorder.boxes if text.strip()]
    assert boxes
    found = [f"'{a}' overlaps '{b}'" for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    found += [f"'{text}' is cut off" for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
    found += [f"'{text}' is raw markup" for text, _ in boxes if "mathdefault" in text]
    drawn = [axes for axes in figure.axes if axes.get_visible() and axes.axison]
    return found + [f"'{axes.get_title('left')}' is empty" for axes in drawn if not axes.dataLim.width >= 0]
