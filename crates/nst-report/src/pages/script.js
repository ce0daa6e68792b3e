"use strict";
// Without this script every candidate is shown, and the tables' links jump to them.
document.body.classList.add("scripted");

const DAYS = { ms: 1 / 864e5, s: 1 / 86400, min: 1 / 1440, h: 1 / 24, yr: 365.25 };

function number(text) {
  return (parseFloat(text) || 0) * (DAYS[text.split(" ")[1]] ?? 1);
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const compare = heading.classList.contains("text")
    ? (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true })
    : (a, b) => number(text(a)) - number(text(b));
  body.append(...[...body.rows].sort((a, b) => direction * compare(a, b)));
}

function openCandidate(link) {
  for (const open of document.querySelectorAll(".open")) open.classList.remove("open");
  const portrait = document.getElementById(link.hash.slice(1));
  link.closest("tr").classList.add("open");
  portrait.classList.add("open");
  return portrait;
}

for (const heading of document.querySelectorAll("thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
const links = document.querySelectorAll("tbody a");
for (const link of links) {
  link.closest("tr").addEventListener("click", (event) => {
    event.preventDefault();
    openCandidate(link).scrollIntoView({ block: "nearest" });
  });
}
if (links.length > 0) openCandidate(links[0]);
