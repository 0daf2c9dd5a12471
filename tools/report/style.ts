/** The report's style sheet, for a screen and for paper. */
import { PALETTE } from '../words/palette.js';

/** The plots and figures of an incident, here and on the dashboard. */
export const INCIDENT_STYLE = `
.figure { font-family: var(--mono); font-size: 12px; white-space: nowrap; }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(215px, 100%), 1fr));
  gap: 4px 14px; }
.plots figure { margin: 4px 0 0; font-size: 12px; break-inside: avoid; }
svg text { fill: var(--dim); font-size: 10px; }
svg circle { fill: var(--tone); }
svg .trace { fill: none; stroke: var(--tone); stroke-width: 1.5; }
svg .grid { stroke: var(--line); }
svg .limit { stroke: var(--dim); stroke-dasharray: 4 3; }
svg .broken { stroke: var(--fault); }
svg .span { fill: var(--warning); opacity: 0.16; }
`;

export const STYLE = `${PALETTE}
body { max-width: 980px; margin: 0 auto; padding: 14px 12px 40px; background: var(--page);
  color: var(--text); overflow-wrap: break-word;
  font: 14px/1.45 -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; }
h1 { margin: 0; font-size: 24px; }
h2 { margin: 22px 0 6px; font-size: 17px; }
h3 { margin: 0; font-size: 15px; }
p { margin: 4px 0; }
a { color: var(--trace); }
section { margin-bottom: 10px; padding: 10px 14px; background: var(--card);
  border: 1px solid var(--line); border-radius: 7px; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 4px 16px; margin: 8px 0; }
dt { font-weight: 600; }
dd { margin: 0; }
@media (max-width: 600px) { dl { display: block; } dd { margin-bottom: 6px; } }
summary { padding: 3px 0; cursor: pointer; }
details details { margin-left: 16px; font-size: 13px; }
.scroll { margin: 4px 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13px; }
th, td { padding: 3px 14px 3px 0; text-align: left; vertical-align: baseline; }
th { color: var(--dim); font-size: 11px; font-weight: 400; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
td .figure { margin-right: 6px; }
td:not(:last-child) { white-space: nowrap; }
td:last-child { width: 100%; min-width: 150px; }
${INCIDENT_STYLE}
@media print { body { background: none; } details::details-content { content-visibility: visible; } }
`;
