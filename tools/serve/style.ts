/** The page's style sheet. The plots read their colours from these variables too. */
import { INCIDENT_STYLE } from '../report/style.js';
import { PALETTE } from '../words/palette.js';

export const STYLE = `${PALETTE}${INCIDENT_STYLE}
[hidden] { display: none !important; }
body { margin: 0; background: var(--page); color: var(--text); overflow-wrap: break-word;
  font: 13px/1.4 -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; }
button, input, select { font: inherit; }
button, summary { cursor: pointer; }

.number, .mono { font-family: var(--mono); font-size: 12px; white-space: nowrap; }
.number { text-align: right; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 16px; padding: 7px 14px;
  background: #1b2733; color: #c4cfda; }
header a { color: inherit; }
h1 { display: flex; align-items: center; gap: 6px; margin: 0; font-size: 15px; color: #fff; }
nav { display: flex; flex: 1; flex-wrap: wrap; gap: 4px; min-width: 0; }
nav a { display: flex; align-items: center; gap: 5px; max-width: 100%; padding: 3px 10px;
  border-radius: 5px; text-decoration: none;
  --ok: #4cc38a; --warning: #e9b04b; --fault: #ff7570; --unknown: #93a2b2; }
nav a[aria-current] { background: #344556; color: #fff; }
.name { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.port { direction: rtl; text-align: left; }
.where .port { flex: 1 1 120px; }
#problem { position: sticky; top: 0; z-index: 200; font-weight: 600;
  margin: 0; padding: 9px 12px; border-left: 4px solid var(--fault);
  background: color-mix(in srgb, var(--fault) 12%, var(--card)); }
#facts { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 14px; padding: 0 2px; }

main { padding: 10px 12px; }
#board { display: grid; grid-template-columns: minmax(740px, 3fr) minmax(470px, 2fr); gap: 10px; }
#board > :not(.column) { grid-column: 1 / -1; }
.column { display: flex; flex-direction: column; gap: 10px; }
section { padding: 8px 12px 10px; background: var(--card); border: 1px solid var(--line);
  border-radius: 7px; }
h2 { display: flex; flex-wrap: wrap; gap: 4px; justify-content: space-between; align-items: center; min-height: 22px;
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

dl { display: grid; grid-template-columns: fit-content(30%) minmax(0, 1fr); gap: 4px 12px;
  margin: 4px 0; }
dt { font-weight: 600; }
dd { margin: 0; }

#attention { border-left: 4px solid var(--warning); }
#attention:has(.fault) { border-left-color: var(--fault); }
#troubles { max-height: 150px; }
.troubles { margin: 0; padding-left: 16px; }
.troubles li::marker { color: var(--tone); }
#troubles .fault { color: var(--fault); font-weight: 600; }

#cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(290px, 100%), 1fr));
  gap: 8px; margin-top: 8px; }
.card { padding: 7px 10px; background: var(--card); color: inherit; text-decoration: none;
  border: 1px solid var(--line); border-left: 4px solid var(--tone); border-radius: 7px; }
.card h3 { display: flex; justify-content: space-between; align-items: start; gap: 8px; margin: 0;
  font-size: 14px; }
.card p { margin: 2px 0; }
.card .where { display: flex; flex-wrap: wrap; gap: 2px 6px; }

#power dd, .steps { display: flex; flex-wrap: wrap; align-items: baseline; gap: 2px 8px; }
#power .pill, #facts .pill, .card .where .pill { white-space: normal; }
.steps { width: 100%; column-gap: 12px; font-size: 12px; }
.step.fault { color: var(--fault); }

.tools { display: flex; flex-wrap: wrap; gap: 4px; }
.group button { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; width: 100%;
  padding: 2px 0; border: 0; background: none; color: inherit; }
.group button::before { content: '▸'; width: 10px; color: var(--dim); }
.group button[aria-expanded=true]::before { content: '▾'; }
#channels td:first-child { min-width: 140px; }
#channels td:not(:first-child) { white-space: nowrap; }
#channels .description { margin-left: 18px; font-size: 11px; }
#channels td:nth-child(4) { min-width: 64px; white-space: normal; }
#channels label { display: flex; align-items: center; gap: 5px; font-weight: 600; }
#channels input { flex: none; margin: 0; }
#channels .value { font-weight: 700; font-size: 13px; }
#channels .fault .value { color: var(--fault); }
#channels .gauge-cell { width: 18%; min-width: 80px; }
.gauge { position: relative; height: 14px; }
.gauge > div { position: absolute; top: 3px; height: 8px; }
.gauge .zone { background: color-mix(in srgb, var(--tone) 30%, var(--card)); }
.gauge .range { top: 6px; height: 2px; background: var(--dim); }
.gauge .needle { top: 0; width: 3px; height: 14px; margin-left: -1px; background: var(--text); }

#plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(215px, 100%), 1fr));
  gap: 4px 12px; }
figure { min-width: 0; margin: 0; overflow: hidden; }
#plots figcaption { display: flex; justify-content: space-between; gap: 8px; white-space: nowrap; }
.uplot { font-family: inherit; }

#timeline td { vertical-align: top; }
#timeline td:last-child { width: 100%; }
#timeline tr.chosen { box-shadow: inset 3px 0 var(--trace);
  background: color-mix(in srgb, var(--trace) 8%, transparent); }
#timeline button { padding: 0; border: 0; background: none; color: var(--trace); text-align: left; }
#timeline button:hover { text-decoration: underline; }
#fault td, #fault th { padding-block: 1px; vertical-align: top; }
#fault details details { margin-left: 12px; }
#fault details > p { font-size: 12px; }
summary { margin-top: 4px; color: var(--dim); font-size: 12px; }

#control select { max-width: 200px; }
#inject { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; margin-top: 8px; }
#injection-fields { display: contents; }
.fields, fieldset { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 18px; }
fieldset { min-width: 0; margin: 0; padding: 0; border: 0; column-gap: 8px; }
#control input[type=number] { width: 62px; }
#control #volts { width: 96px; }
#outcome:not(:empty) { display: block; margin-top: 6px; color: var(--tone); font-weight: 600; }

/* One column, with the evidence ahead of the readings. */
@media (max-width: 1260px) {
  #board { grid-template-columns: minmax(0, 1fr); }
  .column { display: contents; }
  #timeline-card { order: 1; }
  #control { order: 2; }
  #power, #channels-card, #plots-card { order: 3; }
  .tall { max-height: 220px; }
}
/* A phone: only the name, the value and the state of a channel are shown. */
@media (max-width: 760px) {
  nav { order: 1; flex-basis: 100%; }
  #mode { margin-left: auto; }
  #timeline td:nth-child(2) { display: none; }
  #fault dl, #power dl { display: block; }
  #channels tr > :is(:nth-child(2), :nth-child(n + 5)) { display: none; }
  #channels td:first-child { width: 100%; }
}
`;
