"use strict";
// Without this script every step shows, one under the other.
const movers = new Map();
let touched = null;

// Shows one of the parts. Their holder never shrinks, or the page would jump under the reader.
function showOnly(parts, place) {
  const holder = parts[0].parentElement;
  if (parts.some((part) => part.hidden)) holder.style.minHeight = `${holder.offsetHeight}px`;
  parts.forEach((part, k) => { part.hidden = k !== place; });
}

for (const player of document.querySelectorAll(".player")) {
  const scenes = [...player.querySelectorAll(".scene")];
  const stops = [...player.querySelectorAll(".timeline button")];
  const [back, next] = player.querySelectorAll(".controls button");
  let place = 0;
  const go = (to) => {
    place = Math.max(0, Math.min(scenes.length - 1, to));
    showOnly(scenes, place);
    stops.forEach((stop, k) => stop.setAttribute("aria-current", k === place ? "step" : "false"));
    back.setAttribute("aria-disabled", place === 0);
    next.setAttribute("aria-disabled", place === scenes.length - 1);
    player.querySelector(".place").textContent = `Step ${place + 1} of ${scenes.length}`;
  };
  const move = (by) => go(place + by);
  back.addEventListener("click", () => move(-1));
  next.addEventListener("click", () => move(1));
  stops.forEach((stop, k) => stop.addEventListener("click", () => go(k)));
  // A click, and not the box's toggle event, which comes too late for a quick key.
  (player.closest("details") || player).addEventListener("click", () => { touched = player; });
  movers.set(player, move);
  go(0);
}

for (const lies of document.querySelectorAll(".lies")) {
  const cells = [...lies.querySelectorAll(".map button")];
  const outcomes = [...lies.querySelectorAll(".outcome")];
  cells.forEach((cell, k) => cell.addEventListener("click", () => {
    cells.forEach((other) => other.setAttribute("aria-pressed", other === cell));
    showOnly(outcomes, k);
  }));
}

document.addEventListener("keydown", (event) => {
  const by = { ArrowRight: 1, ArrowLeft: -1, Home: -Infinity, End: Infinity }[event.key];
  const player = [touched, ...movers.keys()].find((p) => p && !p.closest("details:not([open])"));
  if (!by || !player || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  movers.get(player)(by);
});

for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", () => {
    const box = document.getElementById(link.hash.slice(1));
    box.open = true;
    touched = box.querySelector(".player") || touched;
  });
}
