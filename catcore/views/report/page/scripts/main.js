// Starts each section that the page has.

byId("dialog").addEventListener("click", ({ target }) => ["dialog", "close"].includes(target.id) && byId("dialog").close());
for (const button of document.querySelectorAll("button[data-gene]")) {
  button.disabled = !GENES.has(button.dataset.gene);
  button.addEventListener("click", () => goToGene(button.dataset.gene));
}
startContexts();
if (byId("hit-pairs")) startHits();
startGenes();
startSurvival();
startReplication();
if (DATA.overview) startQuality();
