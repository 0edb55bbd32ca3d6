// The data packed into the page, and the reader's choice of period and region.
// Names reach the document as text nodes only. Charts arrive as SVG that the program has escaped.

const byId = (id) => document.getElementById(id);
const packed = new Map(Object.entries(JSON.parse(byId("blocks").textContent)));
const unpacked = new Map();

/** A block as `parse` reads it, or null if there is none. */
function unpack(key, parse = JSON.parse) {
  if (!packed.has(key)) return Promise.resolve(null);
  if (!unpacked.has(key)) {
    const binary = atob(packed.get(key));
    const bytes = new Uint8Array(binary.length);
    for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    unpacked.set(key, new Response(stream).text().then(parse));
  }
  return unpacked.get(key);
}

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * Keeps a table or a chart in step with the period and the region. `draw` gets its block, the region and the period.
 * Gives a function that draws it again.
 */
function follow(box, prefix, parse, draw) {
  const scope = box.querySelector(".scope");
  let latest = 0;
  async function update() {
    const turn = ++latest;
    const period = scope.hasAttribute("data-by-period") ? byId("period").value : "all";
    box.setAttribute("aria-busy", "true");
    const block = await unpack(`${prefix}/${period}`, parse);
    if (turn !== latest) return;
    const region = byId("region").value.replace(/\p{Cc}/gu, " ");
    const narrowed = draw(block, region, period);
    scope.textContent = (period === "all" ? "whole run" : period) + (region && narrowed ? ` · ${region}` : "");
    box.removeAttribute("aria-busy");
  }
  for (const id of ["period", "region"]) byId(id).addEventListener("change", update);
  return update;
}

for (const chart of document.querySelectorAll("[data-chart]")) {
  follow(chart.closest("figure"), `charts/${chart.dataset.chart}`, JSON.parse, (drawings, region) => {
    if (drawings && Object.hasOwn(drawings, region)) chart.innerHTML = drawings[region];
    else chart.replaceChildren(element("p", "hint", "Nothing to draw for this choice."));
    return true;
  });
}
