// One figure at a time, the nearest to the reader first, so that a long page answers at once.
const waiting = [...document.querySelectorAll(".plot")];
const distance = (plot) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 3);

async function drawNext() {
  waiting.sort((a, b) => distance(a) - distance(b));
  const plot = waiting.shift();
  if (!plot) {
    document.body.dataset.drawn = "";
    return;
  }
  try {
    const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
    await Plotly.newPlot(plot, data ?? [], { ...layout, template: TEMPLATE }, {
      responsive: true,
      displaylogo: false,
      showSendToCloud: false,
      modeBarButtonsToRemove: ["select2d", "lasso2d"],
      toImageButtonOptions: { format: "svg" },
    });
  } finally {
    setTimeout(drawNext);
  }
}
setTimeout(drawNext);
