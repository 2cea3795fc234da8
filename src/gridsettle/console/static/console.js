// Draws the charts, sorts and filters tables, and opens a tree's branches in place.
// Every page can be read without it.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function draw(place) {
  const { data, layout } = JSON.parse(place.dataset.chart);
  const axis = { gridcolor: "#e8ebf0", zerolinecolor: "#a9b1be", automargin: true, fixedrange: true };
  Plotly.newPlot(place, data, {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    height: 320,
    margin: { l: 8, r: 8, t: 8, b: 8 },
    hovermode: "x unified",
    showlegend: data.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    ...layout,
    xaxis: { ...axis, showgrid: false, ...layout.xaxis },
    yaxis: { ...axis, separatethousands: true, exponentformat: "none", ...layout.yaxis },
  }, { responsive: true, displayModeBar: false });
}

function sortKey(cell) {
  const text = (cell?.dataset.sort ?? cell?.textContent ?? "").trim();
  if (/^-?[\d,]+(\.\d+)?$/.test(text)) return Number(text.replaceAll(",", ""));
  return /^\d{1,2} \w{3} \d{4}/.test(text) ? Date.parse(text) || text : text;
}

function compare(a, b) {
  if (typeof a === "number" && typeof b === "number") return a - b;
  return String(a).localeCompare(String(b), "en", { numeric: true });
}

function makeSortable(table) {
  const body = table.tBodies[0];
  const headings = all("thead th", table);
  headings.forEach((heading, column) => {
    if (!heading.textContent.trim() || heading.querySelector("a")) return;
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((own) => own.removeAttribute("aria-sort"));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const key = (row) => sortKey(row.cells[column]);
      body.append(...[...body.rows].sort((a, b) => sign * compare(key(a), key(b))));
    });
  });
}

function makeFilterable(table) {
  const box = Object.assign(document.createElement("input"), {
    type: "search", className: "filter", placeholder: "Filter rows", ariaLabel: "Filter rows",
  });
  box.addEventListener("input", () => {
    const wanted = box.value.trim().toLowerCase();
    for (const row of table.tBodies[0].rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
    // A total is of all the rows, and would mislead beneath some of them.
    if (table.tFoot) table.tFoot.hidden = Boolean(wanted);
  });
  (table.closest(".scroll") ?? table).before(box);
}

// Put a branch from its own page in place of the one that holds the link. Failing that, go to that page.
async function openBranch(link) {
  if (link.ariaBusy) return;
  Object.assign(link, { ariaBusy: "true", textContent: "Working it out…" });
  const text = await fetch(link.href).then((answer) => answer.text(), () => "");
  const branch = new DOMParser().parseFromString(text, "text/html").querySelector(".tree > li");
  if (!branch) return location.assign(link.href);
  link.closest("details").parentElement.replaceWith(branch);
  branch.querySelector("summary")?.focus({ preventScroll: true });
}

for (const tree of all(".tree")) {
  tree.addEventListener("toggle", ({ target }) => {
    const link = target.open && target.querySelector(":scope > p > [data-branch]");
    if (link) openBranch(link);
  }, true);
  tree.addEventListener("click", (event) => {
    if (!event.target.matches("[data-branch]") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    openBranch(event.target);
  });
}
all("[data-chart]").forEach(draw);
for (const table of all("table").filter((own) => own.tHead && own.tBodies.length === 1 && own.tBodies[0].rows.length > 2)) {
  makeSortable(table);
  if (table.tBodies[0].rows.length > 12) makeFilterable(table);
}
for (const frame of all("iframe")) {
  const fit = () => {
    frame.style.height = `${frame.contentDocument.documentElement.offsetHeight + 4}px`;
    // The report has just pushed the form beneath it out of sight.
    document.querySelector("[aria-invalid]")?.scrollIntoView({ block: "center" });
  };
  frame.addEventListener("load", fit);
  if (frame.contentDocument?.body?.childElementCount) fit();
}
for (const form of all("form[data-most-bytes]")) {
  const files = form.querySelector("[type=file]");
  files?.addEventListener("change", () => {
    const bytes = [...files.files].reduce((sum, file) => sum + file.size, 0);
    const fits = bytes <= form.dataset.mostBytes && files.files.length <= form.dataset.mostFiles;
    files.setCustomValidity(fits ? "" : "These files are too large or too many. Put them in the inbox.");
    // New files are most often the mended ones.
    for (const kept of all("[data-kept]", form)) kept.checked = !files.files.length;
  });
}
for (const list of all("select[data-spelled-out]")) {
  const whole = list.closest(".field").querySelector("output");
  list.addEventListener("change", () => { whole.textContent = list.value && list.selectedOptions[0].text; });
}
// A list is typed, or made by ticking what its values stand for.
for (const notes of all(".notes")) {
  const list = notes.closest(".field").querySelector("[name]");
  const named = () => list.value.split(/\s+/).filter(Boolean);
  notes.addEventListener("change", ({ target }) => {
    list.value = [...named().filter((value) => value !== target.value), ...(target.checked ? [target.value] : [])].join(" ");
  });
  list.addEventListener("input", () => all("[data-adds]", notes).forEach((box) => { box.checked = named().includes(box.value); }));
}
// An option has no effect until the files are shown again, so Ingest must not seem to take it.
for (const form of all("form[data-reads-again]")) {
  form.addEventListener("input", () => {
    for (const button of all("[data-as-shown]")) Object.assign(button, { disabled: true, title: "Press Show it again first." });
  });
}
// Another table has other roles.
for (const table of all("form[data-reads-again] [name=table]")) {
  table.addEventListener("input", () => all("[data-role]").forEach((role) => { role.value = ""; }));
}

// Ask for the form again with the values typed so far, and take the fields that follow from them.
async function suggest(form) {
  const typed = [...new FormData(form)].filter(([name]) => ["day", "days", "run"].includes(name));
  const asked = (form.dataset.asked = new URLSearchParams(typed).toString());
  const answer = await fetch(`${form.getAttribute("action")}?${asked}`).catch(() => null);
  if (!answer?.ok) return;
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  const [old, now] = [form, fresh].map((within) => all("[data-suggested]", within));
  const choices = (fields) => fields.map((field) => field.querySelector("label").textContent).join();
  if (asked !== form.dataset.asked || choices(old) === choices(now)) return;
  const chosen = new FormData(form);
  old.forEach((field) => field.remove());
  all(".field", form)[1].after(...now);
  for (const input of now.map((field) => field.querySelector("[name]"))) {
    const value = chosen.get(input.name);
    if (value && (!input.options || [...input.options].some((option) => option.value === value))) input.value = value;
  }
}

for (const form of all("form[data-suggests]")) {
  form.addEventListener("change", ({ target }) => ["day", "days", "run"].includes(target.name) && suggest(form));
}
