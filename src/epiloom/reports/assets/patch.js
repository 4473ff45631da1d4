"use strict";
(() => {
  const GRID = 256, MS_A_DAY = 700;
  const figure = document.querySelector(".patch");
  if (!figure) return;
  const { frames, colours, still, play, pause } = JSON.parse(figure.querySelector("script").textContent);
  const bytes = Uint8Array.from(atob(frames), (letter) => letter.charCodeAt(0));
  const dots = figure.querySelectorAll("circle");
  const [button, slider, output] = ["button", "input", "output"].map((tag) => figure.querySelector(tag));
  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  const last = Number(slider.max);
  let request = null;

  // Between two evenings a dot glides the shorter way round.
  function show(time) {
    const day = Math.floor(time), part = calm.matches || day === last ? 0 : time - day;
    dots.forEach((dot, person) => {
      const at = 3 * ((day - 1) * dots.length + person);
      ["cx", "cy"].forEach((name, axis) => {
        const from = bytes[at + axis], to = part ? bytes[at + axis + 3 * dots.length] : from;
        const way = ((to - from + 1.5 * GRID) % GRID) - GRID / 2;
        dot.setAttribute(name, (from + part * way + GRID) % GRID);
      });
      dot.setAttribute("fill", colours[bytes[at + 2]]);
    });
    slider.value = output.value = day;
  }

  function stop() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = play;
  }

  function start() {
    const first = slider.valueAsNumber === last ? 1 : slider.valueAsNumber;
    let began;
    button.textContent = pause;
    request = requestAnimationFrame(function step(now) {
      began ??= now;
      const time = Math.min(first + (now - began) / MS_A_DAY, last);
      show(time);
      if (time === last) stop();
      else request = requestAnimationFrame(step);
    });
  }

  function hold(day) {
    stop();
    show(day);
  }

  button.addEventListener("click", () => (request === null ? start() : hold(slider.valueAsNumber)));
  slider.addEventListener("input", () => hold(slider.valueAsNumber));
  addEventListener("beforeprint", () => hold(still));
  button.hidden = slider.hidden = false;
})();
