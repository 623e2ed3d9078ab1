"""The interactive map's style sheet. Its header and its legend take one line each."""

from reservelab.ui import style
from reservelab.ui.interactive import names
from reservelab.ui.interactive.decorations import COLOUR_PANE, PLAN_PANE

MAP, HEADER, TITLE, READOUT = "reservelab-map", "map-header", "map-title", "map-readout"
#: Set on a map that shows the plan in colour, where a dark outline would swamp small reserves.
PLAN_IN_COLOUR = "plan-in-colour"
#: Set on a map whose height is fixed. The values of a unit then lie over its foot.
FIXED = "map-fixed"

CSS = names.CSS + (
    f".{MAP} .leaflet-{COLOUR_PANE}-pane img{{image-rendering:pixelated}}"
    f".{MAP} .leaflet-container{{background:{style.SEA};cursor:crosshair}}"
    f".{MAP} .leaflet-div-icon:not(.leaflet-editing-icon){{background:none;border:none}}"
    f".{MAP} :is(path,.leaflet-div-icon:not(.leaflet-editing-icon)){{pointer-events:none!important}}"
    f".{MAP}:not(.{PLAN_IN_COLOUR}) .leaflet-{PLAN_PANE}-pane svg"
    "{filter:drop-shadow(0 0 1px #fff) drop-shadow(0 0 0.5px #fff) drop-shadow(0 0 0.5px #fff)}"
    f".{MAP}.{PLAN_IN_COLOUR} .leaflet-{PLAN_PANE}-pane path{{stroke:{style.RESERVE_EDGE}}}"
    f".{MAP} .widget-html-content{{line-height:1.5!important;min-width:0}}"
    f".{MAP} :is(.widget-html-content,.widget-label,.widget-label-basic,select)"
    "{font-size:var(--rl-small,13px);font-family:var(--rl-font,inherit)}"
    f".{MAP} .{HEADER}{{align-items:center;flex-wrap:wrap;gap:0 0.4em}}"
    f".{MAP} .{HEADER} :is(.widget-dropdown,.widget-checkbox){{width:auto;flex:none}}"
    f".{MAP} .{HEADER} .widget-dropdown select{{width:9em;flex:none;text-overflow:ellipsis}}"
    f".{MAP} .{HEADER} .{TITLE}{{flex:1 1 10em;min-width:0}}"
    f".{MAP}.{FIXED} .{TITLE} .widget-html-content{{white-space:nowrap;overflow:hidden;text-overflow:ellipsis}}"
    f".{MAP}.{FIXED} .{READOUT}{{order:1;height:0;margin:0;position:relative;overflow:visible}}"
    f".{MAP}.{FIXED} .{READOUT}{{z-index:1;pointer-events:none}}"
    f".{MAP}.{FIXED}>.widget-html:not(.{READOUT}){{order:2}}"
    f".{MAP}.{FIXED} .leaflet-widgets{{isolation:isolate}}"
    f".{MAP}.{FIXED} .{READOUT} .widget-html-content:not(:empty)"
    "{position:absolute;right:2px;bottom:20px;max-width:calc(100% - 10em);padding:0 0.4em;background:#fffe}"
)
