// Follows the report's links into what is folded away, and plots the day that a link names.
"use strict";

function plotDay(row) {
  const period = document.getElementById("period-chart");
  if (!period) return;
  const figure = period.cloneNode(true);
  figure.id = "day-plot";
  figure.querySelector(".zooming")?.remove();

  // It stands in a row of its own, under the day's.
  document.querySelector("tr.plotted")?.remove();
  const holder = row.parentNode.insertRow(row.sectionRowIndex + 1);
  holder.className = "plotted";
  const cell = holder.insertCell();
  cell.colSpan = row.cells.length;
  figure.style.width = `${row.closest(".scroll").clientWidth}px`;
  cell.append(figure);
  const midnight_s = asSeconds(row.dataset.day);
  new ZoomingChart(figure, [midnight_s, midnight_s + 86400]);
}

function followLink() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target) return;
  for (let fold = target.closest("details"); fold; fold = fold.parentNode.closest("details")) {
    fold.open = true;
  }
  if (target.dataset.day) plotDay(target);
  target.scrollIntoView();
}

zoomWhenSeen();
addEventListener("hashchange", followLink);
followLink();
document.documentElement.classList.add("ready");
