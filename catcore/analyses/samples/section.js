WIDGETS.outlierRates = (parent) => {
  const { by_rate: ranked, rates, unusual } = DATA.samples;
  const points = ranked.map((sample, rank) => ({ sample, x: rank + 1, y: 100 * rates[rank] }));
  const frame = { height: 240, x: padded([1, points.length], 0.02), y: padded([0, Math.max(points.at(-1).y, 1)]) };
  const chart = new Chart(parent, { ...frame, label: "Outlier rates" });
  chart.dots(points, 2.2, GREY);
  chart.dots(points.filter(({ sample }) => unusual.includes(sample)), 4, DATA.pattern_colours.heterogeneous);
  chart.axes("Samples, by rising rate", "Outlier in (% of genes)");
  chart.respondToNearest(points, ({ sample, y }) => ({ text: `${sampleName(sample)}\n${decimal(y)}% of genes` }));
};
