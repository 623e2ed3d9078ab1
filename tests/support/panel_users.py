"""Using a panel without a browser."""

import asyncio
import html
import re

import numpy as np


def words(text):
    return html.unescape(re.sub("<.*?>", "", text.object)).replace("\xa0", " ")


def edit(panel, tool, *units):
    panel._workspace.tool.value = tool
    panel._workspace._edit(np.array(units))


def solved(panel):
    panel._workspace.gap.value = 0
    asyncio.run(panel._run())
    return words(panel._workspace.status)
