// Zooming maps, and showing one sheet at a time. Without this script a page shows everything, one part under another.
"use strict";

// Pixels that a finger may move and still count as tapping.
const TAP = 6;

class ZoomableMap {
  constructor(figure) {
    this.frame = figure.querySelector(".frame");
    this.shapes = figure.querySelector(".shapes");
    this.overlay = figure.querySelector(".overlay");
    this.bar = figure.querySelector(".bar");
    this.whole = this.shapes.getAttribute("viewBox").split(" ").map(Number);
    this.metres = Number(figure.dataset.metres);
    this.mostZoom = Number(figure.dataset.mostZoom);
    // The corner of what is shown, as shares of the whole map.
    this.left = this.top = 0;
    this.zoom = 1;
    this.pointers = new Map();
    this.moved = 0;
    this.listen(figure);
  }

  listen(figure) {
    const frame = this.frame;
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.zoomBy(Number(button.dataset.zoom), 0.5, 0.5));
    }
    frame.addEventListener("dblclick", (event) => this.zoomBy(2, ...this.shares(event)));
    frame.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    frame.addEventListener("pointerdown", (event) => {
      if (event.isPrimary) this.pointers.clear();
      this.pointers.set(event.pointerId, this.shares(event));
      this.moved = 0;
    });
    frame.addEventListener("pointermove", (event) => this.onMove(event));
    for (const name of ["pointerup", "pointercancel"]) {
      frame.addEventListener(name, (event) => this.pointers.delete(event.pointerId));
    }
    // One finger scrolls the page until the map is zoomed. Two always belong to the map.
    frame.addEventListener("touchmove", (event) => {
      if (event.touches.length > 1 && event.cancelable) event.preventDefault();
    }, { passive: false });
    frame.addEventListener("dragstart", (event) => event.preventDefault());
  }

  shares(event) {
    const box = this.frame.getBoundingClientRect();
    return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
  }

  onWheel(event) {
    // A map that is shown whole lets the page scroll on down.
    if (this.zoom === 1 && event.deltaY >= 0 && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    this.zoomBy(2 ** (-Math.max(-200, Math.min(200, pixels)) / 200), ...this.shares(event));
  }

  onMove(event) {
    if (!this.pointers.has(event.pointerId) || !event.buttons) return;
    const before = this.grip();
    this.pointers.set(event.pointerId, this.shares(event));
    const after = this.grip();
    this.moved += Math.hypot(after.x - before.x, after.y - before.y) * this.frame.clientWidth;
    // A captured pointer no longer clicks the label on which it came down.
    if (this.moved > TAP) this.frame.setPointerCapture(event.pointerId);
    this.left -= (after.x - before.x) / this.zoom;
    this.top -= (after.y - before.y) / this.zoom;
    this.zoomBy(before.spread ? after.spread / before.spread : 1, after.x, after.y);
  }

  // The middle of the first two pointers, and the pixels between them.
  grip() {
    const [one, other = one] = this.pointers.values();
    const { clientWidth, clientHeight } = this.frame;
    const spread = Math.hypot((one[0] - other[0]) * clientWidth, (one[1] - other[1]) * clientHeight);
    return { x: (one[0] + other[0]) / 2, y: (one[1] + other[1]) / 2, spread };
  }

  // Zoom about a place in the frame. A factor of 0 shows the whole map.
  zoomBy(factor, x, y) {
    const zoom = Math.max(1, Math.min(this.mostZoom, this.zoom * factor));
    const within = (share) => Math.max(0, Math.min(1 - 1 / zoom, share));
    this.left = within(this.left + x / this.zoom - x / zoom);
    this.top = within(this.top + y / this.zoom - y / zoom);
    this.zoom = zoom;
    this.draw();
  }

  draw() {
    const { left, top, zoom } = this;
    const [x, y, width, height] = this.whole;
    const percent = (share) => `${100 * share}%`;
    this.shapes.setAttribute("viewBox", [x + left * width, y + top * height, width / zoom, height / zoom].join(" "));
    Object.assign(this.overlay.style, {
      left: percent(-left * zoom), top: percent(-top * zoom), width: percent(zoom), height: percent(zoom),
    });
    this.frame.style.setProperty("--near", Math.min(2, zoom ** 0.3));
    this.frame.classList.toggle("zoomed", zoom > 1);
    const shown = this.metres / zoom;
    const power = 10 ** Math.floor(Math.log10(shown / 10));
    const metres = [1, 2, 5, 10].map((step) => step * power).find((length) => length >= shown / 10);
    this.bar.style.width = percent(metres / shown);
    this.bar.textContent = `${metres.toLocaleString("en")} m`;
  }
}

// Show the sheet that holds the address's target, or else the first.
function showSheet() {
  const sheets = [...document.querySelectorAll(".sheet")];
  const target = document.getElementById(location.hash.slice(1));
  const chosen = (target && target.closest(".sheet")) || sheets[0];
  for (const sheet of sheets) sheet.classList.toggle("chosen", sheet === chosen);
  for (const tab of document.querySelectorAll("nav a")) {
    const isCurrent = tab.hash === `#${chosen.id}`;
    tab.setAttribute("aria-current", isCurrent ? "page" : "false");
    if (isCurrent) tab.scrollIntoView({ block: "nearest", inline: "nearest" });
  }
  if (target && target !== chosen) target.scrollIntoView();
  else if (chosen) scrollTo(0, 0);
}

// At once, so that the browser does not lay out hundreds of sheets which are then hidden.
document.documentElement.classList.add("scripted");
addEventListener("DOMContentLoaded", () => {
  const maps = [...document.querySelectorAll(".map")].map((figure) => new ZoomableMap(figure));
  addEventListener("beforeprint", () => maps.forEach((map) => map.zoomBy(0, 0, 0)));
  addEventListener("hashchange", showSheet);
  showSheet();
});
