/** The page's style sheet. The plots read their colours from these variables too. */

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #eef1f4; --card: #fff; --line: #dde2e8; --text: #1b2733; --dim: #5f6d7b;
  --ok: #157a47; --warning: #9a6200; --fault: #c62f2f; --unknown: #5f6d7b; --trace: #1668c9;
  --mono: ui-monospace, Menlo, Consolas, 'Liberation Mono', monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #10161d; --card: #19222c; --line: #2b3846; --text: #dfe6ee; --dim: #93a2b2;
    --ok: #4cc38a; --warning: #e9b04b; --fault: #ff7570; --unknown: #93a2b2; --trace: #62aeff;
  }
}
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text);
  font: 13px/1.4 -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; }
button, input, select { font: inherit; }
button, summary { cursor: pointer; }

.ok { --tone: var(--ok); } .warning { --tone: var(--warning); } .fault { --tone: var(--fault); }
.unknown { --tone: var(--unknown); } .note { --tone: var(--trace); }
.pill { padding: 1px 7px; border-radius: 9px; font-size: 11px; font-weight: 600; white-space: nowrap;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 13%, transparent); }
.dim { color: var(--dim); }
.number, .mono { font-family: var(--mono); font-size: 12px; white-space: nowrap; }
.number { text-align: right; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 16px; padding: 7px 14px;
  background: #1b2733; color: #c4cfda; }
header a { color: inherit; }
h1 { display: flex; align-items: center; gap: 6px; margin: 0; font-size: 15px; color: #fff; }
nav { display: flex; flex: 1; flex-wrap: wrap; gap: 4px; }
nav a { padding: 3px 10px; border-radius: 5px; text-decoration: none; overflow-wrap: anywhere;
  --ok: #4cc38a; --warning: #e9b04b; --fault: #ff7570; --unknown: #93a2b2; }
nav a[aria-current] { background: #344556; color: #fff; }
#problem { margin: 10px 12px 0; padding: 9px 12px; border-left: 4px solid var(--fault);
  background: color-mix(in srgb, var(--fault) 12%, var(--card)); overflow-wrap: anywhere; }
#facts { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 14px; padding: 9px 14px 0;
  overflow-wrap: anywhere; }

main { display: grid; grid-template-columns: minmax(730px, 1fr) minmax(0, 1fr); gap: 10px;
  padding: 10px 12px; }
@media (max-width: 1220px) { main { grid-template-columns: minmax(0, 1fr); } }
section { padding: 8px 12px 10px; background: var(--card); border: 1px solid var(--line);
  border-radius: 7px; }
h2 { display: flex; justify-content: space-between; align-items: center; min-height: 22px;
  margin: 0 0 4px; font-size: 14px; }
h2 > * { font-size: 12px; font-weight: 400; }
h3 { margin: 10px 0 3px; font-size: 12px; }
p { margin: 4px 0; }
.scroll { overflow: auto; } .tall { max-height: 480px; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 3px 5px; text-align: left; }
th, th.number { font: inherit; font-size: 11px; color: var(--dim); white-space: nowrap; }
tbody tr { border-top: 1px solid var(--line); }
tr.fault { background: color-mix(in srgb, var(--fault) 7%, transparent); }

#channels td { white-space: nowrap; }
#channels td:nth-child(4) { min-width: 108px; }
#channels label { display: flex; align-items: center; gap: 5px; font-weight: 600; }
#channels input { margin: 0; }
#channels .value { font-weight: 700; font-size: 13px; }
#channels .fault .value { color: var(--fault); }
#channels .gauge-cell { width: 100%; min-width: 80px; }
.gauge { position: relative; height: 14px; }
.gauge > div { position: absolute; top: 3px; height: 8px; }
.gauge .zone { background: color-mix(in srgb, var(--tone) 30%, var(--card)); }
.gauge .range { top: 6px; height: 2px; background: var(--dim); }
.gauge .needle { top: 0; width: 3px; height: 14px; margin-left: -1px; background: var(--text); }

#plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(230px, 100%), 1fr));
  gap: 6px 12px; }
figure { min-width: 0; margin: 0; overflow: hidden; }
figcaption { display: flex; justify-content: space-between; gap: 8px; white-space: nowrap; }
.uplot { font-family: inherit; }
.u-legend { font-size: 11px; }
.u-legend tr { border: 0; }
.u-inline.u-live th::after { content: none; }
.u-legend .u-series:first-child, .u-legend .u-value { display: none; }

#timeline td { vertical-align: baseline; }
#timeline td:last-child { width: 100%; overflow-wrap: anywhere; }
#timeline tr.chosen { box-shadow: inset 3px 0 var(--trace);
  background: color-mix(in srgb, var(--trace) 8%, transparent); }
#timeline button { padding: 0; border: 0; background: none; color: var(--trace); text-align: left; }
@media (max-width: 600px) { #timeline td:nth-child(2) { display: none; } }
#timeline button:hover { text-decoration: underline; }
#fault { overflow-wrap: anywhere; }
#fault td, #fault th { padding-block: 1px; }
#fault .samples td:first-child { white-space: nowrap; }
#fault .samples .number { padding-inline: 3px; font-size: 11px; }
#fault .record td:not(:last-child) { width: 22%; }
.signals { display: flex; flex-wrap: wrap; gap: 3px; }
summary { margin-top: 4px; color: var(--dim); font-size: 12px; }

#control { grid-column: 1 / -1; }
.fields, fieldset { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 18px; }
fieldset { min-width: 0; margin: 0; padding: 0; border: 0; column-gap: 8px; }
#control input[type=number] { width: 62px; }
#control #volts { width: 96px; }
#outcome:not(:empty) { display: block; margin-top: 6px; color: var(--tone); font-weight: 600; }
`;
