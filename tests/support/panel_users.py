"""Using a panel or the dashboard without a browser, through the controls that it shows."""

import asyncio
import html
import re

import panel as pn

from reservelab.ui.maps.canvas import Canvas, latitude_of
from tests.support.downloading import download_from_panel
from tests.support.map_users import click
from tests.support.uploading import upload_to_panel


def _visible(part):
    if part.visible:
        yield part
        for child in getattr(part, "objects", ()):
            yield from _visible(child)


def _act(action):
    """As on a page, there is an event loop. Returns when the work that the action started has ended."""

    async def run():
        action()
        await asyncio.sleep(0)  # Panel starts its tasks on the loop's next turn.
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})

    asyncio.run(run())


class PanelUser:
    """Controls go by their labels or their placeholders, and texts by their CSS classes, as in the browser tests."""

    def __init__(self, panel):
        self.panel, self._page = panel, pn.panel(panel)

    def shown(self, kind, within=None):
        """The visible parts of that kind, on the page or in the section that has that title."""
        scope = self._page if within is None else self._section(within)
        return [part for part in _visible(scope) if isinstance(part, kind)]

    def _section(self, title):
        (section,) = [card for card in self.shown(pn.Card) if card.title.startswith(title)]
        return section

    def control(self, label):
        controls = self.shown(pn.widgets.Widget)
        (control,) = [each for each in controls if label in (each.label, getattr(each, "placeholder", None))]
        return control

    def menu_with(self, option):
        """For the tools and the formats, which have no label."""
        menus = self.shown(pn.widgets.Select | pn.widgets.RadioButtonGroup)
        (menu,) = [each for each in menus if option in each.labels]
        return menu

    def set(self, label, value):
        """A menu is set by the words of its option."""
        control = self.control(label)
        if isinstance(control, pn.widgets.Select):
            value = control.values[control.labels.index(value)]
        changes = {"value": value, "value_input": value} if "value_input" in control.param else {"value": value}
        _act(lambda: control.param.update(changes))

    def choose(self, option):
        menu = self.menu_with(option)
        _act(lambda: menu.param.update(value=menu.values[menu.labels.index(option)]))

    def press(self, label):
        button = self.control(label)
        assert not button.disabled, label
        _act(lambda: button.param.update(clicks=button.clicks + 1))

    def unfold(self, title):
        self._section(title).collapsed = False

    def markup(self, css_class, within=None):
        if css_class == "summary":
            self.unfold("Details")
        return "".join(text.object for text in self.shown(pn.pane.HTML, within) if css_class in text.css_classes)

    def text(self, css_class, within=None):
        return html.unescape(re.sub("<.*?>", "", self.markup(css_class, within))).replace("\xa0", " ")

    @property
    def map(self):
        return self.shown(pn.pane.IPyWidget)[0].object

    def click_units(self, tool, area, *units):
        self.choose(tool)
        x, y = Canvas(area).centres
        _act(lambda: [click(self.map, x[unit], latitude_of(y[unit])) for unit in units])

    def solve(self, gap=0):
        """Returns the status."""
        self.set("Stop at gap (%)", gap)
        self.press("Solve")
        return self.text("status")

    def upload(self, files, *arguments, **options):
        return upload_to_panel(self, files, *arguments, **options)

    def download(self, kind):
        return download_from_panel(self, kind)
