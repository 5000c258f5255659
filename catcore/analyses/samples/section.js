// Each sample's outlier rate.

function drawOutlierRates({ by_rate: ranked, rates, unusual }) {
  const points = ranked.map((sample, rank) => ({ sample, x: rank + 1, y: 100 * rates[rank] }));
  const chart = new Chart(byId("outlier-rates"), {
    height: 260, x: padded([1, points.length], 0.02), y: padded([0, Math.max(points.at(-1).y, 1)]),
    label: "Each sample's outlier rate",
  });
  for (const { sample, x, y } of points) {
    if (unusual.includes(sample)) chart.dot(x, y, 4, HIT_COLOUR);
    else chart.dot(x, y, 2.2, GREY);
  }
  chart.axes("Samples, by rising rate", "Outlier in (% of genes)");
  chart.respondToNearest(points, ({ sample, y }) => ({ text: `${sampleName(sample)}\n${decimal(y)}% of genes` }));
}

STARTS.push(() => keepDrawn(byId("outlier-rates"), () => drawOutlierRates(DATA.samples)));
