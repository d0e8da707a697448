// The page renews itself by loading again, so a zoom is kept for as long as the tab is open.
"use strict";

zoomWhenSeen((chart) => {
  const key = `zoom ${location.search}`;
  const kept = JSON.parse(sessionStorage.getItem(key));
  if (kept) chart.show(...kept);
  chart.figure.addEventListener("zoomed", ({ detail: span }) => {
    if (String(span) === String(chart.whole)) sessionStorage.removeItem(key);
    else sessionStorage.setItem(key, JSON.stringify(span));
  });
});
