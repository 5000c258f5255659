// Hazard ratios, and Kaplan-Meier curves of a programme's two sides or of a hit's subgroups.

const ENDPOINTS = indexBy(DATA.endpoints, "name");

function hazardRatio({ hazard_ratio: ratio, hazard_ratio_low: low, hazard_ratio_high: high }) {
  return ratio === null ? "not estimable" : `${twoPlaces(ratio)} (${twoPlaces(low)}–${twoPlaces(high)})`;
}

// The interval on a log scale from 1/8 to 8, with a mark at 1.
function forest(ratio, { hazard_ratio_low: low, hazard_ratio_high: high }) {
  if (ratio === null) return "";
  const x = (value) => 48 + 15 * Math.min(Math.max(Math.log2(value ?? Infinity), -3), 3);
  return svg("svg", { class: "forest", width: 96, height: 12, "aria-hidden": true },
    svg("path", { d: "M48 0v12", stroke: "#b4bdc7" }), svg("path", { d: `M${x(low)} 6H${x(high)}`, stroke: INK }),
    svg("circle", { cx: x(ratio), cy: 6, r: 3, fill: INK }));
}

// One step for each distinct time, as in survival/curves.py. A patient is {time, event}.
function kaplanMeier(patients) {
  let [atRisk, survival, variance] = [patients.length, 1, 0];
  return [...groupBy(patients, "time")].sort(([a], [b]) => a - b).map(([time, leaving]) => {
    const events = leaving.filter(({ event }) => event).length;
    survival *= 1 - events / atRisk;
    if (atRisk > events) variance += events / (atRisk * (atRisk - events));
    atRisk -= leaving.length;
    const margin = Math.exp(1.96 * Math.sqrt(variance));
    return { time, survival, low: survival / margin, high: Math.min(survival * margin, 1), events, censored: leaving.length - events };
  });
}

// null if the page has no room for the times or the groups.
function survivalGroups(test) {
  const [endpoint, colouring] = [ENDPOINTS.get(test.endpoint), COLOURINGS.get(test.context)];
  if (!endpoint || !(colouring || PLOTS.has(test.pair_id))) return null;
  const drawing = !colouring && drawingOf(PAIRS.get(test.pair_id));
  const points = drawing ? drawing.points : unpackGroups(colouring.marks).map(({ group }, sample) => ({ group, sample }));
  const groups = drawing ? drawing.groups.map(({ colour }, i) => [`Subgroup ${i}`, colour]) : colouring.groups;
  const events = unpackDigits(endpoint.event);
  return groups.map(([name, colour], group) => {
    const patients = points.filter((point) => point.group === group && endpoint.time[point.sample] !== null)
      .map(({ sample }) => ({ time: endpoint.time[sample], event: events[sample] }));
    return { name, colour, patients, steps: kaplanMeier(patients) };
  }).filter(({ patients }) => patients.length);
}

function drawCurves(parent, test, groups) {
  const { unit } = ENDPOINTS.get(test.endpoint);
  // The last few patients would stretch the axis with steps that mean nothing.
  const times = groups.flatMap(({ patients }) => patients.map(({ time }) => time)).sort((a, b) => b - a);
  const last = times[Math.floor(0.02 * times.length)] || 1;
  const bottom = 62 + 15 * groups.length;
  const chart = new Chart(parent, {
    height: 270 + bottom, x: [-0.04 * last, 1.03 * last], y: [0, 1.03], margin: { bottom, right: 16 }, label: `Kaplan-Meier plot of ${test.endpoint}`,
  });
  const ticks = roundTicks(0, last, Math.min((chart.right - chart.left) / 55, 6));
  chart.text("Patients at risk", { class: "tick", x: 2, y: chart.bottom + 52 });
  groups.forEach(({ colour, patients, steps }, row) => {
    const stairs = (key) => [[0, 1], ...steps.flatMap((step, i) => [[step.time, steps[i - 1]?.[key] ?? 1], [step.time, step[key]]])];
    if (groups.length <= 3) chart.area([...stairs("low"), ...stairs("high").reverse()], colour, 0.1);
    chart.line(stairs("survival"), colour, 2);
    chart.pen.fillStyle = colour;
    for (const { time, survival, censored } of steps) if (censored && time <= last) chart.pen.fillRect(chart.x(time) - 0.4, chart.y(survival) - 3.5, 0.8, 7);
    const y = chart.bottom + 68 + 15 * row;
    chart.add("rect", { x: 14, y: y - 9, width: 10, height: 10, rx: 2, fill: colour });
    for (const tick of ticks) {
      chart.text(whole(patients.filter(({ time }) => time >= tick).length), { class: "tick at-risk", x: chart.x(tick), y, "text-anchor": "middle" });
    }
  });
  chart.axes(`Time${unit ? ` (${unit})` : ""}`, `${test.endpoint}: share with no event`, ticks.map((tick) => [tick, tick >= 1000 ? whole(tick) : String(tick)]));
  const events = (patients) => counted(patients.filter(({ event }) => event).length, "event");
  const keys = groups.map(({ name, colour, patients }) => [colour, `${name}: n = ${patients.length}, ${events(patients)}`]);
  parent.append(legend([...keys, [null, `| Censored${groups.length <= 3 ? ". Bands: 95% intervals" : ""}`]], test.context && "Score"));
}

function showSurvival(card, test) {
  const [pair, groups, plot] = [PAIRS.get(test.pair_id), survivalGroups(test), html("div", { class: "curves" })];
  const facts = joined(
    `Hazard ratio ${hazardRatio(test)} ${pair ? `for subgroup ${test.component} against the rest` : "for each SD of the score"}`,
    `${pair ? "log-rank" : "Cox"} p ${probability(test.p)}`, `q ${probability(test.q)}`,
    `${counted(test.n_events, "event")} in ${counted(test.n, "patient")}`,
  );
  card.replaceChildren(
    html("h3", {}, `${pair ? pairName(pair) : test.context}: ${test.endpoint}`),
    note(facts, pair && " · ", pair && link("See the subgroups", () => openPair(pair))), plot);
  if (groups?.length) drawCurves(plot, test, groups);
  else plot.append(note("These curves were left out to keep the page small."));
}

let survivalList;

function goToSurvival(test) {
  survivalList.select(test);
  goTo("survival-tests");
}

function startSurvival() {
  const root = byId("survival-tests");
  if (!root) return;
  for (const test of SURVIVAL) {
    const pair = PAIRS.get(test.pair_id);
    const style = isSignificant(test.q) ? "significant" : "";
    Object.assign(test, { finding: pair?.gene ?? test.context, cpg: pair?.cpg ?? null, kind: pair ? "Hits" : "Programmes", interval: test.hazard_ratio, style });
  }
  const columns = [
    { field: "finding", title: "Finding" },
    { field: "cpg", title: "CpG", spare: 2 },
    { field: "endpoint", title: "Endpoint" },
    { field: "hazard_ratio", title: "Hazard ratio", show: (ratio) => twoPlaces(ratio), falling: true },
    { field: "interval", title: "95% interval", show: forest, falling: true, spare: 3 },
    { field: "p", title: "p", show: probability, spare: 1 },
    { field: "q", title: "q", show: probability },
  ];
  const card = root.querySelector(".card");
  survivalList = new Table(root, SURVIVAL, columns, (test) => showSurvival(card, test), 12);
  keepDrawn(card, () => showSurvival(card, survivalList.selected));
}
