// The bars that divide the window. Each sets the size of the pane after it.

import { drag } from "./canvas/mouse.js";

const LEAST = 120;

for (const bar of document.querySelectorAll(".splitter")) {
  const across = bar.ariaOrientation === "vertical";
  const sizeOf = (element) => element.getBoundingClientRect()[across ? "width" : "height"];
  const resize = (pixels) => {
    const whole = sizeOf(bar.parentElement);
    const percent = (100 * Math.min(Math.max(pixels, LEAST), whole - LEAST)) / whole;
    document.body.style.setProperty(`--${bar.dataset.size}`, `${percent}%`);
    bar.ariaValueNow = Math.round(percent);
  };
  bar.ariaValueNow = Math.round((100 * sizeOf(bar.nextElementSibling)) / sizeOf(bar.parentElement));
  bar.onpointerdown = (start) => {
    const size = sizeOf(bar.nextElementSibling);
    start.preventDefault();
    drag(start, {
      move: (now) => resize(size - (across ? now.clientX - start.clientX : now.clientY - start.clientY)),
    });
  };
  bar.onkeydown = ({ key }) => {
    const step = { ArrowLeft: 30, ArrowUp: 30, ArrowRight: -30, ArrowDown: -30 }[key];
    if (step) resize(sizeOf(bar.nextElementSibling) + step);
  };
}
