// The data packed into the page, and the reader's choice of period and region.
// Names reach the document as text nodes only. Charts and parts arrive as markup that the program has escaped.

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

const chosenRegion = () => byId("region").value.replace(/\p{Cc}/gu, " ");
/** The name and the address of each node. Either may be empty. */
const sites = unpack("sites").then((known) => new Map(Object.entries(known ?? {})));

/**
 * Keeps a table or a chart in step with the period and the region. `draw` gets its block, the region, the period and the sites.
 * Gives a function that draws it again.
 */
function follow(box, prefix, parse, draw) {
  const scope = box.querySelector(".scope");
  const whole = scope.textContent;
  let latest = 0;
  async function update() {
    const turn = ++latest;
    const period = scope.hasAttribute("data-by-period") ? byId("period").value : "all";
    box.setAttribute("aria-busy", "true");
    const [block, known] = await Promise.all([unpack(`${prefix}/${period}`, parse), sites]);
    if (turn !== latest) return;
    const region = chosenRegion();
    const narrowed = draw(block, region, period, known);
    scope.textContent = (period === "all" ? whole : period) + (region ? ` · ${narrowed ? region : "not tied to a region"}` : "");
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

for (const part of document.querySelectorAll("[data-part]")) {
  byId("region").addEventListener("change", async () => {
    part.setAttribute("aria-busy", "true");
    part.innerHTML = (await unpack(`parts/${part.dataset.part}`))[chosenRegion()];
    part.removeAttribute("aria-busy");
  });
}
