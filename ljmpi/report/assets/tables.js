"use strict";
// Sorting and filtering of the tables.
(() => {
  function compare(a, b, direction) {
    const [x, y] = [a.dataset.order, b.dataset.order];
    if (x !== undefined && y !== undefined) return direction * (x - y);
    if (x !== y) return x === undefined ? 1 : -1; // cells with no number go last either way
    return direction * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
  }

  for (const heading of document.querySelectorAll("th")) {
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      const body = heading.closest("table").tBodies[0];
      const cell = (row) => row.cells[heading.cellIndex];
      const rows = [...body.rows].sort((a, b) => compare(cell(a), cell(b), direction));
      for (const row of rows) body.append(row);
    });
  }

  // A bare number means a size: as text it would match some energy in nearly every row.
  function matches(row, word) {
    if (/^\d+$/.test(word)) return row.cells[0].textContent === word;
    const texts = [...row.querySelectorAll(".text")].map((cell) => cell.textContent.toLowerCase());
    return texts.some((text) => text.includes(word));
  }

  document.getElementById("filter")?.addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of document.querySelectorAll("tbody tr")) {
      row.hidden = !words.every((word) => matches(row, word));
    }
  });
})();
