"""How the report looks: sheets of A4, on a screen and on paper."""

from reservelab.ui import style
from reservelab.ui.report import close_up, plan_summary

SIMULATED = "Simulated data: for learning, not for decisions"
# The summary's map gives way to the rest of its page, which is 269 mm tall inside the margins.
_SHEETS = f"""
@page {{size: A4; margin: 13mm 14mm 15mm;
  @bottom-right {{content: "Page " counter(page) " of " counter(pages); font: 8pt Helvetica, Arial, sans-serif}}}}
body {{margin: 0; color: {style.INK}; print-color-adjust: exact; -webkit-print-color-adjust: exact}}
.rl {{--rl-type: 12.5px; --rl-small: 12px}}
.rl section {{max-width: 182mm; break-before: page}}
.rl section:first-child, .rl section.runs-on {{break-before: auto}}
.rl section.runs-on {{break-inside: avoid; margin-top: 8mm}}
.rl h1, .rl h2 {{margin: 2px 0; font-size: 21px; line-height: 1.2; color: {style.NAVY}}}
.rl h1 + h2 {{font-size: 16px}}
.rl h3 {{margin: 12px 0 4px; font-size: 14px; color: {style.NAVY}; border-bottom: 1px solid {style.LINE}}}
.rl h4 {{margin: 6px 0 2px; font-size: 12px}}
.rl h2, .rl h3, .rl h4, .rl h3 + p {{break-after: avoid}}
.rl tr, .rl li {{break-inside: avoid}}
.rl header {{display: flex; gap: 12px; justify-content: space-between; font-size: 11px; color: {style.MUTED}}}
.rl header span {{overflow: hidden; white-space: nowrap; text-overflow: ellipsis}}
.rl header b {{flex: none; padding: 0 6px; color: {style.WAITING}; background: {style.WAITING_TINT}}}
.rl p.lead {{font-size: 14px}}
.rl p.verdict {{padding: 6px 10px; font-size: 14px; font-weight: bold; border-left: 5px solid {style.GOOD};
  background: {style.GOOD_TINT}}}
.rl p.verdict.broken {{border-color: {style.BAD}; background: {style.BAD_TINT}}}
.rl .summary {{display: flex; flex-direction: column; max-height: 267mm}}
.rl .summary > * {{flex: none}}
.rl .summary .map {{flex: 0 1 auto; min-height: 0; margin-top: 4px; object-fit: contain}}
.rl .summary > p:last-child {{margin-top: 10px}}
.rl .summary :is(h1, h2, .lead, .verdict, .remark, .plans div) {{display: -webkit-box; -webkit-box-orient: vertical;
  -webkit-line-clamp: 2; overflow: hidden}}
.rl .summary :is(.verdict, .remark) {{-webkit-line-clamp: 5}}
.rl .halves {{columns: 2; column-gap: 8mm}}
.rl .halves > div {{display: flow-root; break-inside: avoid}}
.rl .halves .gauges {{grid-template-columns: fit-content(45%) minmax(3em, 1fr) fit-content(45%)}}
.rl .plans {{width: 100%; font-size: 11.5px; line-height: 1.25}}
.rl .plans td {{max-width: 45mm}}
.rl .plans td:first-child {{font-weight: bold}}
.rl ul {{margin: 0; padding: 0; list-style: none; columns: 3; column-gap: 6mm; font-variant-numeric: tabular-nums}}
.rl li {{display: flex; gap: 6px; border-bottom: 1px solid {style.LINE}}}
.rl .holdings span {{flex: 1; min-width: 0}}
.rl .holdings b, .rl .corners span {{white-space: nowrap}}
.rl .corners {{font-size: 11px}}
.rl .corners b {{min-width: 1.8em; text-align: right}}
.rl .details {{font-size: 11px}}
.rl .details table {{font-size: inherit; margin: 4px 0}}
.rl .lines td {{white-space: pre-line}}
@media screen {{
  body {{background: {style.PANEL}}}
  .rl section {{margin: 6mm auto; padding: min(14mm, 4vw); background: {style.PAPER}; border: 1px solid {style.LINE}}}
  .rl .summary {{max-height: none}}
  .rl .details {{overflow-x: auto}}
}}
@media print {{
  .rl .details :is(td, th) {{overflow-wrap: anywhere}}
  .rl .side {{display: block}}
  .rl details::details-content {{content-visibility: visible}}
}}
"""
# A table can run over several pages, and only the margin is on them all.
_SIMULATED_MARGIN = f'@page {{@bottom-left {{content: "{SIMULATED}"; font: bold 8pt Helvetica, Arial, sans-serif}}}}'


def css(is_simulated: bool) -> str:
    sheets = [plan_summary.CSS, close_up.CSS, _SHEETS]
    return "".join([*sheets, _SIMULATED_MARGIN] if is_simulated else sheets)
