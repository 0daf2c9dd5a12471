/** The colour of each tone on a page, in light and in dark. The dashboard and the report share it. */

export const PALETTE = `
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
.ok { --tone: var(--ok); } .warning { --tone: var(--warning); } .fault { --tone: var(--fault); }
.unknown { --tone: var(--unknown); } .note { --tone: var(--trace); }
.pill { padding: 1px 7px; border-radius: 9px; font-size: 11px; font-weight: 600; white-space: nowrap;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 13%, transparent); }
.dim { color: var(--dim); }
`;
