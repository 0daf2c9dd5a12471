/** The page's fixed skeleton. Nothing from a device or a request is ever put into it. */

export const ICON = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">
<rect width="16" height="16" rx="3" fill="#1b2733"/>
<path d="M2 10h4l2-5h6" fill="none" stroke="#4cc38a" stroke-width="2"/></svg>`;

export const HTML = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Railkeeper</title>
<link rel="icon" href="/icon.svg">
<link rel="stylesheet" href="/uplot.css">
<link rel="stylesheet" href="/style.css">
<script defer src="/uplot.js"></script>
<script type="module" src="/serve/page/main.js"></script>
</head>
<body>
<header>
  <h1><img src="/icon.svg" alt="" width="20" height="20">Railkeeper</h1>
  <nav id="boards" aria-label="Boards"></nav>
  <span id="mode"></span>
  <a href="/metrics">metrics</a>
</header>
<noscript>This page needs JavaScript.</noscript>
<main id="fleet" hidden>
  <h2>All boards
    <input id="fleet-filter" type="search" placeholder="Name or port" aria-label="Filter the boards">
  </h2>
  <div id="cards"></div>
</main>
<main id="board">
  <p id="problem" role="alert" hidden></p>
  <div id="facts"></div>
  <section id="attention" hidden>
    <h2>Needs attention</h2>
    <div id="troubles" class="scroll"></div>
  </section>
  <section id="control" hidden>
    <h2>Control</h2>
    <div class="fields">
      <form method="dialog">
        <label>Token <input id="token" type="password" autocomplete="off" size="12"></label>
      </form>
      <fieldset id="rail-actions">
        <label>Rail <select id="rail"></select></label>
        <form id="vid">
          <input id="volts" type="number" step="0.001" required aria-label="Target in volts"> V
          <button>Move</button>
        </form>
        <form id="margin">
          <input id="percent" type="number" step="0.1" min="-50" max="50" value="3" required
            aria-label="Margin in percent"> % for
          <input id="seconds" type="number" min="1" max="3600" value="60" required
            aria-label="Margin time in seconds"> s
          <button>Margin</button>
          <button type="button" id="margin-off">End margin</button>
        </form>
      </fieldset>
      <fieldset id="power-actions">
        <label id="domain-field">Domain <select id="domain"></select></label>
        <button id="power-on">Power on</button>
        <button id="power-off">Power off</button>
        <form id="step">
          <input id="steps" type="number" min="1" value="1" required aria-label="Steps to switch on">
          <button>Go to step</button>
        </form>
      </fieldset>
      <fieldset id="other-actions">
        <button id="clear">Clear latches</button>
        <button id="reset-peaks">Reset min/max</button>
      </fieldset>
    </div>
    <form id="inject" hidden>
      <label>Simulate <select id="injection"></select></label>
      <span id="injection-fields"></span>
      <button>Inject</button>
      <span id="injection-does" class="dim"></span>
    </form>
    <output id="outcome"></output>
  </section>
  <div class="column">
    <section id="power" hidden>
      <h2>Power</h2>
      <dl id="power-rows"></dl>
    </section>
    <section id="channels-card">
      <h2>Channels
        <span class="tools">
          <input id="filter" type="search" size="14" placeholder="Filter" aria-label="Filter the channels">
          <select id="only" aria-label="Which channels">
            <option value="">All</option><option value="attention">Needing attention</option>
            <option>Voltages</option><option>Currents</option><option>Temperatures</option>
            <option>Spreads</option>
          </select>
          <select id="grouping" aria-label="Grouping">
            <option value="">No groups</option><option value="chip">By chip</option>
            <option value="kind">By kind</option>
          </select>
        </span>
      </h2>
      <div class="scroll">
        <table id="channels">
          <thead><tr>
            <th>Tick to plot</th><th>Input</th><th class="number">Value</th><th>State</th>
            <th class="number">Under</th><th></th><th>Over</th><th class="number">Min … max</th>
          </tr></thead>
          <tbody id="channel-rows"></tbody>
        </table>
      </div>
    </section>
    <section id="timeline-card">
      <h2>Timeline
        <label><input id="faults-only" type="checkbox"> faults only</label>
      </h2>
      <div class="scroll tall"><table><tbody id="timeline"></tbody></table></div>
    </section>
  </div>
  <div class="column">
    <section id="plots-card">
      <h2>Live plots
        <select id="span" aria-label="Time span">
          <option value="30">30 s</option><option value="120">2 min</option>
          <option value="300">5 min</option>
        </select>
      </h2>
      <div id="plots"></div>
    </section>
    <section id="fault-card" hidden>
      <h2>Fault <button id="newest" hidden>Show the newest</button></h2>
      <div id="fault"></div>
    </section>
  </div>
</main>
</body>
</html>
`;
