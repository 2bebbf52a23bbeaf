// A click on a heading sorts its table.
for (const header of document.querySelectorAll("th")) {
  header.addEventListener("click", () => {
    const body = header.closest("table").tBodies[0];
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of header.parentNode.children) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((first, second) => {
      const [a, b] = [first, second].map(row => row.cells[header.cellIndex]);
      const [hasA, hasB] = [a, b].map(cell => "value" in cell.dataset);
      if (hasA !== hasB) return hasB - hasA;  // empty cells stay last either way
      if (hasA) return sign * (a.dataset.value - b.dataset.value);
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    }));
  });
}

// A click on a legend's entry hides its curve, in every panel of that figure.
for (const plot of document.querySelectorAll(".plot")) {
  const parts = [...plot.querySelectorAll("[data-key], [data-series]")];
  for (const key of plot.querySelectorAll("[data-key]")) {
    const own = parts.filter(part => (part.dataset.key ?? part.dataset.series) === key.dataset.key);
    const button = own.find(part => "key" in part.dataset && part.querySelector("text"));
    const toggle = () => {
      for (const part of own) part.classList.toggle("off");
      button.setAttribute("aria-pressed", !button.classList.contains("off"));
    };
    key.addEventListener("click", toggle);
    if (key !== button) continue;
    key.setAttribute("role", "button");
    key.setAttribute("tabindex", 0);
    key.setAttribute("aria-pressed", true);
    key.addEventListener("keydown", event => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      toggle();
    });
  }
}

// Markers are small, so the nearest within reach of the pointer shows its values.
const tip = document.getElementById("tip");
const REACH = 14;
function showNearest(event) {
  let nearest = null, least = REACH;
  for (const marker of event.currentTarget.querySelectorAll("[data-series]:not(.off) [data-tip]")) {
    const box = marker.getBoundingClientRect();
    const distance = Math.hypot(box.x + box.width / 2 - event.clientX, box.y + box.height / 2 - event.clientY);
    if (distance < least) [nearest, least] = [marker, distance];
  }
  tip.hidden = !nearest;
  if (!nearest) return;
  tip.textContent = nearest.dataset.tip;
  tip.style.left = 0;  // so that it is measured at its full width
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(0, event.clientY - tip.offsetHeight - 10)}px`;
}
for (const plot of document.querySelectorAll(".plot")) {
  plot.addEventListener("pointermove", showNearest);
  plot.addEventListener("pointerdown", showNearest);
  plot.addEventListener("mouseleave", () => { tip.hidden = true; });
}
addEventListener("scroll", () => { tip.hidden = true; });

// The SVG to download is the one on the page, which so need not hold it twice.
for (const link of document.querySelectorAll("a.svg")) {
  link.addEventListener("click", () => {
    const plot = link.closest("figure").querySelector(".plot").cloneNode(true);
    for (const hidden of plot.querySelectorAll(".off")) hidden.setAttribute("opacity", 0);
    const text = '<?xml version="1.0" encoding="utf-8"?>\n' + new XMLSerializer().serializeToString(plot);
    link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  });
}

// A folded table opens for a link to it, and for printing.
function unfoldTarget() {
  const details = document.getElementById(location.hash.slice(1))?.closest("details");
  if (details) details.open = true;
}
addEventListener("hashchange", unfoldTarget);
unfoldTarget();
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
