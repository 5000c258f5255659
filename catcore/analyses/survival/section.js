// Hazard ratios, and Kaplan-Meier curves of a programme's two sides or of a hit's subgroups.

const SURVIVAL = unpackTable(DATA.survival.tests).map((test, i) => ({ ...test, curves: DATA.survival.curves[i] }));
const SURVIVAL_OF = groupBy(SURVIVAL, "pair_id");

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

function drawCurves(parent, test) {
  const { unit, end, ticks, groups } = test.curves;
  const bottom = 62 + 15 * groups.length;
  const chart = new Chart(parent, {
    height: 270 + bottom, x: [-0.04 * end, 1.03 * end], y: [0, 1.03], margin: { bottom, right: 16 }, label: `Kaplan-Meier plot of ${test.endpoint}`,
  });
  chart.text("Patients at risk", { class: "tick", x: 2, y: chart.bottom + 52 });
  groups.forEach((group, row) => {
    const { colour } = group;
    const [times, survival, low, high, censored] = ["time", "survival", "low", "high", "censored"].map((key) => unpackValues(group[key]));
    const stairs = (values) => times.flatMap((time, i) => [[time, values[Math.max(i - 1, 0)] ?? 0], [time, values[i] ?? 0]]);
    if (groups.length <= 3) chart.area([...stairs(low), ...stairs(high).reverse()], colour, 0.1);
    chart.line(stairs(survival), colour, 2);
    for (const time of censored) {
      const level = survival[times.findLastIndex((step) => step <= time)];
      chart.line([[time, level - 0.012], [time, level + 0.012]], colour, 0.8);
    }
    const y = chart.bottom + 68 + 15 * row;
    chart.add("rect", { x: 14, y: y - 9, width: 10, height: 10, rx: 2, fill: colour });
    ticks.forEach((tick, i) => chart.text(whole(group.at_risk[i]), { class: "tick at-risk", x: chart.x(tick), y, "text-anchor": "middle" }));
  });
  chart.axes(`Time${unit ? ` (${unit})` : ""}`, `${test.endpoint}: share with no event`, ticks.map((tick) => [tick, whole(tick)]));
  const keys = groups.map(({ name, colour, at_risk: [n], events }) => [colour, `${name}: n = ${n}, ${counted(events, "event")}`]);
  parent.append(legend([...keys, [null, `| Censored${groups.length <= 3 ? ". Bands: 95% intervals" : ""}`]], test.context && "Score"));
}

function survivalTable(pair) {
  const rows = (SURVIVAL_OF.get(pair.pair_id) ?? []).map((test) =>
    [isSignificant(test.q), link(test.endpoint, () => goToSurvival(test)), `subgroup ${test.component} against the rest: ${hazardRatio(test)}`, probability(test.q)]);
  return rows.length ? [smallTable("survival", ["Survival", "Hazard ratio (95% interval)", "q"], 2, rows)] : [];
}

function showSurvival(card, test) {
  const [pair, plot] = [PAIRS.get(test.pair_id), html("div", { class: "curves" })];
  const facts = joined(
    `Hazard ratio ${hazardRatio(test)} ${pair ? `for subgroup ${test.component} against the rest` : "for each SD of the score"}`,
    `${pair ? "log-rank" : "Cox"} p ${probability(test.p)}`, `q ${probability(test.q)}`,
    `${counted(test.n_events, "event")} in ${counted(test.n, "patient")}`,
  );
  card.replaceChildren(
    html("h3", {}, `${pair ? pairName(pair) : test.context}: ${test.endpoint}`),
    note(facts, pair && " · ", pair && link("See the subgroups", () => openPair(pair))), plot);
  if (test.curves) drawCurves(plot, test);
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

CARD_PARTS.push(survivalTable);
STARTS.push(startSurvival);
