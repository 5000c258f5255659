// Kaplan-Meier curves of a programme's two sides or of a hit's subgroups.

// `subject` is a row of the tests or a programme's name. Without one, the first test is drawn.
WIDGETS.curves = (parent, subject) => {
  const tests = unpackTable(DATA.survival.tests);
  const test = subject?.endpoint ? subject : tests.find(({ context }) => !subject || context === subject);
  const curves = DATA.survival.curves[tests.indexOf(test)];
  const pair = PAIRS.get(test.pair_id);
  if (!curves) return parent.replaceChildren(note("This command draws the curves:"), plotCommand(...(pair ? [pair.gene, pair.cpg] : [test.context]), "--survival", test.endpoint));
  drawCurves(parent, test, curves);
  const ratio = test.hazard_ratio !== null && `hazard ratio of ${decimal(test.hazard_ratio)} (${test.interval ?? "no interval"})`;
  const caption = pair
    ? `The curves are of its subgroups, which the log-rank test compares${ratio ? `. The worst, subgroup ${test.component}, has a ${ratio} against the rest; the interval allows for that choice` : ""}`
    : `The curves part the patients by low and high score. The test uses the score itself${ratio ? `, with a ${ratio} for each SD` : ""}`;
  parent.append(note(html("b", {}, `${test.name}. `), `${caption}; q = ${probability(test.q)}. `, pair && html("a", { href: linkTo(pair, PLAIN_VIEW) }, "See the subgroups")));
};

function drawCurves(parent, test, { unit, end, ticks, groups }) {
  const bottom = 60 + 15 * groups.length;
  const frame = { height: 220 + bottom, x: [-0.04 * end, 1.03 * end], y: [0, 1.03], margin: { bottom, right: 16 } };
  const chart = new Chart(parent, { ...frame, label: `${test.name} ${test.endpoint}` });
  const banded = groups.length <= 3;
  chart.text("At risk", 2, chart.bottom + 48, { anchor: "start" });
  groups.forEach(({ colour, at_risk: atRisk, ...group }, row) => {
    const [times, survival, low, high, censored] = ["time", "survival", "low", "high", "censored"].map((key) => unpackValues(group[key]));
    const stairs = (values) => times.flatMap((time, i) => [[time, values[Math.max(i - 1, 0)] ?? 0], [time, values[i] ?? 0]]);
    if (banded) chart.line([...stairs(low), ...stairs(high).reverse()], "none", 0, { fill: colour, "fill-opacity": 0.1 });
    chart.line(stairs(survival), colour, 2);
    const mark = (time) => `M${chart.x(time)} ${chart.y(survival[times.findLastIndex((step) => step <= time)]) - 3}v6`;
    chart.line([], colour, 0.7, { d: censored.map(mark).join("") });
    const y = chart.bottom + 63 + 15 * row;
    chart.add("rect", { x: 14, y: y - 9, width: 10, height: 10, rx: 2, fill: colour });
    ticks.forEach((tick, i) => chart.text(whole(atRisk[i]), chart.x(tick), y));
  });
  chart.axes(`Time${unit ? ` (${unit})` : ""}`, `${test.endpoint}: share with no event`, ticks.map((tick) => [tick, whole(tick)]));
  const keys = groups.map(({ name, colour, at_risk: [n], events }) => [colour, `${name}: n = ${n}, ${counted(events, "event")}`]);
  chart.legend([...keys, [null, `| Censored${banded ? ". Bands: 95% intervals" : ""}`]]);
}
