"use strict";
// Without this script every step shows, one under the other.
let active = null;
for (const player of document.querySelectorAll(".player")) {
  const scenes = [...player.querySelectorAll(".scene")];
  const stops = [...player.querySelectorAll(".timeline button")];
  const [back, next] = player.querySelectorAll(".controls button");
  let place = 0;
  const go = (to) => {
    place = Math.max(0, Math.min(scenes.length - 1, to));
    scenes.forEach((scene, k) => { scene.hidden = k !== place; });
    stops.forEach((stop, k) => stop.setAttribute("aria-current", k === place ? "step" : "false"));
    back.setAttribute("aria-disabled", place === 0);
    next.setAttribute("aria-disabled", place === scenes.length - 1);
    player.querySelector(".place").textContent = `Step ${place + 1} of ${scenes.length}`;
  };
  const move = (by) => go(place + by);
  back.addEventListener("click", () => move(-1));
  next.addEventListener("click", () => move(1));
  stops.forEach((stop, k) => stop.addEventListener("click", () => go(k)));
  player.addEventListener("click", () => { active = move; });
  const box = player.closest("details");
  if (box) box.addEventListener("toggle", () => { if (box.open) active = move; });
  else active = move;
  go(0);
}
document.addEventListener("keydown", (event) => {
  const by = { ArrowRight: 1, ArrowLeft: -1, Home: -Infinity, End: Infinity }[event.key];
  if (!by || !active || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  active(by);
});
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", () => { document.getElementById(link.hash.slice(1)).open = true; });
}
