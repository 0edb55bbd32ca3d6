// The chart of one node's resistance. src/page/histories.rs describes its data. Days count from 1970.

const DAY_MS = 864e5;
const FORECAST_DAYS = 365;
const [UNKNOWN, MODELLED, MEASURED, OPEN] = "0123";
const dateOf = (day) => new Date(day * DAY_MS);
const ohms = (value) => `${Number(value.toPrecision(3))} Ω`;
const percent = (share) => `${(100 * share).toFixed(1)}%`;

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function pointsOf(node, index) {
  let level = 0;
  return node.changes.split(",").map((change, place) => ({
    day: index.firstDay + place * node.daysPerPoint,
    basis: node.bases[place],
    ohm: change === "" ? null : node.facts.norm_ohm * Math.exp((level += Number(change)) / index.levels),
  }));
}

/** The run's level, grown by the drift and shaped by each month's coefficient, at the middle of each month ahead. */
function forecastOf(facts, end) {
  if (facts.level_ohm === null || (facts.drift === null && !facts.seasons)) return [];
  const seasons = new Map((facts.seasons ?? "").split(" ").map((pair) => pair.split(":").map(Number)));
  const days = Array.from({ length: FORECAST_DAYS + 1 }, (_, ahead) => end + ahead);
  return days.filter((day) => day === end || dateOf(day).getUTCDate() === 15).map((day) => {
    const seasonal = facts.level_ohm * (seasons.get(dateOf(day).getUTCMonth() + 1) ?? 1);
    const grown = (drift) => seasonal * (1 + (drift ?? 0)) ** ((day - end) / 365.25);
    return { day, ohm: grown(facts.drift), low: grown(facts.drift_low), high: grown(facts.drift_high) };
  });
}

function monthStarts(first, last) {
  const [year, month] = [dateOf(first).getUTCFullYear(), dateOf(first).getUTCMonth()];
  const starts = [];
  do starts.push(Date.UTC(year, month + starts.length) / DAY_MS);
  while (starts.at(-1) <= last);
  return starts;
}

