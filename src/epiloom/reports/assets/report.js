"use strict";
(() => {
  const config = JSON.parse(document.getElementById("theme").textContent);
  const drawn = new WeakMap();

  // A chart is drawn at the width it has, so its text is the same size on a phone as on a desk.
  async function draw(element) {
    const width = element.clientWidth;
    const before = drawn.get(element);
    if (element.closest("details:not([open])") || !width || before?.width === width) return;
    const spec = JSON.parse(element.nextElementSibling.textContent);
    const autosize = { type: "fit-x", contains: "padding" };
    const options = { config, mode: "vega-lite", renderer: "svg", actions: false, ast: true };
    const view = (async () => {
      (await before?.view)?.finalize();
      return vegaEmbed(element, { ...spec, width, autosize, background: null }, options);
    })();
    drawn.set(element, { width, view });
    await view;
  }

  function drawAll() {
    document.querySelectorAll(".chart").forEach(draw);
  }

  function openLinked() {
    const target = document.getElementById(location.hash.slice(1));
    if (target) target.open = true;
  }

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 150);
  });
  addEventListener("epiloom:changed", drawAll);
  addEventListener("hashchange", openLinked);
  document.addEventListener("toggle", drawAll, true);
  openLinked();
  drawAll();
})();
