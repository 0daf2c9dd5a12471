// The order of the layers. A folder may import from the rows below its own, and from no other.

/** The files directly in a root, such as launch.ts, belong to its first row. */
const FIRMWARE = [
  ['features'],
  ['app'],
  ['console'],
  ['apply'],
  ['control', 'store', 'calibration'],
  ['vid', 'faults'],
  ['config'],
  ['monitor'],
  ['journal'],
  ['asc', 'scheduler'],
  ['protocol', 'util'],
];

const TOOLS = [
  ['cli'],
  ['serve'],
  ['report'],
  ['evidence', 'build'],
  ['device'],
  ['sim'],
  ['board'],
  ['asc', 'words'],
];

const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

function layers(root, rows) {
  const within = (folders) => `^${root}/(${folders.join('|')})/`;
  const lower = rows.slice(1);
  const order = lower.flatMap((row, index) =>
    row.map((folder) =>
      forbid(
        `${root}-${folder}-imports-downwards`,
        { path: within([folder]) },
        { path: `^${root}/`, pathNot: within([folder, ...lower.slice(index + 1).flat()]) },
      ),
    ),
  );
  const unlisted = { path: `^${root}/[^/]+/`, pathNot: within(rows.flat()) };
  return [...order, forbid(`${root}-folder-has-no-layer`, {}, unlisted)];
}

export default {
  forbidden: [
    forbid('no-cycle', {}, { circular: true }),
    ...layers('firmware', FIRMWARE),
    forbid(
      'firmware-imports-only-the-hal',
      { path: '^firmware/' },
      { pathNot: ['^firmware/', '^hal/hal\\.ts$'] },
    ),
    forbid('journal-knows-no-chip', { path: '^firmware/journal/' }, { path: '^firmware/asc/' }),
    ...layers('tools', TOOLS),
    forbid(
      'the-browser-gets-only-the-page-and-the-words',
      { path: '^tools/(serve/page|words)/' },
      { pathNot: '^tools/(serve/page|words)/', dependencyTypesNot: ['type-only'] },
    ),
  ],
  options: {
    // An import of a type counts like any other.
    tsPreCompilationDeps: true,
    doNotFollow: { path: 'node_modules' },
  },
};