/** From zero in round steps, or by powers of ten where a few high values would flatten the rest. */
function resistanceScale(values, norm) {
  const [low, high] = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [norm, norm]);
  if (high > 10 * norm) {
    const [from, to] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    const ticks = Array.from({ length: to - from + 1 }, (_, power) => 10 ** (from + power));
    return { ticks, share: (ohm) => (Math.log10(ohm) - from) / (to - from) };
  }
  const power = 10 ** Math.floor(Math.log10(high / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((step) => 6 * step >= 1.1 * high);
  const ticks = Array.from({ length: Math.ceil((1.05 * high) / step) + 1 }, (_, count) => count * step);
  return { ticks, share: (ohm) => ohm / ticks.at(-1) };
}

function nodeChart(node, index, width) {
  const { facts } = node;
  const end = index.firstDay + index.days;
  const [points, forecast] = [pointsOf(node, index), forecastOf(facts, end)];
  const first = points.find((point) => point.basis !== UNKNOWN)?.day ?? index.firstDay;
  const last = forecast.at(-1)?.day ?? end;
  const values = [...points.map((point) => point.ohm), ...forecast.map((point) => point.high)];
  const scale = resistanceScale(values.filter((value) => value > 0), facts.norm_ohm);
  const [left, right, top, bottom] = [48, width - 4, 22, width < 600 ? 210 : 270];
  const x = (day) => +(left + ((Math.min(Math.max(day, first), last) - first) / (last - first)) * (right - left)).toFixed(1);
  const y = (ohm) => +(bottom - Math.max(scale.share(ohm), 0) * (bottom - top)).toFixed(1);
  const at = (point, key = "ohm") => `${x(point.day)},${y(point[key])}`;

  const paths = { thunder: "", season: "", grid: "", band: "", today: "", level: "", modelled: "", measured: "", visits: "", forecast: "", open: "" };
  const labels = [];
  const label = (x, y, anchor, text, kind = "") => labels.push(shape("text", { x, y, "text-anchor": anchor, class: kind }, text));

  const months = monthStarts(first, last);
  const stormy = (facts.thunder ?? "").split(" ").map(Number);
  const every = [1, 2, 3, 6, 12, 24, 60].find((step) => months.length / step <= width / 80) ?? 120;
  months.slice(0, -1).forEach((day, place) => {
    const [date, from, to] = [dateOf(day), x(day), x(months[place + 1])];
    if (stormy.includes(date.getUTCMonth() + 1)) {
      paths.thunder += `M${from} ${top}H${to}V${bottom}H${from}z`;
      paths.season += `M${from} ${bottom + 2}H${to}`;
    }
    if ((day >= first || months.length < 4) && from < right - 28 && (12 * date.getUTCFullYear() + date.getUTCMonth()) % every === 0) {
      const text = date.toLocaleDateString("en", { timeZone: "UTC", year: "numeric", month: every < 12 ? "short" : undefined });
      paths.grid += `M${from} ${top}V${bottom + 8}`;
      label(from, bottom + 21, "middle", text);
    }
  });
  for (const tick of scale.ticks) {
    paths.grid += `M${left} ${y(tick)}H${right}`;
    label(left - 6, y(tick) + 4, "end", tick >= 1000 ? `${tick / 1000} kΩ` : ohms(tick));
  }

  const isRead = (point) => point?.ohm > 0 && point.basis !== MODELLED;
  let lastCross = -Infinity;
  points.forEach((point, place) => {
    const before = points[place - 1];
    if (point.basis === OPEN && x(point.day) - lastCross > 4) {
      lastCross = x(point.day);
      paths.open += `M${lastCross - 4} ${top + 2}l8 8m0-8-8 8`;
    }
    if (point.ohm === null) return;
    if (before?.ohm > 0) paths[isRead(point) && isRead(before) ? "measured" : "modelled"] += `M${at(before)} ${at(point)}`;
    if (isRead(point) && !isRead(before) && !isRead(points[place + 1])) paths.visits += `M${at(point)}h0`;
  });
  // A stretch must be one line for its dashes to show, so a segment that starts where the last ended continues it.
  for (const kind of ["measured", "modelled"]) paths[kind] = paths[kind].replace(/ ([^ M]+)M\1(?= )/g, " $1");

  const levels = (facts.levels ?? "").split(" ").filter(Boolean).map((pair) => pair.split(":").map(Number));
  levels.forEach(([day, ohm], place) => {
    const until = levels[place + 1]?.[0] ?? end;
    if (until > first && ohm > 0) paths.level += `M${x(day)} ${Math.max(y(ohm), top)}H${x(until)}`;
  });

  if (forecast.length) {
    paths.forecast = `M${forecast.map((point) => at(point)).join(" ")}`;
    const edge = (key) => forecast.map((point) => at(point, key));
    paths.band = `M${[...edge("high"), ...edge("low").reverse()].join(" ")}z`;
    paths.today = `M${x(end)} ${top - 16}V${bottom}`;
    label(x(end) + 5, top - 7, "start", "forecast");
  }
  paths.norm = `M${left} ${y(facts.norm_ohm)}H${right}`;
  label(right, y(facts.norm_ohm) - 5, "end", `norm ${facts.norm_ohm} Ω`, "limit");

  const reading = shape("text", { x: left, y: top - 7 });
  const drawn = Object.entries(paths).filter(([, d]) => d).map(([kind, d]) => shape("path", { class: kind, d }));
  const frame = { viewBox: `0 0 ${width} ${bottom + 28}`, role: "img", "aria-label": `Resistance of ${facts.node_id} over time` };
  const svg = shape("svg", frame, ...drawn, ...labels, reading);
  svg.addEventListener("pointermove", (event) => {
    const day = first + ((event.offsetX - left) / (right - left)) * (last - first);
    const point = points[Math.round((day - index.firstDay) / node.daysPerPoint)];
    const basis = { [UNKNOWN]: "unknown", [MODELLED]: "modelled", [MEASURED]: "measured", [OPEN]: "open circuit" }[point?.basis];
    reading.textContent = point ? `${dateOf(point.day).toISOString().slice(0, 10)}: ${point.ohm ? `about ${ohms(point.ohm)}, ` : ""}${basis}` : "";
  });
  return svg;
}

function nodeFacts({ facts, daysPerPoint }, address) {
  const over = facts.last_ohm > facts.norm_ohm ? ", over the norm" : "";
  const last = facts.is_open ? "open circuit" : facts.last_ohm && ohms(facts.last_ohm) + over;
  return [
    ...(address ? [address] : []),
    facts.region,
    facts.read_on ? `last read on ${facts.read_on}: ${last}` : "no reading in the run",
    ...(facts.level_ohm === null ? [] : [`present level ${ohms(facts.level_ohm)}`]),
    facts.drift === null ? "drift unknown" : `drift ${percent(facts.drift)} a year (${percent(facts.drift_low)} to ${percent(facts.drift_high)})`,
    ...(daysPerPoint > 1 ? [`each point is the highest of ${daysPerPoint} days`] : []),
  ].join(" · ");
}

async function enlivenNodes() {
  const [index, known] = await Promise.all([unpack("histories"), sites]);
  const nameOf = (id) => (known.get(id)?.name ? `${id} (${known.get(id).name})` : id);
  const titleOf = (id) => [nameOf(id), known.get(id)?.address].filter(Boolean).join(", ");
  const places = new Map(index?.ids.map((id, place) => [id, place]));
  const nodeAt = (event) => event.target.closest?.("[data-node]");
  const placeOf = (mark) => places.get(mark.dataset.node.replace(/\p{Cc}/gu, " "));
  let chosen = 0;

  async function show(place) {
    chosen = place;
    const node = (await unpack(`histories/${Math.floor(place / index.perBlock)}`))[place % index.perBlock];
    if (chosen !== place) return;
    byId("node-name").textContent = nameOf(index.ids[place]);
    byId("node-facts").textContent = nodeFacts(node, known.get(index.ids[place])?.address);
    byId("node-chart").replaceChildren(nodeChart(node, index, Math.max(byId("node-chart").clientWidth, 300)));
  }

  document.addEventListener("click", (event) => {
    const mark = nodeAt(event);
    if (!mark) return;
    event.preventDefault();
    if (placeOf(mark) === undefined) return;
    show(placeOf(mark));
    byId("node").scrollIntoView();
  });
  document.addEventListener("pointerover", (event) => {
    const mark = nodeAt(event);
    if (mark instanceof SVGElement && !mark.firstChild) mark.append(shape("title", {}, titleOf(mark.dataset.node)));
  });
  if (!index) return;

  const choice = byId("node-choice");
  const isChosen = (place) => !chosenRegion() || index.regions[place] === chosenRegion();
  function suggest() {
    const found = index.ids.filter((id, place) => isChosen(place) && titleOf(id).toLowerCase().includes(choice.value.toLowerCase()));
    const option = (value) => Object.assign(element("option"), { value, label: titleOf(value) });
    byId("node-ids").replaceChildren(...found.slice(0, 50).map(option));
    if (places.has(choice.value)) show(places.get(choice.value));
    else if (found.length === 1) show(places.get(found[0]));
  }
  choice.addEventListener("input", suggest);
  byId("region").addEventListener("change", () => {
    const first = index.ids.findIndex((_, place) => isChosen(place));
    byId("node").hidden = first < 0;
    choice.value = "";
    suggest();
    if (first >= 0 && !isChosen(chosen)) show(first);
  });
  addEventListener("resize", () => show(chosen));
  suggest();
  await show(0);
}

enlivenNodes();
