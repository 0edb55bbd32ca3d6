// Sorting, filtering and paging. The cells come formatted: src/page/table.rs describes a block.

const BELOW = "\x1f";
const NUMERIC = ["number", "brief", "share", "chance", "availability", "heat"];
/** A table of up to this many rows is printed whole. */
const PRINTED_ROWS = 300;
const collator = new Intl.Collator(undefined, { numeric: true });
const grouped = (count) => count.toLocaleString("en");

/** An array of cells per column; none for a period that was left out. */
const parseTable = (text) => (text ? text.split("\n").map((line) => line.split("\t")) : []);

/** An id with the name and the address of its site, as macros.html draws it. */
function nodeOf(id, sites) {
  if (!sites.has(id)) return [id];
  const link = Object.assign(element("a", "", id), { href: "#node" });
  link.dataset.node = id;
  const { name, address } = sites.get(id);
  return [link, ...(name ? [" ", element("span", "name", name)] : []), ...(address ? [" ", element("small", "address", address)] : [])];
}

function tableCell(cell, show, sites) {
  const [text, small] = cell.slice(1).split(BELOW);
  const content = show === "node" ? nodeOf(text, sites) : [text];
  return element("td", `${show} t${cell[0]}`, ...content, ...(small ? [" ", element("small", "", small)] : []));
}

/** Unknown values come last in either direction. */
function sortRows(rows, cells, show, direction) {
  const numeric = NUMERIC.includes(show);
  const keys = cells.map((cell) => (numeric ? parseFloat(cell.slice(1).replaceAll(",", "")) : cell.slice(1)));
  const unknown = (row) => cells[row][0] === "u";
  const compare = numeric ? (a, b) => a - b : collator.compare;
  rows.sort((a, b) => unknown(a) - unknown(b) || (unknown(a) ? 0 : direction * compare(keys[a], keys[b])));
}

function enliven(box) {
  const headers = [...box.querySelectorAll("th")];
  const shows = headers.map((header) => header.className);
  const [filter, foot] = [box.querySelector("input"), box.querySelector(".foot")];
  const [more, status, cut] = ["button", ".shown", ".cut"].map((part) => foot.querySelector(part));
  let limit = Number(box.dataset.limit);
  let order = null;

  function count(matching, total) {
    const of = matching > limit ? `${grouped(limit)} of ${grouped(matching)}` : grouped(matching);
    status.textContent = `${of} ${matching === 1 ? "row" : "rows"}${matching < total ? `, filtered from ${grouped(total)}` : ""}`;
    more.hidden = matching <= limit;
  }

  function matching(columns, region, sites) {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    const regions = columns[shows.length];
    const siteOf = (cell) => Object.values(sites.get(cell.slice(1).split(BELOW)[0]) ?? {}).join(" ");
    const textOf = (cell, show) => (show === "node" ? `${cell} ${siteOf(cell)}` : cell).toLowerCase();
    const has = (row, word) => shows.some((show, column) => textOf(columns[column][row], show).includes(word, 1));
    // A row may name several regions. One that names none concerns them all.
    const isIn = (row) => !region || !regions[row] || regions[row].split(BELOW).includes(region);
    return [...columns[0].keys()].filter((row) => isIn(row) && words.every((word) => has(row, word)));
  }

  const key = `tables/${box.dataset.table}`;
  const update = follow(box, key, parseTable, (columns, region, period, sites) => {
    const rows = columns?.length ? matching(columns, region, sites) : [];
    if (order && rows.length) sortRows(rows, columns[order.column], shows[order.column], order.direction);
    const drawn = rows.length <= PRINTED_ROWS ? rows : rows.slice(0, limit);
    const line = (row, place) =>
      element("tr", place < limit ? "" : "extra", ...shows.map((show, column) => tableCell(columns[column][row], show, sites)));
    box.querySelector("tbody").replaceChildren(...drawn.map(line));
    count(rows.length, columns?.[0]?.length ?? 0);
    cut.textContent = drawn.length < rows.length ? `The first ${drawn.length} of ${grouped(rows.length)} rows.` : "";
    if (filter.value) cut.textContent += ` Filtered by “${filter.value}”.`;
    if (columns?.length === 0) {
      cut.textContent = status.textContent = `${period} is left out to keep this page small. ${box.dataset.source}.csv has it.`;
    }
    return !columns?.length || columns[shows.length].some(Boolean);
  });

  headers.forEach((header, column) =>
    header.addEventListener("click", () => {
      order = { column, direction: order?.column === column ? -order.direction : 1 };
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", order.direction > 0 ? "ascending" : "descending");
      update();
    }),
  );
  filter.addEventListener("input", update);
  more.addEventListener("click", () => {
    limit += Math.min(Math.max(limit, 50), 1000);
    update();
  });
  count(Number(foot.dataset.total), Number(foot.dataset.total));
  setTimeout(() => unpack(`${key}/all`, parseTable));
}

document.querySelectorAll("[data-table]").forEach(enliven);
// Where the heat map does not fit, its latest months matter most.
document.querySelector("#heat-table .scroll")?.scrollTo(1e5, 0);
